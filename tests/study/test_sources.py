import ast

import pytest

from ptaselect.paper.catalog import PAPER
from ptaselect.readers.bundled import PACKAGE
from ptaselect.study.plan import FUNCTIONS
from ptaselect.study.sources import source_files


def names(function):
    return {path.relative_to(PACKAGE).as_posix() for path in source_files(function)}


def test_the_code_of_jobs_holds_all_that_it_imports():
    """By Python's own parser. An import by a computed name would escape both."""
    files = source_files(*FUNCTIONS.values(), *(product.function for product in PAPER))
    assert len(files) > 100
    for path in (path for path in files if path.suffix == ".py"):
        text = path.read_text()
        assert 'import_module(f"ptaselect' not in text, path
        found = None
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("ptaselect"):
                found = found or names(".".join(path.relative_to(PACKAGE).with_suffix("").parts))
                stems = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
                modules = {stem.removeprefix("ptaselect.").replace(".", "/") + ".py" for stem in stems}
                assert {name for name in modules if (PACKAGE / name).exists()} <= found, path


@pytest.mark.parametrize(
    ("part", "readers"),
    [
        ("ranking/", {"ranking"}),
        ("simulation/", {"simulation"}),
        ("simulation/tempo2.py", {"simulation"}),
        ("readers/releases/", {"dataset"}),
        ("inference/evidence/", {"bayes_factor"}),
        ("plots/", set()),
        ("api.py", set()),
    ],
)
def test_an_edit_reaches_only_the_steps_that_use_it(part, readers):
    reached = {
        kind for kind, function in FUNCTIONS.items() if any(n.startswith(part) for n in names(function))
    }
    assert reached & {"dataset", "simulation", "ranking", "bayes_factor", "maximum_ratio", "study"} == readers
