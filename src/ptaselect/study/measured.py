"""The stages of a study of real residuals. They ask what `ptaselect measure` asks, in pieces."""

from pathlib import Path

import numpy as np

from ptaselect.analysis.heard import doubts
from ptaselect.analysis.meter import Meter, subset_figures
from ptaselect.analysis.noise import Noise, NoiseChoice
from ptaselect.errors import noted
from ptaselect.inference.fit.joint import FitSettings
from ptaselect.inference.fit.subsets import drawn_subsets, expected_along
from ptaselect.model.continuous import NamedSource
from ptaselect.model.units import Tree
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.bad_data import report
from ptaselect.store.fit_file import read_fit, to_result
from ptaselect.store.result_files import Result, read_result
from ptaselect.study.batch import Batch, stack
from ptaselect.study.dataset import treatment_of
from ptaselect.study.notes import notes_tree
from ptaselect.study.ranking import start_of
from ptaselect.study.stored_release import read_pulsars, summary
from ptaselect.study.study_file import OBSERVED


def fit(batch: Batch) -> Result:
    """The file that `ptaselect fit` writes."""
    return to_result(_choice(batch).own_fit(read_pulsars(batch.files["dataset"][0])))


def rank(batch: Batch) -> Tree:
    """One method's order of all the pulsars, and what its first 1, 2, ... should show."""
    given, (noise, candidates, notes) = batch.parameters, _candidates(batch)
    request = Request(
        size=len(candidates),
        start=start_of(batch, noise.own, 0),
        background=noise.background,
        sources=_sources(batch),
        **{key: given[key] for key in ("seed", "coupling_form", "weight_power")},
    )
    ranking = run(given["method"], candidates, request)
    row: Tree = {"order": ranking.order, "score": ranking.score, "fraction": ranking.fraction}
    row["members"] = np.isin(np.arange(len(candidates)), ranking.order)[None]
    return (
        stack([row | expected_along(candidates.evidence_modes(noise.background).subset(ranking.order))])
        | notes
    )


def draw(batch: Batch) -> Tree:
    """The random subsets, and what each should show."""
    given, (noise, candidates, notes) = batch.parameters, _candidates(batch)
    subsets = drawn_subsets(noise.own, given["count"], given["largest"], given["seed"])
    expected = stack(
        [
            {
                name: values[-1]
                for name, values in expected_along(
                    candidates.evidence_modes(noise.background).subset(subset)
                ).items()
            }
            for subset in subsets
        ]
    )
    return (
        stack([{"members": [np.isin(np.arange(len(candidates)), subset) for subset in subsets], **expected}])
        | notes
    )


def measure_subset(batch: Batch) -> Tree:
    """With the subset's own fit. A subset of all the pulsars gives nothing: `measure_all` has them."""
    given, chosen, (file,) = batch.parameters, read_result(*batch.files["order"]).data, batch.files["dataset"]
    members = (
        chosen["order"][0, : given["size"]]
        if "size" in given
        else np.flatnonzero(chosen["members"][0, given["index"]])
    )
    if len(members) == len(summary(file)["name"]):
        return {}
    with noted() as said:
        (figures,) = subset_figures([read_pulsars(file, members)], _choice(batch))
    return stack([{name: [figures[name]] for name in OBSERVED}]) | notes_tree([], said)


def measure_all(batch: Batch) -> Tree:
    """Each number of the whole array's `Measurement`."""
    pulsars = read_pulsars(batch.files["dataset"][0])
    with noted() as said:
        whole = Meter(pulsars, _choice(batch)).whole(len(pulsars))
    row: Tree = {
        name: [value] for name, value in vars(whole).items() if isinstance(value, float | bool | np.bool)
    }
    row |= {"log10_A": list(vars(whole.log10_amplitude).values()), "gamma": list(vars(whole.gamma).values())}
    row |= {
        f"loss_{name}": values for name, values in stack([pulsar.loss for pulsar in whole.pulsars]).items()
    }
    row |= {f"pairs_{name}": values for name, values in whole.correlations.items()}
    for name, statistic in (whole.components or {}).items():
        row |= {f"{name}_{key}": [statistic[key]] for key in ("snr", "snr_spread")}
    return stack([row]) | notes_tree([], said)


def measure_sources(batch: Batch) -> Tree:
    """Each field of the whole array's `MeasuredSource`s."""
    with noted() as said:
        found = Meter(read_pulsars(batch.files["dataset"][0]), _choice(batch)).listener().at(_sources(batch))
        report(list(doubts(found)))
    return stack(list(map(vars, found))) | notes_tree([], said)


def _sources(batch: Batch) -> tuple[NamedSource, ...]:
    return tuple(NamedSource(**row) for row in batch.parameters.get("sources", ()))


def _choice(batch: Batch) -> NoiseChoice:
    """After the stage `fit`, with its result, unless the study is made at the stated noise values."""
    given = batch.parameters
    return NoiseChoice(
        treatment=treatment_of(given["dataset"]["recipe"]),
        settings=FitSettings(
            given["fixed"],
            tuple(given["free"]),
            given["n_common"],
            given["seed"],
            given["dataset"]["recipe"].get("bad_data", "mend"),
        ),
        fit=read_fit(Path(*batch.files["fit"])) if "fit" in batch.files else None,
    )


def _candidates(batch: Batch) -> tuple[Noise, Candidates, Tree]:
    with noted() as said:
        noise = _choice(batch).noise_of(read_pulsars(batch.files["dataset"][0]))
    given = batch.parameters
    return (
        noise,
        Candidates(noise.own, given["snr_integral"], given["n_common"], noise.totals, noise.draws),
        notes_tree([noise.reason], said),
    )
