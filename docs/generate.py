"""Write the reference's pages of the commands, the API and the config, from the code and the schema.

With --check, only say whether they are up to date.
"""

import dataclasses
import inspect
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import yaml
from sphinx.pycode import ModuleAnalyzer

import ptaselect
from ptaselect import api as functions
from ptaselect.cli import main
from ptaselect.cli.questions import INPUT_HELP
from ptaselect.options import declared
from ptaselect.readers.options import Reading
from ptaselect.study.config import SCHEMA

DOCS = Path(__file__).parent
NOTICE = "<!-- Made by docs/generate.py. Edit the code or the schema, and run `make docs`. -->"
#: Options that mean the same in so many commands are listed once.
SHARED = 3
FLAG = re.compile(r"(?<![`\w])--[a-z][a-z0-9-]+")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        f"| {' | '.join(' '.join(c.split()).replace('|', '&#124;') for c in line)} |" for line in lines
    )


def option_row(command: str, option: click.Option) -> tuple[str, str]:
    choices = getattr(option.type, "choices", ())
    value = "" if option.is_flag else option.metavar or "X"
    text = (option.help or "").replace("\b\n", "").replace("\n  ", " ").replace("\n", ". ").rstrip(".")
    sentences = [FLAG.sub(r"`\g<0>`", text)]
    sentences += [f"One of {', '.join(f'`{each}`' for each in choices)}"] * bool(
        choices and not option.metavar
    )
    declarations = declared(getattr(functions, command)) if hasattr(functions, command) else {}
    if option.name in declarations and (limits := declarations[option.name][1].limits):
        sentences.append(f"From {limits[0]:g}" + f" to {limits[1]:,.10g}" * (limits[1] < 1e100))
    sentences += [f"The default is `{option.default}`"] * bool(option.show_default)
    return f"`{', '.join(option.opts)} {value}".strip() + "`", ". ".join(filter(None, sentences)) + "."


def commands() -> Iterator[str]:
    rows = {
        name: [option_row(name, each) for each in command.params if isinstance(each, click.Option)]
        for name, command in main.commands.items()
    }
    everything = [row for own in rows.values() for row in own]
    shared = [row for row in dict.fromkeys(everything) if everything.count(row) >= SHARED]
    yield f"# Commands\n\n`ptaselect` and `python -m ptaselect` are the same. {INPUT_HELP}"
    for name, command in main.commands.items():
        pieces = command.collect_usage_pieces(click.Context(command))
        yield f"## ptaselect {name}\n\n```text\nptaselect {name} {' '.join(pieces)}\n```"
        for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
            is_literal = paragraph.startswith("\b")
            yield f"```sh{paragraph[1:]}\n```" if is_literal else FLAG.sub(r"`\g<0>`", paragraph)
        if own := [row for row in rows[name] if row not in shared]:
            yield table(("Option", "Meaning"), own)
        if flags := [
            f"{flag.split()[0].rstrip('`')}`" for flag, text in rows[name] if (flag, text) in shared
        ]:
            yield f"It also takes these [shared options](#shared-options): {', '.join(flags)}."
    yield "## Shared options\n\n" + table(("Option", "Meaning"), shared)


def described(title: str, function: Any, level: int) -> Iterator[str]:
    """Keywords that are options are in the table of all of them, and the rest is the docstring's."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    first = [each.name for each in parameters if each.kind is not each.KEYWORD_ONLY]
    keywords = [each.name for each in parameters if each.name not in first]
    yield f"{'#' * level} {title}\n\n`{title}({', '.join(first + ['...'] * bool(keywords))})`"
    text = inspect.getdoc(function) or ""
    if hasattr(function, "__wrapped__"):
        text = re.sub(r"\n\nArgs:(\n {4}.*)*", "", text)
    yield re.sub(r"\n +", " ", text).replace("Returns:", "**Returns:**").replace("Args:", "**Arguments:**")
    if own := [f"`{name}`" for name in keywords if name not in declared(Reading)]:
        reads = ", and those of reading" * (len(own) < len(keywords))
        yield f"[Keywords](#keywords): {', '.join(own)}{reads}."


def members(kind: type) -> Iterator[str]:
    text, _, example = (inspect.getdoc(kind) or "").partition(">>>")
    yield f"### {kind.__name__}\n\n{text}" + f"```pycon\n>>>{example}\n```" * bool(example)
    source, rows = ModuleAnalyzer.for_module(kind.__module__), []
    comments = source.find_attr_docs()
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        key = kind.__name__, field.name
        if not field.name.startswith("_"):
            rows.append((f"`{field.name}`", f"`{source.annotations[key]}`", " ".join(comments.get(key, ()))))
    public = {name: member for name, member in vars(kind).items() if not name.startswith("_")}
    rows += [
        (f"`{name}`", "", inspect.getdoc(m) or "") for name, m in public.items() if isinstance(m, property)
    ]
    if rows:
        yield table(("Attribute", "Type", "Meaning"), rows).replace(" &#124; ", " or ")
    if kind is ptaselect.Array:
        public = {"__init__": kind.__init__} | public
    for name, member in public.items():
        if inspect.isfunction(member):
            yield from described(f"{kind.__name__}.{name}", member, 4)


def api() -> Iterator[str]:
    objects = {name: getattr(ptaselect, name) for name in ptaselect.__all__}
    functions = {name: each for name, each in objects.items() if inspect.isfunction(each)}
    yield (
        "# Python API\n\nThese are the public names of `ptaselect`. Its subpackages may change between "
        "versions. [The guide](../guides/python.md) shows how to use them.\n\n## Functions"
    )
    for name, function in functions.items():
        yield from described(name, function, 3)
    yield "## Classes\n\nEvery result that prints as a table also has `to_pandas()` and `to_astropy()`."
    for kind in filter(inspect.isclass, objects.values()):
        yield from members(kind)
    uses: dict[tuple[str, str], list[str]] = {}
    for name, function in functions.items():
        for keyword, (_, option) in declared(getattr(function, "__wrapped__", function)).items():
            uses.setdefault((keyword, option.help.replace("\n", ". ")), []).append(name)
    rows = [
        (f"`{keyword}`", "reading" if keyword in declared(Reading) else ", ".join(names), text)
        for (keyword, text), names in sorted(uses.items())
    ]
    yield "## Keywords\n\n" + table(("Keyword", "Of", "Meaning"), rows)


def keys(schema: dict[str, Any], defaults: Any, prefix: str = "") -> Iterator[tuple[str, str, str]]:
    for name, own in schema["properties"].items():
        default = own.get("default", (defaults or {}).get(name))
        if "properties" in own:
            yield from keys(own, default, f"{prefix}{name}.")
            continue
        choices = [f"`{str(each).lower()}`" for each in own.get("enum", ()) if each is not None]
        shown = yaml.safe_dump([default], default_flow_style=True).strip()[1:-1]
        is_plain = default not in (None, []) and not isinstance(default, dict)
        text = own["title"] + f". One of {', '.join(choices)}" * bool(choices)
        yield f"`{prefix}{name}`", f"`{shown}`" * is_plain, text


def config() -> Iterator[str]:
    yield (
        "# The workflow's config\n\nA file from `--configfile` is laid over the bundled config. Mappings "
        "merge key by key, lists replace lists, and `null` removes a study or a dataset's key. An unknown "
        "key or an impossible value stops the run before any job starts. [The guide](../guides/workflow.md) "
        "has examples, and [studies](studies.md) the rules."
    )
    quick = yaml.safe_load((DOCS.parent / "config/config.yaml").read_text(encoding="utf-8"))
    parts = {"The run": SCHEMA, "Datasets": SCHEMA["$defs"]["dataset"], "Studies": SCHEMA["$defs"]["study"]}
    for title, schema in parts.items():
        yield f"## {title}\n\n" + table(
            ("Key", "Default", "Meaning"), keys(schema, quick if schema is SCHEMA else {})
        )


if __name__ == "__main__":
    for page in (commands, api, config):
        path = DOCS / "reference" / f"{page.__name__}.md"
        text = "\n\n".join([NOTICE, *filter(None, map(str.strip, page()))]) + "\n"
        if sys.argv[1:] != ["--check"]:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"{path} is out of date; run `make docs`")
