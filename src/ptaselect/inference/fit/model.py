"""The model of a joint fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ptaselect.inference.fit.packed import Packed, Spectra
from ptaselect.inference.fit.projection import Projected
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis
from ptaselect.model.spectra import UNIT_LAW, variance_rates
from ptaselect.model.units import Floats

#: Each chain weighs an ensemble of points for each pulsar, as many as the compiled code has lanes.
CHAINS, ENSEMBLE = 8, 8
POINTS = CHAINS * ENSEMBLE
#: Of each process that is a pulsar's own.
OWN_PRIOR = Prior(log10_A=(-20.0, -11.0))


@dataclass(frozen=True, eq=False)
class Model:
    """An array's data, and the prior of its common process. Equal limits fix a parameter.

    A draw is (n_rows, 2): log10 A and γ of each pulsar's free processes, and last of the common process.
    """

    pulsars: Sequence[Projected]
    basis: Basis
    prior: Prior

    @cached_property
    def rows(self) -> list[slice]:
        """Where each pulsar's processes stand in a draw."""
        ends = np.cumsum([len(pulsar.processes) for pulsar in self.pulsars]).tolist()
        return list(map(slice, [0, *ends], ends))

    @property
    def positions(self) -> Floats:
        return np.array([pulsar.position for pulsar in self.pulsars])

    def without(self, index: int) -> "Model":
        return replace(self, pulsars=[*self.pulsars[:index], *self.pulsars[index + 1 :]])

    @cached_property
    def packed(self) -> Packed:
        def spectra(frequencies: Floats, units: Floats) -> Spectra:
            return Spectra(units[::2].copy(), variance_rates(frequencies)[:, 1].copy())

        own = (
            np.concatenate([getattr(p, name) for p in self.pulsars])
            for name in ("frequencies", "unit_variances")
        )
        return Packed(
            bordered=np.concatenate([_tiled(pulsar.bordered) for pulsar in self.pulsars]),
            starts=np.cumsum([0, *(len(pulsar.owner) // 2 for pulsar in self.pulsars)]),
            rows=np.concatenate(
                [p.owner[::2] + r.start for p, r in zip(self.pulsars, self.rows, strict=True)]
            ),
            own=spectra(next(own)[::2], next(own)),
            common=spectra(self.basis.common, UNIT_LAW.variances(self.basis.common)),
        )

    def log_likelihoods(self, points: Floats, commons: Floats) -> Floats:
        """Each pulsar's under CURN, (n_commons, n_pulsars, ENSEMBLE), up to a constant.

        `points` (n_rows − 1, ENSEMBLE, 2) are of the pulsars' own processes, and `commons` (n_commons, 2).
        """
        from ptaselect.inference.fit.kernels import log_likelihoods  # only a fit pays for importing numba

        return log_likelihoods(self.packed, np.ascontiguousarray(points), np.ascontiguousarray(commons))


def _tiled(bordered: Floats) -> Floats:
    count = (len(bordered) + 1) // 2
    return np.pad(bordered, (0, 1)).reshape(count, 2, count, 2).swapaxes(1, 2)[np.tril_indices(count)].ravel()
