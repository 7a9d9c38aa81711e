"""Our values on the public releases, beside each collaboration's."""

import csv
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from scipy.special import ndtri

from ptaselect.paper.summaries.text import verdict_table
from ptaselect.readers.names import canonical_name
from ptaselect.store.public_releases import public_releases
from ptaselect.study.study_file import WHOLE_ARRAY, Study

QUANTITIES = {
    "ln_bayes_curn": "ln BF, HD over CURN",
    "snr": "S/N of HD",
    "p_value": "p-value of that S/N",
    "amplitude_13_3": "A / 10⁻¹⁵ at γ = 13/3",
    "amplitude": "A / 10⁻¹⁵, γ free",
    "gamma": "γ",
}
RULE = (
    "A is the strain at 1/yr of the common uncorrelated process. Our ranges hold 90% of the posterior for A "
    "and γ, and are one standard deviation for the S/N and one standard error for ln BF. Published ranges "
    "are as quoted. A value agrees if the two ranges overlap, or if ours holds a published value that has "
    "none. A Bayes factor agrees if it is within a factor of two, and a p-value if it is within 0.5σ."
)
COLUMNS = (
    *("release", "quantity", "ours", "low", "high", "published", "published_low", "published_high"),
    *("source", "pulsars", "absent", "verdict"),
)


class Range(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True, kw_only=True)
class Compared:
    """One quantity of one release."""

    title: str
    quantity: str
    ours: Range
    published: Range
    source: str
    pulsars: int
    absent: list[str]  #: the release's pulsars that we did not measure

    @property
    def verdict(self) -> str:
        ours, theirs = self.ours, self.published
        if math.isnan(theirs.value):
            return "nothing to compare"
        if self.quantity == "ln_bayes_curn":
            agrees = abs(ours.value - theirs.value) <= math.log(2)
        elif self.quantity == "p_value":
            agrees = abs(ndtri(ours.value) - ndtri(theirs.value)) <= 0.5
        elif math.isnan(theirs.low):
            agrees = ours.low <= theirs.value <= ours.high
        else:
            agrees = ours.low <= theirs.high and theirs.low <= ours.high
        return "agrees" if agrees else "differs" + f" without {len(self.absent)} pulsars" * bool(self.absent)


def published_table(studies: Mapping[str, Study]) -> dict[str, str]:
    rows = [
        (
            c.title,
            QUANTITIES[c.quantity],
            *c.ours,
            *c.published,
            c.source,
            c.pulsars,
            " ".join(c.absent),
            c.verdict,
        )
        for c in compared(studies)
    ]
    return verdict_table("The public releases, beside their published results", RULE, COLUMNS, rows)


def compared(studies: Mapping[str, Study]) -> list[Compared]:
    """Release by release, in the order of the studies."""
    with Path(__file__).with_name("published_values.csv").open(encoding="utf-8") as stream:
        published = {(row["release"], row["quantity"]): row for row in csv.DictReader(stream)}
    rows = []
    for study in studies.values():
        release, names = public_releases()[study.parameters["release"]], study.pulsars["name"].tolist()
        present = set(map(canonical_name, names))
        for quantity, ours in _ours(study):
            theirs = published.get((release.name, quantity), {})
            rows.append(
                Compared(
                    title=release.title,
                    quantity=quantity,
                    ours=ours,
                    published=Range(*(float(theirs.get(key) or "nan") for key in Range._fields)),
                    source=theirs.get("source", ""),
                    pulsars=len(names),
                    absent=[name for name in release.pulsars if canonical_name(name) not in present],
                )
            )
    titles = [row.title for row in rows]
    return sorted(rows, key=lambda row: (titles.index(row.title), list(QUANTITIES).index(row.quantity)))


def _ours(study: Study) -> Iterator[tuple[str, Range]]:
    """A study with γ fixed at 13/3 gives the amplitude there, and one with γ free gives the rest."""
    whole, fixed = study.evaluations[WHOLE_ARRAY], study.parameters["fit"]
    if "fit" not in study.parameters["steps"] or fixed.get("log10_A") is not None:
        return
    amplitude = Range(*(10 ** (whole["log10_A"][0] + 15)).tolist())
    if fixed.get("gamma") is None:
        for quantity, spread in (("ln_bayes_curn", "ln_bayes_curn_error"), ("snr", "snr_spread")):
            value, width = whole[quantity].item(), whole[spread].item()
            yield quantity, Range(value, value - width, value + width)
        if "p_value" in whole:
            yield "p_value", Range(whole["p_value"].item())
        yield from (("amplitude", amplitude), ("gamma", Range(*whole["gamma"][0].tolist())))
    elif abs(fixed["gamma"] - 13 / 3) < 0.005:
        yield "amplitude_13_3", amplitude
