"""The background as each pulsar sees it, over a few draws that stand for a fit's whole posterior."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.cores import all_cores
from ptaselect.inference.fit.correlations import distinct_overlap
from ptaselect.inference.fit.projection import project_data_sets
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import data_sets
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.spectra import variances
from ptaselect.model.units import Floats

#: `DRAWS` are picked from a pool of evenly spaced ones. A large array gets fewer, to keep to `MOST_ENTRIES`.
POOL, DRAWS = 192, 16
#: The most entries that the draws' covariance matrices have together.
MOST_ENTRIES = 7000**2


@dataclass(frozen=True, eq=False)
class NoiseDraws:
    """Draws (n, 2) of log10 A and γ."""

    own: Mapping[str, Mapping[str, Floats]]  #: by pulsar and process; other pulsars keep their noise
    backgrounds: Floats

    def at(self, indices: np.ndarray) -> "NoiseDraws":
        own = {name: {p: draws[indices] for p, draws in each.items()} for name, each in self.own.items()}
        return NoiseDraws(own, self.backgrounds[indices])


def pick(pulsars: Sequence[Pulsar], draws: NoiseDraws, n_frequencies: int) -> NoiseDraws:
    """A few draws that stand for all, in what they let these pulsars see."""
    pool = draws.at((2 * np.arange(POOL) + 1) * len(draws.backgrounds) // (2 * POOL))
    basis = Basis.of(pulsars, n_frequencies)
    gains = np.empty((POOL, len(pulsars), (2 * n_frequencies) ** 2), np.float32)

    def fill(index: int) -> None:
        root = drawn_roots(data_sets(pulsars[index]), pool, basis)
        power = root @ root.mT
        gains[:, index] = np.linalg.solve(np.eye(power.shape[-1]) + power, power).reshape(POOL, -1)

    with all_cores() as mapper:
        mapper(fill, range(len(pulsars)))
    overlap = distinct_overlap(positions_of(pulsars))
    information = (overlap**2 * (gains @ gains.mT)).reshape(POOL, -1)  # each draw's `Modes.pair_information`
    count = int(np.clip(MOST_ENTRIES // (len(pulsars) * 2 * n_frequencies) ** 2, 1, DRAWS))
    return pool.at(np.array(_representative(information, count)))


def drawn_modes(pulsars: Iterable[Pulsar], draws: NoiseDraws, basis: Basis) -> Modes:
    """One group of modes for each draw."""
    positions, roots = zip(
        *((p.position, drawn_roots(data_sets(p), draws, basis)) for p in pulsars), strict=True
    )
    vectors, values, _ = np.linalg.svd(np.stack(roots, axis=1))
    return Modes(np.array(positions), vectors, values**2, n_draws=len(vectors))


def drawn_roots(parts: Sequence[Pulsar], draws: NoiseDraws, basis: Basis) -> Floats:
    """√φ R in each draw, (n_draws, Fourier column, mode), where R Rᵀ is B of one pulsar's data sets."""
    own = draws.own.get(parts[0].name, {})
    projected = project_data_sets(parts, basis, own)
    noises = projected.stated[None]
    if own:
        noises = projected.variances(np.stack([own[name] for name in projected.processes], axis=1)).T
    batches = np.split(noises, range(DRAWS, len(noises), DRAWS))
    roots = np.concatenate([projected.whitened(batch, 2 * basis.n_common)[0] for batch in batches])
    return np.sqrt(variances(basis.common, draws.backgrounds))[:, :, None] * roots


def _representative(information: Floats, count: int) -> list[int]:
    """Draws whose mean is near that of all, for every pair and for their sum.

    Random ones would need far more.
    """
    total = information.sum(axis=1, keepdims=True)
    features = np.hstack(
        [information / (np.linalg.norm(information.mean(axis=0)) or 1), total / (total.mean() or 1)]
    )
    features -= features.mean(axis=0)
    products = features @ features.T
    picked: list[int] = []
    for _ in range(3 * count):  # each place is filled, and then offered twice more
        picked = picked[len(picked) == count :]
        distance = np.diag(products) + 2 * products[picked].sum(axis=0)
        distance[picked] = np.inf
        picked.append(int(np.argmin(distance)))
    return picked
