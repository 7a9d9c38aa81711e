"""A pulsar's data, reduced without loss to the Fourier columns whose variances a fit varies.

With P the fixed noise less the timing model, Fᵀ P⁻¹ F = B = Tᵀ T and Fᵀ P⁻¹ r = b = Tᵀ z. The columns of the
common process come last, and T is lower triangular, so only the last rows of z hold that process.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ptaselect.model.compression import Basis, reduced
from ptaselect.model.data_sets import data_sets
from ptaselect.model.memory import fingerprint
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import NoiseProcess, Pulsar
from ptaselect.model.spectra import (
    UNIT_LAW,
    harmonics,
    variance_rates,
)
from ptaselect.model.units import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Projected:
    """One pulsar. A point gives each of its free processes a log10 A and a γ, (..., n_processes, 2)."""

    name: str
    position: Floats
    processes: tuple[str, ...]  #: those of the columns; "red" is the last
    root: Floats  #: T, (m, m) in s⁻¹
    data: Floats  #: z, (m,); zero without residuals
    owner: Ints  #: (m,) each column's process
    frequencies: Floats  #: (m,) Hz
    unit_variances: Floats  #: (m,) s², at A = 1 and γ = 0
    stated: Floats  #: (m,) s², the variances of red noise that is not free; else zero

    @cached_property
    def bordered(self) -> Floats:
        """[[B, b], [bᵀ, 0]]."""
        joined = np.column_stack([self.root, self.data])
        bordered = joined.T @ joined
        bordered[-1, -1] = 0
        return bordered

    @cached_property
    def _exponents(self) -> Floats:
        """The derivatives of ln φ by a point's entries, (n_frequencies, 2 n_processes)."""
        owns = np.eye(len(self.processes))[self.owner[::2]]
        rates = variance_rates(self.frequencies[::2])
        return (owns[:, :, None] * rates[:, None, :]).reshape(len(owns), -1)

    def variances(self, points: Floats) -> Floats:
        """φ of the pulsar's own processes at points (n, n_processes, 2), as (m, n) in s²."""
        by_frequency = np.exp(self._exponents @ points.reshape(len(points), -1).T)
        return np.repeat(by_frequency * self.unit_variances[::2, None], 2, axis=0)

    def whitened(self, variances: Floats, width: int) -> tuple[Floats, Floats]:
        """The last `width` columns and the data, in units of the noise with these variances (..., m) added.

        These are an R (..., width, width) and a y (..., width) with Fᵀ C⁻¹ F = R Rᵀ and Fᵀ C⁻¹ r = R y.
        """
        size = len(self.data)
        bordered = np.zeros((*variances.shape[:-1], size + 1, size + 1))
        bordered[..., :-1, :-1] = self.root * variances[..., None, :] @ self.root.T
        bordered[..., -1, :] = [*self.data, 2 * self.data @ self.data]
        diagonal = np.einsum("...ii->...i", bordered)
        diagonal[:] = 1 + diagonal * (1 + 1e-13)
        factor = np.asarray(np.linalg.cholesky(bordered))[..., -width - 1 :, -width - 1 : -1]
        solved = np.asarray(np.linalg.solve(factor[..., :-1, :], self.root[-width:, -width:]))
        return solved.mT, factor[..., -1, :]


def project(pulsar: Pulsar, basis: Basis, free: Collection[str] = ("red",)) -> Projected:
    """Take the processes that `free` names out of the pulsar's fixed noise.

    It need not have red noise yet.
    """
    return project_data_sets(data_sets(pulsar), basis, free)


def project_data_sets(parts: Sequence[Pulsar], basis: Basis, free: Collection[str]) -> Projected:
    """B and b are sums over one pulsar's data sets.

    Red noise links them, so it has columns even if it is fixed.
    """
    held = [[p for p in part.processes if p.name != "red" and is_free(p, free)] for part in parts]
    combs = [part.frequencies(p) for part, own in zip(parts, held, strict=True) for p in own]
    n_own = 2 * sum(map(len, combs))
    red = [] if "red" in free else [p for p in parts[0].processes if p.name == "red"]
    combs += map(parts[0].frequencies, red)
    combs.append(
        np.roll(harmonics(basis.span, basis.n_red), -basis.n_common) if "red" in free else basis.common
    )
    size, blocks, start = 2 * sum(map(len, combs)), [], 0
    for part, own in zip(parts, held, strict=True):
        rows = _rows(part, [*own, *red], basis.origin, combs[-1])
        width = sum(2 * p.n_frequencies for p in own)
        blocks.append(np.zeros((len(rows), size + 1)))
        blocks[-1][:, np.r_[start : start + width, n_own : size + 1]] = rows
        start += width
    stacked = np.vstack([*blocks, np.zeros((size, size + 1))])
    upper = np.asarray(np.linalg.qr(np.roll(stacked[:, ::-1], -1, axis=1), mode="r"))[:size]
    stated = np.zeros(size)
    for process in red:
        stated[n_own : n_own + 2 * process.n_frequencies] = process.spectrum.variances(combs[-2])
    return Projected(
        name=parts[0].name,
        position=parts[0].position,
        processes=(*(process.name for own in (*held, red) for process in own), "red"),
        root=upper[::-1, -2::-1].copy(),
        data=upper[::-1, -1].copy(),
        owner=np.repeat(np.arange(len(combs)), [2 * len(comb) for comb in combs]),
        frequencies=np.repeat(np.concatenate(combs), 2),
        unit_variances=np.concatenate([UNIT_LAW.variances(np.sort(comb)) for comb in combs]),
        stated=stated,
    )


def is_free(process: NoiseProcess, free: Collection[str]) -> bool:
    """ "dm" also frees the "dm:epta" of a joined pulsar."""
    return process.name in free or process.name.partition(":")[0] in free


def _rows(pulsar: Pulsar, processes: Sequence[NoiseProcess], origin: float, frequencies: Floats) -> Floats:
    """`reduced` with the residuals, in the noise that is left without red noise and these processes."""
    varied = {"red", *(process.name for process in processes)}
    noise = InverseNoise(
        replace(pulsar, processes=tuple(p for p in pulsar.processes if p.name not in varied))
    )
    residuals = np.zeros(pulsar.n_measurements) if pulsar.residuals is None else pulsar.measured_residuals()
    shapes = (
        part for p in processes for part in (pulsar.frequencies(p), p.weight, np.array([p.chromatic_index]))
    )
    key = origin, fingerprint(residuals, frequencies, *shapes)
    return noise.remembered("fit", key, lambda: reduced(noise, origin, frequencies, processes, residuals))
