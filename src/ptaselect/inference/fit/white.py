"""EFAC, EQUAD and ECORR of each backend by maximum likelihood, for a pulsar that came without them.

The covariance is a sum Σ θ_k V_k. Red and DM noise are sums of power laws of fixed slopes here, so they are
linear in θ too, and Newton's method with the average information (Gilmour et al. 1995) needs about ten steps.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ptaselect.model.epochs import epochs_of
from ptaselect.model.memory import fingerprint
from ptaselect.model.projection import column_space
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats, Ints

SLOPES = (1.0, 3.0, 5.0, 7.0)
#: enterprise's usual lower limit. A backend with few TOAs cannot show that its errors are too large.
LEAST_EFAC, FEW_TOAS = 0.1, 20
#: A pulsar is given DM noise if that raises ln L by this much.
DM_GAIN = 5.0
#: A fit ends when a step promises less than this in ln L.
PRECISION = 0.01
MOST_STEPS, ROUGH_STEPS = 60, 3
#: DM noise that only the fit knows of. The sampler replaces its spectrum.
FOUND_DM = NoiseProcess("dm", PowerLaw(-13.5, 2.0), 2.0)


@dataclass(frozen=True, eq=False)
class WhiteFit:
    """Variances are EFAC² σ² + EQUAD², as with enterprise's `tnequad`."""

    backends: tuple[str, ...]
    values: Floats  #: (n_backends, 3): EFAC, and EQUAD and ECORR in s. Without shared epochs, ECORR is 0
    has_dm: bool  #: whether the residuals need DM noise that the pulsar did not state

    def applied(self, pulsar: Pulsar, only: Collection[str] | None = None) -> Pulsar:
        """Backends that were not fitted, or are not among `only`, keep their noise."""
        names, backend, epoch, owner = _grouped(pulsar)
        values = {n: v for n, v in zip(self.backends, self.values, strict=True) if only is None or n in only}
        efac, equad, ecorr = np.array([values.get(name, (1, 0, 0)) for name in names]).T
        shared = Ecorr(epoch, ecorr[owner] ** 2) if ecorr.any() else None
        if pulsar.ecorr:
            is_fitted = np.isin(names, list(values))[backend]
            own = np.where(is_fitted & (epoch >= 0), epoch + len(pulsar.ecorr.variance), -1)
            layers = np.where(is_fitted, -1, np.atleast_2d(pulsar.ecorr.epoch))
            layers[0, is_fitted] = own[is_fitted]
            variance = np.append(pulsar.ecorr.variance, ecorr[owner] ** 2)
            shared = Ecorr(layers.reshape(pulsar.ecorr.epoch.shape), variance)
        return replace(
            pulsar,
            white_variance=efac[backend] ** 2 * pulsar.white_variance + equad[backend] ** 2,
            ecorr=shared,
            processes=pulsar.processes + (FOUND_DM,) * self.has_dm,
            bare_backends=None,
        )


def fit_white(pulsar: Pulsar) -> WhiteFit:
    """For a pulsar with residuals and `bare_backends`. Its stated processes, red noise apart, stay fixed."""
    arrays = pulsar.toas, pulsar.residuals, pulsar.white_variance, pulsar.design, pulsar.bare_backends
    others = [p for p in pulsar.processes if p.name != "red"]
    key = fingerprint(*arrays, pulsar.radio_mhz, *(p.weight for p in others)), *others
    return pulsar.memory.recall("white", key, lambda: _fitted(pulsar))


def _fitted(pulsar: Pulsar) -> WhiteFit:
    names, _, _, owner = _grouped(pulsar)
    model = _Components(pulsar, with_dm=False)
    sizes, best = model.maximum(model.start)
    has_dm = False
    if (
        not any(process.name.partition(":")[0] == "dm" for process in pulsar.processes)
        and np.ptp(pulsar.radio_mhz) > 1
    ):
        fuller = _Components(pulsar, with_dm=True)
        others, value = fuller.maximum(np.append(sizes, fuller.start[len(sizes) :]))
        if has_dm := bool(value > best + DM_GAIN):
            sizes = others
    values = np.sqrt(sizes[: 3 * len(names)].reshape(3, -1).T * model.units)
    values[:, 2] *= np.isin(np.arange(len(names)), owner)
    return WhiteFit(names, values, has_dm)


def unit_laws(frequencies: Floats) -> Floats:
    """The variances in s² of a power law of A = 1 at each of the `SLOPES`, (2 n_frequencies, n_slopes)."""
    return np.array([PowerLaw(0, slope).variances(frequencies) for slope in SLOPES]).T


def _grouped(pulsar: Pulsar) -> tuple[tuple[str, ...], Ints, Ints, Ints]:
    """The backends; each TOA's backend, and its epoch or −1; and each epoch's backend."""
    names, backend = np.unique(np.asarray(pulsar.bare_backends), return_inverse=True)
    epoch = np.full(pulsar.n_toas, -1)
    owner: list[int] = []
    for index in range(len(names)):
        rows = np.flatnonzero(backend == index)
        own = epochs_of(pulsar.toas[rows])
        shared = np.bincount(own)[own] > 1
        distinct, numbers = np.unique(own[shared], return_inverse=True)
        epoch[rows[shared]] = len(owner) + numbers
        owner += [index] * len(distinct)
    return tuple(names.tolist()), backend, epoch, np.array(owner, int)


class _Components:
    """θ holds each backend's EFAC², then EQUAD² and ECORR² in `units`, and then the power laws' sizes."""

    def __init__(self, pulsar: Pulsar, with_dm: bool) -> None:
        names, backend, epoch, owner = _grouped(pulsar)
        count, variance = len(names), pulsar.white_variance
        typical = np.bincount(backend) / np.bincount(backend, 1 / variance)
        self.units = np.column_stack([np.ones(count), typical, typical])
        member, rows = np.eye(count)[backend], np.flatnonzero(epoch >= 0)
        self._diagonals = np.hstack([member * variance[:, None], member * typical])
        self._shared = np.eye(count)[owner] * typical
        self._epochs = scipy.sparse.csr_array(
            (np.ones(len(rows)), (epoch[rows], rows)), shape=(len(owner), len(epoch))
        )
        error = np.sqrt(variance)[:, None]
        timing = column_space(pulsar.design / error)
        residuals = np.asarray(pulsar.residuals)[:, None] / error
        self._residuals = error * (residuals - timing @ (timing.T @ residuals))
        stated = replace(
            pulsar, processes=tuple(p for p in pulsar.processes if p.name != "red"), wideband=None
        )
        self._fixed, self._n_timing = np.hstack([timing * error, stated.process_basis()]), timing.shape[1]
        bases, spectra = [], []
        for process in [NoiseProcess("red", PowerLaw(0, 0)), *[FOUND_DM] * with_dm]:
            basis = stated.unit_basis(process) / error
            left = np.sum((basis - timing @ (timing.T @ basis)) ** 2, axis=0) + 1e-9 * np.sum(
                basis**2, axis=0
            )
            laws = unit_laws(pulsar.frequencies(process))
            bases.append(basis * error)
            spectra.append(laws / (left @ laws))  # a size of 1 is as strong as the white noise
        self._basis, self._spectra = np.hstack(bases), scipy.linalg.block_diag(*spectra)
        others = 2 * count + self._spectra.shape[1]
        self._least = np.append(np.where(np.bincount(backend) < FEW_TOAS, 1, LEAST_EFAC**2), [1e-6] * others)
        self.start = np.concatenate(
            [np.ones(count), np.full(2 * count, 0.1), np.full(others - 2 * count, 100)]
        )

    def maximum(self, sizes: Floats) -> tuple[Floats, float]:
        """The θ of the highest ln L, and that ln L."""
        for _ in range(ROUGH_STEPS):  # Fellner and Schall's step crosses decades, which Newton's does not
            _, seen, expected, _ = self._derivatives(sizes)
            sizes = np.maximum(sizes * seen / np.maximum(expected, 1e-12), self._least)
        value, seen, expected, information = self._derivatives(sizes)
        for _ in range(MOST_STEPS):
            scale = np.sqrt(np.maximum(np.diag(information), 1e-30))
            root = np.linalg.cholesky(information / np.outer(scale, scale) + 1e-6 * np.eye(len(scale)))
            gradient = (seen - expected) / 2 * (expected > 1e-9)
            bounds = ((self._least - sizes) * scale, (100 * sizes + 10) * scale)
            step = (
                scipy.optimize.lsq_linear(root.T, np.linalg.solve(root, gradient / scale), bounds, "bvls").x
                / scale
            )
            while step @ gradient > PRECISION:
                trial = self._derivatives(np.maximum(sizes + step, self._least))
                if trial[0] > value:
                    break
                step /= 3
            else:
                break
            sizes, (value, seen, expected, information) = np.maximum(sizes + step, self._least), trial
        return sizes, value

    def _derivatives(self, sizes: Floats) -> tuple[float, Floats, Floats, Floats]:
        """ln L; rᵀ P V_k P r and tr(P V_k), whose difference is twice its gradient; and the information."""
        count, epochs = len(self.units), self._epochs
        weight = 1 / (self._diagonals @ sizes[: 2 * count])
        shared, sums = self._shared @ sizes[2 * count : 3 * count], epochs @ weight
        shrink = shared / (1 + shared * sums)

        def white(columns: Floats) -> Floats:  # N⁻¹ x
            weighted = columns * weight[:, None]
            return weighted - weight[:, None] * (epochs.T @ (shrink[:, None] * (epochs @ weighted)))

        variances = self._spectra @ sizes[3 * count :]
        columns = np.hstack([self._fixed, self._basis * np.sqrt(variances)])
        weighted = white(columns)
        gram = columns.T @ weighted
        gram[np.diag_indices_from(gram)] = np.diag(gram) * (1 + 1e-13) + (
            np.arange(len(gram)) >= self._n_timing
        )
        inverse = scipy.linalg.solve_triangular(np.linalg.cholesky(gram), np.eye(len(gram)), lower=True)
        fitted = weighted @ inverse.T  # P = N⁻¹ − fitted fittedᵀ

        def precision(columns: Floats) -> Floats:
            return white(columns) - fitted @ (fitted.T @ columns)

        pull = precision(self._residuals)
        log_det = np.log1p(shared * sums).sum() - np.log(weight).sum() - 2 * np.log(np.diag(inverse)).sum()
        pushes = np.hstack(
            [
                self._diagonals * pull,
                epochs.T @ (self._shared * (epochs @ pull)),
                self._basis @ (self._spectra * (self._basis.T @ pull)),
            ]
        )
        traces = [
            (weight - weight**2 * (epochs.T @ shrink) - np.sum(fitted**2, axis=1)) @ self._diagonals,
            (sums / (1 + shared * sums) - np.sum((epochs @ fitted) ** 2, axis=1)) @ self._shared,
            (1 - np.sum(inverse**2, axis=0)[-len(variances) :]) / variances @ self._spectra,
        ]
        value = -(np.vdot(self._residuals, pull) + log_det) / 2
        return float(value), pull[:, 0] @ pushes, np.concatenate(traces), pushes.T @ precision(pushes) / 2
