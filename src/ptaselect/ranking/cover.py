"""The pulsars that serve several sources at once, by integer programming."""

from typing import Any

import numpy as np
import scipy

from ptaselect.model.units import Floats

#: The solver may miss a limit by a millionth, so it is asked for more.
MARGIN = 2e-6
#: It stops after this many branches, which unlike a time is the same on every machine.
MOST_NODES = 2000


def fewest(shares: Floats, level: float, start: tuple[int, ...]) -> tuple[list[int], bool]:
    """The smallest set that holds `level` of every column of `shares` (n_pulsars, n_sources).

    Of several such sets it is the one with the highest mean share. The flag says if that is proved.
    """
    if level + MARGIN >= 1:
        return list(range(len(shares))), True
    needs = scipy.optimize.LinearConstraint(shares.T, level + MARGIN)
    return _solved(1 - shares.mean(axis=1) / 2, needs, len(shares), start)


def fairest(shares: Floats, size: int, start: tuple[int, ...]) -> tuple[list[int], bool]:
    """The `size` pulsars whose share is highest for the source that they serve worst."""
    count, n_sources = shares.shape
    rows = np.block([[shares.T, -np.ones((n_sources, 1))], [np.ones((1, count)), 0]])
    needs = scipy.optimize.LinearConstraint(rows, [0] * n_sources + [size], [np.inf] * n_sources + [size])
    return _solved(np.append(np.zeros(count), -1), needs, count, start)


def _solved(costs: Floats, needs: Any, count: int, start: tuple[int, ...]) -> tuple[list[int], bool]:
    """The first `count` unknowns say which pulsars are taken."""
    places = np.arange(len(costs))
    result = scipy.optimize.milp(
        costs,
        constraints=needs,
        integrality=places < count,
        bounds=scipy.optimize.Bounds(np.isin(places, start), 1),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 1e-6},
    )
    return np.flatnonzero(result.x[:count] > 0.5).tolist(), bool(result.success)
