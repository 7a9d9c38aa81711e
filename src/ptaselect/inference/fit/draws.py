"""The background as each pulsar sees it, over a few draws that stand for a fit's whole posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptaselect.inference.fit.projection import Basis, project
from ptaselect.inference.forecast.signal_modes import Modes
from ptaselect.model.pulsar import Pulsar, positions_of
from ptaselect.model.sky import hellings_downs
from ptaselect.model.units import Floats

#: `DRAWS` are picked from a pool of evenly spaced ones. A large array gets fewer, to keep to `MOST_ENTRIES`.
POOL, DRAWS = 256, 16
#: The most entries that the draws' covariance matrices have together.
MOST_ENTRIES = 7000**2


@dataclass(frozen=True, eq=False)
class NoiseDraws:
    """Draws (n, 2) of log10 A and γ."""

    own: Mapping[str, Mapping[str, Floats]]  #: by pulsar and process; other pulsars keep their noise
    backgrounds: Floats


def drawn_modes(pulsars: Sequence[Pulsar], draws: NoiseDraws, n_frequencies: int) -> Modes:
    """One group of modes for each picked draw, on the harmonics of these pulsars' span."""
    roots = _pooled_roots(pulsars, draws, Basis.of(pulsars, n_frequencies))
    count = int(np.clip(MOST_ENTRIES // (len(pulsars) * 2 * n_frequencies) ** 2, 1, DRAWS))
    positions = positions_of(pulsars)
    picked = _representative(_pair_information(roots, positions), count)
    basis, values, _ = np.linalg.svd(roots[picked])
    return Modes(positions, basis, values**2, count)


def _pooled_roots(pulsars: Sequence[Pulsar], draws: NoiseDraws, basis: Basis) -> Floats:
    """√φ R_a with B_a = R_a R_aᵀ under each pulsar's own noise, (POOL, n_pulsars, Fourier column, mode)."""
    pool, width = (2 * np.arange(POOL) + 1) * len(draws.backgrounds) // (2 * POOL), 2 * basis.n_common
    roots = np.empty((POOL, len(pulsars), width, width))
    for index, pulsar in enumerate(pulsars):
        own = draws.own.get(pulsar.name, {})
        projected = project(pulsar, basis, own)
        if own:
            points = np.stack([own[process][pool] for process in projected.processes], axis=1)
            roots[:, index] = [projected.whitened(drawn, width)[0] for drawn in projected.variances(points).T]
        else:
            roots[:, index] = projected.root.T
    roots *= np.sqrt(basis.variances(draws.backgrounds[pool]))[:, None, :, None]
    return roots


def _pair_information(roots: Floats, positions: Floats) -> Floats:
    """`Modes.pair_information` of each draw, flattened."""
    overlap, unit = (
        hellings_downs(positions @ positions.T) * (1 - np.eye(len(positions))),
        np.eye(roots.shape[-1]),
    )
    information = []
    for draw in roots:
        power = draw @ draw.mT
        flat = np.linalg.solve(unit + power, power).reshape(len(draw), -1)
        information.append(np.ravel(overlap**2 * (flat @ flat.T)))
    return np.array(information)


def _representative(information: Floats, count: int) -> list[int]:
    """Draws whose mean is near that of all, for every pair and for their sum.

    Random ones would need far more.
    """
    total = information.sum(axis=1, keepdims=True)
    features = np.hstack([information / np.linalg.norm(information.mean(axis=0)), total / total.mean()])
    features -= features.mean(axis=0)
    products = np.nan_to_num(features @ features.T)
    picked: list[int] = []
    for _ in range(3 * count):  # each place is filled, and then offered twice more
        picked = picked[len(picked) == count :]
        distance = np.diag(products) + 2 * products[picked].sum(axis=0)
        distance[picked] = np.inf
        picked.append(int(np.argmin(distance)))
    return picked
