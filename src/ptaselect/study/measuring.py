"""The measurement stage: the evidence that the residuals of one subset of a release hold."""

from collections.abc import Sequence
from dataclasses import asdict, astuple

import numpy as np

from ptaselect.inference.fit.correlations import binned
from ptaselect.inference.fit.joint import in_name_order
from ptaselect.inference.fit.measurement import Observed
from ptaselect.inference.fit.own_noise import RedNoise
from ptaselect.inference.fit.posterior import Effort
from ptaselect.inference.fit.subsets import observe_subset, quick
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.units import Tree
from ptaselect.store.result_files import read_result
from ptaselect.study.batch import Batch, stack
from ptaselect.study.fitting import red_noise_of
from ptaselect.study.notes import notes_tree, noting
from ptaselect.study.stored_release import read_pulsars, summary


def measure_subset(batch: Batch) -> Tree:
    """With the subset's own fit. A subset of all the pulsars gives nothing: `measure_all` has them."""
    given, chosen, (file,) = batch.parameters, read_result(*batch.files["order"]).data, batch.files["dataset"]
    if "size" in given:
        members = chosen["order"][0, : given["size"]]
    else:
        members = np.flatnonzero(chosen["members"][0, given["index"]])
    if len(members) == len(summary(file)["name"]):
        return {}
    return _observed(read_pulsars(file, members), red_noise_of(batch), quick(Effort()))[1]


def measure_all(batch: Batch) -> Tree:
    """The whole array, with its common process, each pulsar's loss, and the pair correlations."""
    pulsars, red_noise = read_pulsars(batch.files["dataset"][0]), red_noise_of(batch)
    observed, data = _observed(pulsars, red_noise, Effort(), leave_out=True)
    by_name = in_name_order(pulsars)
    losses = stack([asdict(observed.losses[by_name.index(pulsar)]) for pulsar in pulsars])
    fit = red_noise.fit
    common = fit.common if fit else np.array([astuple(red_noise.own_noise(pulsars, Effort()).background)])
    row = {
        "expected_ln_ratio_curn": [observed.expected_ln_ratio],
        "expected_snr": [observed.expected_snr],
        **dict(zip(("log10_A", "gamma"), np.percentile(common, [50, 5, 95], axis=0).T, strict=True)),
        **{f"loss_{name}": values for name, values in losses.items()},
        **{f"pairs_{name}": v for name, v in binned(observed.pairs, positions_of(by_name)).items()},
    }
    for name, statistic in (observed.components or {}).items():
        row |= {f"{name}_snr": [statistic.snr], f"{name}_snr_spread": [statistic.snr_spread]}
    return data | stack([row])


def _observed(
    pulsars: Sequence[Pulsar], red_noise: RedNoise, effort: Effort, leave_out: bool = False
) -> tuple[Observed, Tree]:
    """With the figures that every subset has, each (1, 1)."""
    with noting() as notes:
        observed = observe_subset(pulsars, red_noise, effort, leave_out)
    figures = {
        "ln_bayes_curn": observed.ln_bayes,
        "ln_bayes_curn_error": observed.ln_bayes_error,
        "snr": observed.statistic.snr,
        "snr_spread": observed.statistic.snr_spread,
        "converged": observed.converged,
    }
    return observed, {name: np.array([[value]]) for name, value in figures.items()} | notes_tree(notes)
