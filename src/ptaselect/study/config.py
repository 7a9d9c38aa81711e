"""The workflow's config: checked as a whole before any job starts."""

import difflib
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from ptaselect.errors import InputError
from ptaselect.ranking.registry import METHODS
from ptaselect.readers.bundled import project_root
from ptaselect.study.study_file import MEASURED, subset_sizes

Config = dict[str, Any]

SCHEMA = yaml.safe_load((project_root() / "workflow/schemas/config.schema.yaml").read_bytes())
#: What a study that names none of these keys gets.
STUDY_DEFAULTS = {
    k: v["default"] for k, v in SCHEMA["$defs"]["study"]["properties"].items() if "default" in v
}


def checked(config: Mapping[str, Any]) -> Config:
    """The config with its defaults filled in. The first fault raises one line that names its key."""
    # Through JSON, keys become text, as the schema expects.
    result = _typed(json.loads(json.dumps(config, default=str)), SCHEMA)
    errors = jsonschema.Draft202012Validator(SCHEMA).iter_errors(result)
    if error := min(errors, key=lambda e: (e.validator != "additionalProperties", len(e.path)), default=None):
        raise InputError(f"config: {_explain(error)}")
    result["studies"] = {
        name: STUDY_DEFAULTS | {key: value for key, value in study.items() if value is not None}
        for name, study in result["studies"].items()
        if study is not None
    }
    for study in result["studies"].values():
        if study["statistic"] == MEASURED and isinstance(study["sizes"], int):
            study["sizes"] = list(range(2, study["sizes"] + 1)) or [1]  # one pulsar has no pair
    for fault in _faults(result):
        raise InputError(f"config: {fault}")
    for name, study in result["studies"].items():
        if "sources" in study:
            study["sources"] = _source_rows(name, study["sources"])
    measured = {study["dataset"] for study in result["studies"].values() if study["statistic"] == MEASURED}
    for name, recipe in result["datasets"].items():
        if (name in measured or recipe.get("red_noise") == "fit") and (
            recipe.get("inputs") or recipe.get("release")
        ):
            recipe["timing"] = recipe.get("timing") or "auto"
    return result


def _source_rows(study: str, table: str) -> list[Config]:
    """The steps record the rows themselves, so that an edit of the table reruns them."""
    from ptaselect.analysis.sources import sources_in

    try:
        return list(map(vars, sources_in(Path(table).expanduser())))
    except InputError as error:
        raise InputError(f"config: studies.{study}.sources: {error}") from None


def suggestion(word: str, known: list[str]) -> str:
    """The remedy for an unknown name."""
    close = difflib.get_close_matches(word, known, 1)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}"


def _typed(value: Any, schema: Config) -> Any:
    """Read as numbers and switches what YAML 1.1 (1e-9) and `--config` (all nested values) leave as text."""
    if "$ref" in schema:
        schema = SCHEMA["$defs"][schema["$ref"].rsplit("/", 1)[1]]
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        return {key: _typed(item, known.get(key, other)) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, schema.get("items", {})) for item in value]
    kinds = schema.get("type", [])
    if isinstance(value, str) and "boolean" in kinds:
        return {"true": True, "false": False}.get(value.lower(), value)
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        if "number" in kinds or "integer" in kinds:
            return _number(value, whole="integer" in kinds)
        if "string" in kinds:
            return str(value)
    return value


def _number(value: str | float, whole: bool) -> str | float:
    """One spelling for equal numbers. Anything not finite comes back as text, which the schema refuses."""
    try:
        number = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        return value
    if not math.isfinite(number):
        return str(value)
    return int(number) if whole and number.is_integer() else number


def _explain(error: jsonschema.ValidationError) -> str:
    path = [str(part) for part in error.absolute_path if isinstance(part, str)]
    schema: Any = error.schema
    if error.validator == "additionalProperties":
        known = list(schema["properties"])
        given: Any = error.instance
        key = next(key for key in given if key not in known)
        return f"{'.'.join([*path, key])}: unknown key; {suggestion(key, known)}"
    remedy = f"; give {schema['description']}" if "description" in schema else ""
    return f"{'.'.join(path)}: {error.message}{remedy}"


def _faults(config: Config) -> Iterator[str]:
    """What no schema can say: how the values fit together."""
    for key in ("log10_A", "gamma"):
        low, high = config["analysis"]["prior"][key]
        if low >= high:
            yield f"analysis.prior.{key}: [{low:g}, {high:g}] is empty; give the lower limit first"
    for name, study in config["studies"].items():
        yield from (f"studies.{name}.{fault}" for fault in _study_faults(study, list(config["datasets"])))
        if study["statistic"] == MEASURED:
            yield from (f"studies.{name}.{fault}" for fault in _measured_faults(study, config["datasets"]))
        elif keys := _changed(study, "fit", "random_subsets", "sources", "export"):
            yield f"studies.{name}.{keys[0]}: it goes with `statistic: {MEASURED}`; remove it"


def _study_faults(study: Config, datasets: list[str]) -> Iterator[str]:
    if study["dataset"] not in datasets:
        yield f"dataset: {study['dataset']!r} is unknown; {suggestion(study['dataset'], datasets)}"
    for key in ("methods", "baselines"):
        for method in study[key]:
            if method not in METHODS:
                yield f"{key}: {method!r} is unknown; {suggestion(method, list(METHODS))}"
    if both := set(study["methods"]) & set(study["baselines"]):
        yield f"baselines: {min(both)} is also in methods; list it once"
    sizes, start = subset_sizes(study["sizes"]), study["start"]
    if sizes and sizes != sorted(sizes):
        yield f"sizes: {sizes} is out of order; list the smallest first"
    if sizes is None and study["statistic"] not in ("none", "cgw_shares", "cgw_coverage"):
        yield f"sizes: missing; {study['statistic']} needs a list of subset sizes, or the largest"
    if sizes and isinstance(start, list) and len(start) > sizes[-1]:
        yield f"start: {len(start)} pulsars do not fit in subsets of {sizes[-1]}; raise sizes"
    if study["rank_at"] == "estimate" and not (isinstance(start, list) and start):
        yield "rank_at: the estimate comes from the starting pulsars; list their names in start"
    if study["forecast"] and study["statistic"] != "bayes_factor":
        yield "forecast: it goes with `statistic: bayes_factor`; set it to false"


def _measured_faults(study: Config, datasets: Config) -> Iterator[str]:
    for key in _changed(study, "realizations", "injection", "rank_at"):
        yield f"{key}: it is for simulations, and a {MEASURED} study takes the real residuals; remove it"
    if study["sizes"][0] == 1:
        yield "sizes: one pulsar has no pair, so it holds no evidence; give sizes from 2"
    if "export" in study and not study["methods"] + study["baselines"]:
        yield "export: it takes the best pulsars of the first method; list one in methods"
    choice = datasets[study["dataset"]].get("red_noise")
    if choice is False:
        yield "dataset: its `red_noise: false` cannot take red noise out of real residuals; remove that"
    if choice in ("total", "intrinsic") and study["fit"].get("free"):
        yield f"fit.free: the dataset's `red_noise: {choice}` keeps the stated values; remove one of them"


def _changed(study: Config, *keys: str) -> list[str]:
    return [key for key in keys if study.get(key) != STUDY_DEFAULTS.get(key)]
