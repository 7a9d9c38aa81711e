"""The optimal statistic that the coming years should give."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.analysis.noise import Noise
from ptaselect.analysis.scene import Scene
from ptaselect.errors import warn
from ptaselect.inference.fit.draws import drawn_modes
from ptaselect.inference.forecast.significance import prospect
from ptaselect.model.compression import Basis
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import DAY
from ptaselect.ranking.problem import Candidates

#: A larger array's covariance is too large for its eigenvalues to be found each year.
MOST_PULSARS = 500


@dataclass(frozen=True)
class ForecastYear:
    """Each dictionary has the expected `snr`, its `snr_spread`, `chance_3_sigma` and `chance_5_sigma`."""

    years: float  #: after the array's last TOA
    mjd: float
    subset: dict[str, float]
    whole: dict[str, float]


def outlook(
    scene: Scene, today: Noise, final: Candidates, subset: Sequence[str]
) -> tuple[ForecastYear, ...] | None:
    """For each whole year up to the horizon, at which the array is `final`."""
    if len(final) > MOST_PULSARS:
        warn(f"there is no forecast year by year for more than {MOST_PULSARS} pulsars; exclude some")
        return None
    draws, steps = final.picked_draws(today.background), []
    for years in [*np.arange(scene.years).tolist(), scene.years]:
        if years == scene.years:
            names, modes = [pulsar.name for pulsar in final.pulsars], final.evidence_modes(today.background)
        else:
            first, names = min(pulsar.toas.min() for pulsar in today.own), []
            basis = Basis(
                scene.future.end(years) - first, (scene.future.end(years) + first) / 2, final.n_frequencies
            )
            modes = drawn_modes(_noted(scene.ahead(today.own, years), names), draws, basis)
        members = [index for index, name in enumerate(names) if name in subset]
        whole = vars(prospect(modes))
        part = whole if len(members) == len(names) else vars(prospect(modes.subset(members)))
        steps.append(
            ForecastYear(
                years=float(years), mjd=scene.future.end(years) / DAY, subset=dict(part), whole=whole
            )
        )
    return tuple(steps)


def _noted(pulsars: Iterable[Pulsar], names: list[str]) -> Iterator[Pulsar]:
    """The pulsars one at a time, as a whole continued array can take gigabytes."""
    for pulsar in pulsars:
        names.append(pulsar.name)
        yield pulsar
