"""The p-value, counted on the data themselves."""

from dataclasses import dataclass

import numpy as np

from ptaselect.analysis.noise import running
from ptaselect.analysis.records import chance
from ptaselect.errors import InputError, warn
from ptaselect.inference.fit.false_alarm import Null, bin_edges
from ptaselect.inference.fit.scrambles import phase_shifts, sky_scrambles
from ptaselect.model.seeds import stream
from ptaselect.ranking.posterior import binomial_error

#: Phase shifts are made so many at a time.
BATCH = 250


@dataclass(frozen=True)
class NullCheck:
    """How often the data reach their S/N once their correlations are destroyed, at the noise of `p_value`."""

    method: str  #: "phase-shifts" or "sky-scrambles"
    count: int
    seed: int
    exceeding: int
    p_value: float  #: (exceeding + 1) / (count + 1)
    p_value_error: float  #: from counting alone
    density: tuple[float, ...]  #: in the bins of `null_density`
    independent: int | None = None  #: how many of the scrambled skies are unlike each other

    def __str__(self) -> str:
        share = f"= {chance(self.p_value)} ± {chance(self.p_value_error)}"
        return (
            f"{self.exceeding:,} of {self.count:,} {self.method.replace('-', ' ')} reach it, so p "
            f"{share if self.exceeding else f'is below about {chance(self.p_value)}'} (seed {self.seed})."
            + ("" if self.independent is None else f" Of these skies, {self.independent} are independent.")
        )


def null_check(null: Null, snr: float, method: str, count: int, seed: int) -> NullCheck:
    independent = None
    with running() as effort:
        effort.progress(task := f"Making {method.replace('-', ' ')}", 0.0)
        if method == "sky-scrambles":
            snrs, independent = sky_scrambles(null.whitened, null.positions, count, stream(seed, method))
        else:

            def batch(first: int) -> np.ndarray:
                effort.progress(task, first / count)
                size = min(BATCH, count - first)
                return phase_shifts(null.whitened, null.positions, size, stream(seed, method, first))

            snrs = np.concatenate(effort.mapper(batch, range(0, count, BATCH)))
    if not len(snrs):
        raise InputError(
            "--null: these pulsars have too few pairs for any sky to be unlike the true one; use phase-shifts"
        )
    exceeding, edges = np.count_nonzero(snrs >= snr), bin_edges(snr)
    p_value = float((exceeding + 1) / (len(snrs) + 1))
    if independent is not None and independent * p_value < 1:
        warn(
            f"too few independent sky scrambles: the {independent} that were found cannot vouch for a "
            f"p-value below {chance(1 / independent)}; --null phase-shifts has more"
        )
    return NullCheck(
        method=method,
        count=len(snrs),
        seed=seed,
        exceeding=int(exceeding),
        p_value=p_value,
        p_value_error=float(binomial_error(np.array(exceeding), len(snrs))),
        density=tuple((np.histogram(snrs, edges)[0] / len(snrs) / np.diff(edges)).tolist()),
        independent=independent,
    )
