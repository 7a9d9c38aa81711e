"""A pulsar's white noise as EFAC, EQUAD and ECORR by backend, whatever terms and fits it came from."""

from dataclasses import dataclass

import numpy as np

from ptaselect.model.epochs import epochs_of
from ptaselect.model.pulsar import Ecorr, Pulsar
from ptaselect.model.units import Floats, Ints

#: Variances that differ by less than this share are equal but for rounding.
ROUNDING = 1e-10

#: An ECORR in s, and the TOAs of each of its epochs.
Epochs = tuple[float, list[list[int]]]


@dataclass(frozen=True, eq=False)
class BackendNoise:
    """Variances are EFAC² σ² + EQUAD². A backend's ECORR is on its `shared_epochs`, as in enterprise."""

    errors: Floats  #: σ, (n_toas,) in s
    values: dict[str, tuple[float, float, float]]  #: by backend: EFAC, and EQUAD and ECORR in s, or 0
    #: The backends whose variances no one EFAC and EQUAD give. Their σ holds all of it.
    folded: tuple[str, ...] = ()
    further: tuple[Epochs, ...] = ()  #: ECORR on other epochs than the backends'


def backend_noise(pulsar: Pulsar) -> BackendNoise:
    """Of one data set. If its bare errors are not known, they are taken to be its white noise."""
    origin, backends = pulsar.known_origin(), pulsar.backend_of_each()
    errors = origin.errors.copy() if origin else np.sqrt(pulsar.white_variance)
    layers, values, folded = _epochs(pulsar.ecorr), {}, []
    for name in np.unique(backends).tolist():
        rows = np.flatnonzero(backends == name)
        if (line := _line(errors[rows] ** 2, pulsar.white_variance[rows])) is None:
            errors[rows], line = np.sqrt(pulsar.white_variance[rows]), (1.0, 0.0)
            folded.append(name)
        shared = _take(layers, shared_epochs(pulsar.toas, rows))
        values[name] = (line[0] ** 0.5, line[1] ** 0.5, shared**0.5)
    further: dict[tuple[int, float], list[list[int]]] = {}
    for index, layer in enumerate(layers):
        for members, variance in layer.items():
            further.setdefault((index, variance), []).append(list(members))
    return BackendNoise(errors, values, tuple(folded), tuple((v**0.5, e) for (_, v), e in further.items()))


def with_backend_noise(
    noise: BackendNoise, toas: Floats, backends: np.ndarray
) -> tuple[Floats, Ecorr | None]:
    """The inverse of `backend_noise`: each TOA's variance, and the ECORR."""
    variance, terms = np.empty(len(toas)), []
    for name, (efac, equad, ecorr) in noise.values.items():
        rows = np.flatnonzero(backends == name)
        variance[rows] = (efac * noise.errors[rows]) ** 2 + equad**2
        terms += [(ecorr, list(map(list, shared_epochs(toas, rows))))] if ecorr else []
    layers: list[Ints] = []
    variances: list[float] = []
    for ecorr, epochs in (*terms, *noise.further):
        for members in epochs:
            if (layer := next((each for each in layers if (each[members] < 0).all()), None)) is None:
                layers.append(layer := np.full(len(toas), -1))
            layer[members] = len(variances)
            variances.append(ecorr**2)
    if not layers:
        return variance, None
    return variance, Ecorr(np.array(layers) if layers[1:] else layers[0], np.array(variances))


def shared_epochs(toas: Floats, rows: Ints) -> list[tuple[int, ...]]:
    """The epochs of two TOAs or more among these rows."""
    return [members for members in _groups(rows, epochs_of(toas[rows])).values() if members[1:]]


def _groups(rows: Ints, labels: Ints) -> dict[int, tuple[int, ...]]:
    groups: dict[int, list[int]] = {}
    for row, label in zip(rows.tolist(), labels.tolist(), strict=True):
        groups.setdefault(label, []).append(row)
    return {label: tuple(members) for label, members in groups.items()}


def _epochs(ecorr: Ecorr | None) -> list[dict[tuple[int, ...], float]]:
    """For each layer, the variance of each epoch by its TOAs."""
    if ecorr is None:
        return []
    groups = (_groups(np.flatnonzero(layer >= 0), layer[layer >= 0]) for layer in np.atleast_2d(ecorr.epoch))
    return [
        {rows: float(ecorr.variance[e]) for e, rows in own.items() if ecorr.variance[e]} for own in groups
    ]


def _take(layers: list[dict[tuple[int, ...], float]], epochs: list[tuple[int, ...]]) -> float:
    """Remove these epochs from a layer that has them all with one variance, and give that, or else 0."""
    for layer in layers:
        variances = {layer.get(members, 0.0) for members in epochs}
        if len(variances) == 1 and (variance := variances.pop()):
            for members in epochs:
                del layer[members]
            return variance
    return 0.0


def _line(bare: Floats, variance: Floats) -> tuple[float, float] | None:
    """EFAC² and EQUAD², if there are such. Equal errors cannot tell them apart, and get an EFAC alone."""
    low, high = np.argmin(bare), np.argmax(bare)
    slope, offset = variance[low] / bare[low], 0.0
    if not np.allclose(slope * bare, variance, ROUNDING, 0) and bare[high] > bare[low]:
        slope = (variance[high] - variance[low]) / (bare[high] - bare[low])
        offset = variance[low] - slope * bare[low]
    fits = slope > 0 and offset >= 0 and np.allclose(slope * bare + offset, variance, ROUNDING, 0)
    return (float(slope), float(offset)) if fits else None
