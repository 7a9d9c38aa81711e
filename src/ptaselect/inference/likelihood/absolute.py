"""The whole ln L of an array's residuals, with every constant that enterprise's has.

The timing model is an orthonormal basis whose coefficients have the variance `TIMING_VARIANCE`, as in
enterprise's `TimingModel(use_svd=True)`. Its columns must be independent.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy

from ptaselect.model.projection import Projection
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import PowerLaw, fourier_basis, variances
from ptaselect.model.units import Floats

#: In s².
TIMING_VARIANCE = 1e40
#: Draws are taken in batches whose matrices have about this many entries.
BATCH_ENTRIES = 2**20


class PulsarLikelihood:
    """One pulsar's, as a function of its `free` processes and of a common one at the `common` frequencies."""

    def __init__(self, pulsar: Pulsar, common: Floats, free: Collection[str] = ()) -> None:
        varied = [process for process in pulsar.processes if process.name in free]
        fixed = replace(pulsar, processes=tuple(p for p in pulsar.processes if p.name not in free))
        self._frequencies = {process.name: pulsar.frequencies(process) for process in varied}
        self._common = common
        # Spin noise shares its columns with the common process, where their frequencies are the same.
        spin = np.unique(
            np.concatenate([common, *(pulsar.frequencies(p) for p in varied if p.is_spin_noise)])
        )
        blocks = [
            np.pad(fourier_basis(pulsar.toas, spin), ((0, pulsar.n_measurements - pulsar.n_toas), (0, 0)))
        ]
        self._shared, self._columns = _columns(spin, common), {}
        for process in varied:
            if process.is_spin_noise:
                self._columns[process.name] = _columns(spin, pulsar.frequencies(process))
            else:
                start = sum(block.shape[1] for block in blocks)
                self._columns[process.name] = start + np.arange(2 * process.n_frequencies)
                blocks.append(pulsar.unit_basis(process))
        self._root, self._constant = _reduced(fixed, np.column_stack([*blocks, pulsar.measured_residuals()]))

    def curn(self, own: Mapping[str, Floats], common: Floats) -> Floats:
        """ln L at n draws, from log10 A and γ, (n, 2), of each free process and of the common one."""
        size = len(self._root) - 1
        spectra = np.zeros((len(common), size))
        spectra[:, self._shared] = variances(self._common, common)
        for name, columns in self._columns.items():
            spectra[:, columns] += variances(self._frequencies[name], own[name])
        batches = np.array_split(spectra, 1 + len(spectra) * size**2 // BATCH_ENTRIES)
        return self._constant + np.concatenate([self._marginal(batch) for batch in batches])

    def _marginal(self, spectra: Floats) -> Floats:
        """−½ (χ² + ln det) beyond the fixed noise's determinant, by a bordered Cholesky factor."""
        scale = np.pad(np.sqrt(spectra), ((0, 0), (0, 1)), constant_values=1)
        matrix = self._root.T @ self._root * scale[:, :, None] * scale[:, None, :]
        # The margin keeps a loud process's matrix positive, and the corner's 1 is taken out again below.
        diagonal = np.einsum("nii->ni", matrix)
        diagonal[:] = 1 + diagonal * (1 + 1e-15)
        pivots = np.einsum("nii->ni", np.linalg.cholesky(matrix))
        return -(pivots[:, -1] ** 2 - 1) / 2 - np.log(pivots[:, :-1]).sum(axis=1)

    def common_part(self) -> tuple[Floats, Floats]:
        """With no free process: T and z such that Fᵀ P⁻¹ F = Tᵀ T and Fᵀ P⁻¹ r = Tᵀ z."""
        return self._root[:-1, :-1], self._root[:-1, -1]

    @property
    def without_common(self) -> float:
        """With no free process: the part of ln L that does not depend on `common_part`."""
        return self._constant - float(self._root[-1, -1]) ** 2 / 2


def curn_and_hd(pulsars: Sequence[Pulsar], common: Floats, background: PowerLaw) -> dict[str, float]:
    """ln L at the pulsars' own noise, by the correlation of the background."""
    each = [PulsarLikelihood(pulsar, common) for pulsar in pulsars]
    roots, data = zip(*(one.common_part() for one in each), strict=True)
    response, owner = np.vstack(roots) * np.sqrt(background.variances(common)), np.arange(len(each))
    owner, values = np.repeat(owner, 2 * len(common)), {}
    for name in ("curn", "hd"):
        overlap = overlap_reduction(positions_of(pulsars), name)[owner][:, owner]
        factor = np.linalg.cholesky(np.eye(len(owner)) + overlap * (response @ response.T))
        white = scipy.linalg.solve_triangular(factor, np.concatenate(data), lower=True)
        rest = sum(one.without_common for one in each)
        values[name] = float(rest - white @ white / 2 - np.log(np.diag(factor)).sum())
    return values


def _columns(every: Floats, some: Floats) -> np.ndarray:
    return (2 * np.searchsorted(every, some)[:, None] + [0, 1]).ravel()


def _reduced(pulsar: Pulsar, columns: Floats) -> tuple[Floats, float]:
    """A square T with Tᵀ T = Xᵀ P⁻¹ X for these columns X, and ln L of residuals that are all zero."""
    design, measured = pulsar.design, pulsar.wideband
    variance = pulsar.white_variance
    if measured:
        design, variance = np.vstack([design, measured.design]), np.append(variance, measured.variance)
        measured = replace(measured, design=measured.design[:, :0])
    whiten = Projection(replace(pulsar, design=pulsar.design[:, :0], wideband=measured))
    timing, processes = np.linalg.qr(design)[0], pulsar.process_basis()
    white, count = whiten(np.hstack([timing, processes, columns])), timing.shape[1] + processes.shape[1]
    priors = np.zeros((white.shape[1],) * 2)
    own = np.arange(timing.shape[1], count)
    priors[own, own] = 1
    root = np.asarray(np.linalg.qr(np.vstack([white, priors]), mode="r"))
    log_det = np.log(2 * np.pi * variance).sum() + _ecorr_log_det(pulsar)
    log_det += 2 * np.log(abs(np.diag(root)[:count])).sum() + timing.shape[1] * np.log(TIMING_VARIANCE)
    return root[count:, count:], float(-log_det / 2)


def _ecorr_log_det(pulsar: Pulsar) -> float:
    """What ECORR adds to ln det N. Epochs may overlap."""
    if pulsar.ecorr is None:
        return 0.0
    (rows, epochs), count = pulsar.ecorr.members(), len(pulsar.ecorr.variance)
    entries = np.sqrt(pulsar.ecorr.variance[epochs] / pulsar.white_variance[rows])
    shared = scipy.sparse.csc_array((entries, (rows, epochs)), shape=(pulsar.n_toas, count))
    factors = scipy.sparse.linalg.splu((scipy.sparse.eye_array(count) + shared.T @ shared).tocsc())
    return float(np.log(abs(factors.U.diagonal())).sum())
