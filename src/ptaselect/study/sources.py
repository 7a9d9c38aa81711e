"""The code behind a function: its module, all of ptaselect that it imports, and their data files."""

import hashlib
import re
from pathlib import Path

from ptaselect.readers.bundled import PACKAGE

#: A module's full name wherever it stands, as in a late import or after `python -m`, and the names imported.
_MODULE = re.compile(r"ptaselect((?:\.\w+)+)(?: import (\([^)]*\)|.*))?")
_WORD = re.compile(r"\b[a-z]\w*")
_FILE_NAME = re.compile(r'"([\w-]+\.\w+)"')


def source_files(*functions: str) -> list[Path]:
    """Each function is a "module:function" within ptaselect."""
    found: set[Path] = set()
    names = ["." + function.partition(":")[0] for function in functions]
    for name in names:  # which grows
        stem = PACKAGE / name[1:].replace(".", "/")
        for path in filter(Path.is_file, [stem.with_suffix(".py"), stem / "__init__.py"]):
            text = path.read_text(encoding="utf-8")
            found |= {path, *filter(Path.is_file, map(path.with_name, _FILE_NAME.findall(text)))}
            for module, imported in _MODULE.findall(text):
                names += {module, *(f"{module}.{word}" for word in _WORD.findall(imported))}.difference(names)
    return sorted(found)


def code_digest(*functions: str) -> str:
    """Of their source files, as they are on disk now."""
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, source_files(*functions)))).hexdigest()[:12]
