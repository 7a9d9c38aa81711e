"""The code behind a function: its module, all of ptaselect that it imports, and their data files."""

import hashlib
import re
from pathlib import Path

from ptaselect.readers.bundled import PACKAGE

#: A module's full name wherever it stands, as in a late import or after `python -m`, and the names imported.
_MODULE = re.compile(r"ptaselect((?:\.\w+)+)(?: import (\([^)]*\)|.*))?")
_FILE_NAME = re.compile(r'"([\w-]+\.\w+)"')


def source_files(*functions: str) -> list[Path]:
    """Each function is a "module:function" within ptaselect."""
    found: set[Path] = set()
    waiting = {"." + function.partition(":")[0] for function in functions}
    while waiting:
        stem = PACKAGE.joinpath(*waiting.pop().split("."))
        for path in {stem.with_suffix(".py"), stem / "__init__.py"} - found:
            if path.is_file():
                text = path.read_text(encoding="utf-8")
                found |= {path, *filter(Path.is_file, map(path.with_name, _FILE_NAME.findall(text)))}
                for module, names in _MODULE.findall(text):
                    waiting |= {module, *(f"{module}.{name}" for name in re.findall(r"\b[a-z]\w*", names))}
    return sorted(found)


def code_digest(*functions: str) -> str:
    """Of their source files, as they are on disk now."""
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, source_files(*functions)))).hexdigest()[:12]
