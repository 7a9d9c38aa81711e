"""Which TOAs belong to one observation."""

import numpy as np

from ptaselect.model.units import Floats, Ints

#: TOAs less than this many seconds after an epoch's first belong to it, as in enterprise.
EPOCH_SECONDS = 1.0


def epochs_of(toas: Floats) -> Ints:
    """Each TOA's epoch, counted from 0 in order of time."""
    order = np.argsort(toas, kind="stable")
    ordered = toas[order]
    following = np.searchsorted(ordered, ordered + EPOCH_SECONDS).tolist()
    opens = np.zeros(len(toas), np.int64)
    first = 0
    while first < len(toas):
        opens[first] = 1
        first = following[first]
    epochs = np.empty_like(opens)
    epochs[order] = np.cumsum(opens) - 1
    return epochs
