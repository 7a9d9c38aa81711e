"""The source files of a product. They are inputs of its rule, so an edit redraws it and nothing else."""

import re
from functools import cache
from pathlib import Path

from ptaselect.readers.bundled import PACKAGE

#: A package and one of its modules, whether the statement imports the module or a name from it.
_IMPORT = re.compile(r"from ptaselect\.(plots|paper\.\w+|ranking(?=\.registry))(?:\.| import )(\w+)")


def source_files(function: str) -> list[str]:
    """The module of "module:function", what it imports that shapes the product, and the writer."""
    return sorted(map(str, _with_imports(function.partition(":")[0]) | {PACKAGE / "paper/writing.py"}))


@cache
def _with_imports(module: str) -> frozenset[Path]:
    path = PACKAGE / f"{module.replace('.', '/')}.py"
    if path.parent.name == "ranking":  # it holds the colours and labels
        return frozenset([path])
    imported = (_with_imports(".".join(parts)) for parts in _IMPORT.findall(path.read_text(encoding="utf-8")))
    return frozenset([path, *path.parent.glob("*.csv")]).union(*imported)
