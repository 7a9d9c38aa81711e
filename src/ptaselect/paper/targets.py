"""From a config's `outputs` to products."""

from collections.abc import Iterator

from ptaselect.errors import InputError
from ptaselect.paper.catalog import PAPER, Need, Product, beyond, overview, published
from ptaselect.study.config import Config, suggestion


def targets(config: Config) -> dict[str, tuple[Product, ...]]:
    """Products by group. "all" is what `outputs` lists, and "possible" all whose studies are in order."""
    studies = config["studies"]
    groups = {"paper": PAPER, "beyond": beyond([name for name in studies if studies[name]["forecast"]])}
    releases = {name for name, recipe in config["datasets"].items() if recipe.get("release")}
    measured = (name for name, study in studies.items() if study["statistic"] == "measured")
    if "published" not in studies:
        groups["published"] = published([name for name in measured if studies[name]["dataset"] in releases])
    known = groups | {product.name: (product,) for group in groups.values() for product in group}
    listed: list[Product] = []
    for entry in config["outputs"]:
        if entry in known and entry in studies:
            raise InputError(f"config: outputs: {entry} is both a study and a product; rename the study")
        if entry not in known and entry not in studies:
            raise InputError(
                f"config: outputs: {entry!r} is unknown; {suggestion(entry, [*known, *studies])}"
            )
        listed += known.get(entry) or overview(
            entry, studies[entry]["statistic"], "sources" in studies[entry]
        )
    for product in listed:
        for fault in _faults(product, studies):
            raise InputError(f"config: {fault}")
    everything = dict.fromkeys([*PAPER, *groups["beyond"], *listed])
    possible = tuple(product for product in everything if not any(_faults(product, studies)))
    return groups | {"all": tuple(dict.fromkeys(listed)), "possible": possible}


def _faults(product: Product, studies: Config) -> Iterator[str]:
    if not product.needs and product.caption == "published":
        yield "outputs: no measured study has a dataset with a `release`; add one, or leave published out"
    elif not product.needs:
        yield "outputs: no study has `forecast: true`; set it in one, or leave beyond and gain out"
    for need in product.needs:
        if need.study not in studies:
            yield f"studies.{need.study}: missing, and {product.name} needs it; restore it, or change outputs"
            return
        for key, wanted in _unmet(need, studies):
            yield f"studies.{need.study}.{key}: {product.name} needs {wanted}; set that, or change outputs"


def _unmet(need: Need, studies: Config) -> Iterator[tuple[str, str]]:
    study = studies[need.study]
    methods = study["methods"] + study["baselines"]
    if need.statistics and study["statistic"] not in need.statistics:
        yield "statistic", f"{' or '.join(need.statistics)}, not {study['statistic']}"
    if not methods and need.statistics != ("cgw_shares",):
        yield "methods", "at least one method"
    if need.method and need.method not in methods:
        yield "methods", f"{need.method} among them"
    shared = [("dataset", studies[need.dataset_of]["dataset"])] if need.dataset_of else []
    for key, value in [*need.keys, *shared]:
        if study[key] != value:
            yield key, f"{value}, not {study[key]}"
