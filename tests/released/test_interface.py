"""What a released version offered its users stays. Additions are free.

Run as a script with a release's own source and tests on PYTHONPATH,
this file prints that release's list. Never edit a list.
"""

import contextlib
import inspect
import json
import tempfile
from pathlib import Path

import click
import yaml
from click.testing import CliRunner
from timed import clean_array, written_release

import ptaselect
from ptaselect.cli import main

HERE = Path(__file__).parent
ARRAY = "name,ra_deg,dec_deg,rms_us,span_yr,n_toas,hours\n" + "".join(
    f"P{a},{47 * a},{25 * a - 60},{0.1 * (a + 1)},{8 + a},{60 + a},{a + 1}\n" for a in range(4)
)
SAMPLES = "gw_log10_A,gw_gamma\n" + "".join(f"{-14.5 + k / 100},{4 + k / 50}\n" for k in range(20))
#: Between them, these print every key.
COMMANDS = [
    "rank --size 2",
    "rank --target 0.9 --method snr-b",
    "rank --budget 5 --cost-column hours",
    "rank --method cgw --frequency 1e-8",
    "rank --method anisotropy --l-max 1",
    "rank --method random --seed 1",
    "rank --size 2 --method snr-b --posterior samples.csv --draws 2",
    "forecast --pulsars P0,P1,P2",
]
#: Likewise from 13bc549 on. `stated` and `bare` are releases with residuals, with and without noise values.
LATER_COMMANDS = [
    "forecast --years 1 array.csv",
    "rank --by data-set --size 2 --combine bare stated --red-noise total",
    "forecast --combine bare stated --red-noise total",
    "fit --harmonics 2 --combine bare",
    "measure --harmonics 2 --gamma 4 --along rms --size 2 --random-subsets 1 --combine stated",
]


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty and not p.kind.name.startswith("VAR")]
    yield f"{name} requires {required}"
    for place, p in enumerate(parameters):
        if p.kind is p.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {p.name} at position {place}"
        yield f"{name} takes {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")


def python_api():
    for name in ptaselect.__all__:
        value = getattr(ptaselect, name)
        yield f"ptaselect.{name}"
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-1])
            continue
        yield from signature(name, value)
        if inspect.isclass(value):
            yield from members(value)
    (pulsar, *_) = ptaselect.load("epta_simplified")
    yield from (f"load gives pulsars with {name}" for name in vars(pulsar))


def members(cls):
    yield from (f"{cls.__name__}.{name}" for name in cls.__dataclass_fields__)
    for name, member in inspect.getmembers(cls):
        if not name.startswith("_") and name not in cls.__dataclass_fields__:
            yield f"{cls.__name__}.{name}"
            if inspect.isfunction(member):
                yield from signature(f"{cls.__name__}.{name}", member)


def flags():
    for name, command in main.commands.items():
        yield f"ptaselect {name}"
        yield f"ptaselect {name} requires {[p.opts[-1] for p in command.params if p.required]}"
        for option in (p for p in command.params if isinstance(p, click.Option)):
            for flag in (f"ptaselect {name} {word}" for word in option.opts + option.secondary_opts):
                yield flag if option.is_flag else f"{flag} VALUE"
                yield from (f"{flag} {choice}" for choice in getattr(option.type, "choices", ()))
                if option.multiple:
                    yield f"{flag} may be repeated"
                if isinstance(option.default, str | int | float):
                    yield f"{flag} is {option.default} by default"


def config_keys():
    root = Path(ptaselect.__file__).parents[2]
    schema = yaml.safe_load((root / "workflow/schemas/config.schema.yaml").read_bytes())

    def below(path, node):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        if "else" in node:
            yield from below(path, node["else"])
        kinds = node.get("type", [])
        yield from (f"{path} takes {kind}" for kind in ([kinds] if isinstance(kinds, str) else kinds))
        yield from (f"{path}: {choice}" for choice in node.get("enum", ()))
        for key, child in {**node.get("properties", {}), "*": node.get("additionalProperties")}.items():
            if child:
                yield from below(f"{path}.{key}", child)

    return below("config", schema)


def json_keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from json_keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from json_keys(f"{path}[]", item)


def printed_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path(folder, "array.csv").write_text(ARRAY)
        Path(folder, "samples.csv").write_text(SAMPLES)
        pulsars = clean_array(4, spread=0.5, n_toas=30)
        written_release(Path("stated"), pulsars)
        written_release(Path("bare"), clean_array(6, spread=0.5, n_toas=30)[4:], noise=False)
        for command in [*COMMANDS, *LATER_COMMANDS]:
            words = [*command.split(), *["array.csv"] * (command in COMMANDS), "--format", "json"]
            result = CliRunner().invoke(main, words)
            assert result.exit_code == 0, result.output
            yield from json_keys(f"{command} prints ", json.loads(result.stdout))


def interface():
    return {*python_api(), *flags(), *config_keys(), *printed_keys()}


def test_all_that_each_release_offered_is_still_there():
    present = interface()
    for release, count in (("7674ecf", 500), ("13bc549", 1200)):
        released = (HERE / f"{release}.txt").read_text(encoding="utf-8").splitlines()
        assert len(released) > count
        assert sorted(set(released) - present) == []
    assert type(ptaselect.load("epta_simplified")) is list


if __name__ == "__main__":
    print(*sorted(interface()), sep="\n")
