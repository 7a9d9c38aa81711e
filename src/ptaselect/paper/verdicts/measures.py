"""How each kind of result is measured. A row of paper_values.csv names a function and its arguments."""

import csv
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ptaselect.model.seeds import stream
from ptaselect.model.units import DAY, Floats
from ptaselect.paper.summaries import statistics
from ptaselect.paper.summaries.subsets import best_first, pair_cosines
from ptaselect.paper.verdicts.lookup import SIZE, NotRun, Results
from ptaselect.paper.verdicts.rule import Measured
from ptaselect.readers.bundled import bundled_tables
from ptaselect.study.study_file import WHOLE_ARRAY

RESAMPLES = 400


def bootstrap(statistic: Callable[..., float], *samples: np.ndarray) -> Measured:
    """A statistic of the realizations that the samples share. They are resampled together for its error."""
    count = min(map(len, samples))
    draws = stream(0, "bootstrap").integers(count, size=(RESAMPLES if count > 1 else 0, count))
    with np.errstate(divide="ignore", invalid="ignore"):
        value = float(statistic(*(sample[:count] for sample in samples)))
        resampled = np.array([statistic(*(sample[rows] for sample in samples)) for rows in draws], float)
        return Measured(value, float(statistics.deviation(resampled)), count)


def averaged(values: Floats) -> Measured:
    return Measured(float(values.mean()), float(statistics.standard_error(values)), len(values))


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def mean(results: Results, name: str) -> Measured:
    return averaged(results.values(name))


def deviation(results: Results, name: str) -> Measured:
    return bootstrap(lambda values: float(statistics.deviation(values)), results.values(name))


def median(results: Results, name: str) -> Measured:
    return bootstrap(np.median, results.values(name))


def difference(results: Results, *names: str) -> Measured:
    """The first mean, less the highest of the others."""
    samples = map(results.values, names)
    return bootstrap(lambda first, *others: first.mean() - max(map(np.mean, others)), *samples)


def ratio_of_means(results: Results, *names: str) -> Measured:
    return bootstrap(lambda a, b: a.mean() / b.mean(), *map(results.values, names))


def ratio_of_medians(results: Results, *names: str) -> Measured:
    return bootstrap(lambda a, b: np.median(a) / np.median(b), *map(results.values, names))


def median_of_ratios(results: Results, *names: str) -> Measured:
    return bootstrap(lambda a, b: np.median(a / b), *map(results.values, names))


def slope(results: Results, name: str) -> Measured:
    return averaged(_slopes(results, name))


def ratio_of_slopes(results: Results, *names: str) -> Measured:
    return bootstrap(lambda a, b: a.mean() / b.mean(), *(_slopes(results, name) for name in names))


def _slopes(results: Results, name: str) -> Floats:
    """Of each realization's least-squares line, through the sizes up to the paper's."""
    sizes, values = results.curve(name)
    if SIZE not in sizes[1:]:
        raise NotRun(f"{name.partition('/')[0]} has no size {SIZE} with a smaller one")
    count = sizes.index(SIZE) + 1
    return np.polyfit(sizes[:count], values[:, :count].T, 1)[0]


def p_value(results: Results, signal: str, null: str) -> Measured:
    """Its error is that of the count, which is taken as at least one, and that of the signal's median."""
    signals, nulls = results.values(signal), results.values(null)
    tail = statistics.median_tail(signals, nulls)
    moved = bootstrap(lambda values: statistics.median_tail(values, nulls).count, signals).error
    error = math.sqrt(max(tail.count * (1 - tail.count / tail.total), 1) + moved**2) / tail.total
    limit = tail.p_value if tail.is_bound else None
    return Measured(tail.count / tail.total, error, realizations=min(len(signals), len(nulls)), limit=limit)


def estimate_offset(results: Results, name: str, parameter: str) -> Measured:
    study = results.study(name)
    return bootstrap(np.median, study.estimate[parameter] - study.parameters["background"][parameter])


def pair_share(results: Results, name: str, *intervals: str) -> Measured:
    """The share of a subset's pairs with cos θ in any of the intervals, each given as "low:high"."""
    study = results.study(name)
    cosines = np.array([pair_cosines(study, np.flatnonzero(marks)) for marks in results.members(name)])
    limits = (map(float, interval.split(":")) for interval in intervals)
    inside = np.any([(low <= cosines) & (cosines <= high) for low, high in limits], axis=0)
    return averaged(np.mean(inside, axis=1))


def steadily_selected(results: Results, least: str, *names: str) -> Measured:
    """The number of pulsars that each method selects in more than this share of the realizations."""

    def count(*marks: np.ndarray) -> float:
        return np.all([each.mean(axis=0) > float(least) for each in marks], axis=0).sum()

    return bootstrap(count, *map(results.members, names))


def total_toas(results: Results, name: str) -> Measured:
    return Measured(float(results.study(name).pulsars["n_toas"].sum()))


def kept_toas(results: Results, name: str) -> Measured:
    return bootstrap(np.median, results.members(name) @ results.study(name).pulsars["n_toas"])


def dropped_toas(results: Results, name: str) -> Measured:
    return bootstrap(np.median, ~results.members(name) @ results.study(name).pulsars["n_toas"])


def dropped_toa_share(results: Results, name: str) -> Measured:
    counts = results.study(name).pulsars["n_toas"]
    return bootstrap(np.median, ~results.members(name) @ counts / counts.sum())


def kept_toa_share(results: Results, name: str) -> Measured:
    counts = results.study(name).pulsars["n_toas"]
    return Measured(float(results.members(name)[0] @ counts / counts.sum()))


def release_toas(results: Results, name: str) -> Measured:
    return Measured(float(_release_counts(results, name).sum()))


def release_toa_share(results: Results, name: str) -> Measured:
    counts = _release_counts(results, name)
    return Measured(float(results.members(name)[0] @ counts / counts.sum()))


def _release_counts(results: Results, name: str) -> np.ndarray:
    """Those of IPTA DR2 itself. The bundled array has a regular cadence in their place."""
    counts = {row["name"]: int(row["release_toas"]) for row in read_rows(bundled_tables()["ipta_dr2"])}
    pulsars = results.study(name).pulsars["name"].tolist()
    if foreign := set(pulsars) - set(counts):
        raise NotRun(f"{min(foreign)} is not in IPTA DR2")
    return np.array([counts[pulsar] for pulsar in pulsars])


def cadence_days(results: Results, name: str, extreme: str) -> Measured:
    pulsars = results.study(name).pulsars
    days = pulsars["span"] / (pulsars["n_toas"] - 1) / DAY
    return Measured(float(days.min() if extreme == "shortest" else days.max()))


def pulsar_count(results: Results, name: str) -> Measured:
    return Measured(float(len(results.study(name).pulsars["name"])))


def needed_at(results: Results, name: str, frequency: str) -> Measured:
    study = results.study(name)
    if study.parameters["frequency"] != float(frequency):
        raise NotRun(f"{name} is not at {frequency} Hz")
    return Measured(float(best_first(study.evaluations[WHOLE_ARRAY]["shares"][0])[1]))


def common(results: Results, *names: str) -> Measured:
    """The number of pulsars that are in all of these subsets."""
    return Measured(float(len(set.intersection(*map(results.names, names)))))


def table_overlap(results: Results, name: str) -> Measured:
    """How many of the pulsars in the paper's Table 1 are in our subset of the same method."""
    method = name.partition("@")[0].split("/")[1]
    rows = read_rows(Path(__file__).with_name("paper_table1.csv"))
    return Measured(float(len(results.names(name) & {row["pulsar"] for row in rows if row[method] == "1"})))
