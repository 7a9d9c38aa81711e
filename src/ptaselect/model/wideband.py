"""The TOAs of a wideband pulsar on their own, for code that knows nothing of DM measurements."""

from dataclasses import replace

import numpy as np

from ptaselect.model.projection import DESIGN_RANK_TOLERANCE, span_of
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats


def toa_design(pulsar: Pulsar) -> Floats:
    """The part of the timing model that no DM measurement fixes, (n_toas, n_columns)."""
    return toa_model(replace(pulsar, processes=()))[0]


def toa_model(pulsar: Pulsar) -> tuple[Floats, Floats]:
    """The design matrix and the F √φ of the TOAs, given that each DM measurement's residual is zero.

    What the measurements fix of the timing model becomes Gaussian noise, and what they reveal of a process
    is taken out of it. For achromatic signals, this model has the same inner product as the whole one.
    """
    basis, measured = pulsar.process_basis(), pulsar.wideband
    if measured is None:
        return pulsar.design, basis
    weight = measured.variance[:, None] ** -0.5
    norms = np.linalg.norm(measured.design * weight, axis=0)
    seen = norms > 0
    delays = pulsar.design[:, seen] / norms[seen]
    dms = measured.design[:, seen] * weight / norms[seen]
    left, values, right = np.linalg.svd(dms, full_matrices=len(dms) < seen.sum())
    rank = np.count_nonzero(values > DESIGN_RANK_TOLERANCE * values.max(initial=1))
    left, fixed = left[:, :rank], delays @ right[:rank].T / values[:rank]
    unseen = span_of(delays @ right[rank:].T / (np.linalg.norm(delays) or 1))

    in_toas, in_dms = basis[: pulsar.n_toas], basis[pulsar.n_toas :] * weight
    absorbed = left.T @ in_dms
    root = np.asarray(np.linalg.qr(np.vstack([in_dms - left @ absorbed, np.eye(basis.shape[1])]), mode="r"))
    hidden = np.linalg.solve(root.T, (in_toas - fixed @ absorbed).T).T
    return np.hstack([pulsar.design[:, ~seen], unseen]), np.hstack([hidden, fixed])
