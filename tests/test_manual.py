"""The manual against the product."""

import ast
import importlib.util
import re
import runpy
from pathlib import Path

import pytest

from ptaselect.cli import main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TUTORIALS = runpy.run_path(str(DOCS / "tutorials.py"))


def wording(text):
    """Each line without its numbers, whose last digits depend on the processor."""
    lines = (" ".join(re.sub(r"[-+]?\d[\d.,e+-]*", " ", line).split()) for line in text.splitlines())
    return set(lines) - {"", "..."}


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS["PAGES"], ids=lambda page: page.stem)
def test_a_tutorial_prints_and_draws_what_it_shows(page, tmp_path, request):
    text = page.read_text()
    releases = request.getfixturevalue("releases") if TUTORIALS["downloads"](page) else tmp_path
    if "run_enterprise" in text and not importlib.util.find_spec("enterprise"):
        pytest.skip("enterprise is not installed")
    blocks, printed = TUTORIALS["BLOCK"].findall(text), TUTORIALS["outputs"](page, releases, tmp_path)
    assert blocks
    for (command, shown), found in zip(blocks, printed, strict=True):
        assert wording(shown) <= wording(found), command
    for figure in re.findall(r"\]\(\.\./figures/(.*)\)", text):
        assert list(tmp_path.rglob(figure)), figure


def test_every_command_that_is_shown_has_those_options():
    pages = "\n".join(path.read_text() for path in [ROOT / "README.md", *DOCS.rglob("*.md")])
    shown = re.findall(
        r"(?m)^(?:\$ )?ptaselect (?!workflow)([a-z]+) ([^#\n]*)", "\n".join(pages.split("```")[1::2])
    )
    assert len(shown) > 30
    for name, arguments in shown:
        known = {flag for parameter in main.commands[name].params for flag in parameter.opts}
        assert set(re.findall(r"(?<!\S)--[a-z0-9-]+", arguments)) <= known, (name, arguments)


def test_every_trouble_is_a_message_of_the_product():
    source = "\n".join(path.read_text() for path in (ROOT / "src").rglob("*.py"))
    joined = re.sub(r'"\n +f?"', "", source)
    messages = re.findall(r"(?m)^\| `(.*?)` \|", (DOCS / "troubles.md").read_text())
    assert len(messages) > 20 and [message for message in messages if message not in joined] == []


def test_the_scripts_behind_the_manuals_figures_import_what_exists():
    scripts = [*(ROOT / "benchmarks").glob("*.py"), *DOCS.glob("*.py")]
    imports = [
        node
        for script in scripts
        for node in ast.walk(ast.parse(script.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ptaselect")
    ]
    assert len(imports) > 100
    for node in imports:
        try:
            exec(ast.unparse(node), {})
        except ModuleNotFoundError as error:
            assert error.name == "enterprise", ast.unparse(node)  # an optional extra, which CI has
