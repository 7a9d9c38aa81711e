"""The continuous-wave statistics of sections 2.4 and 3.3. A realization is one random source."""

import numpy as np

from ptaselect.model.continuous import BAND, normalised_snr_squared, optimal_snr_squared, random_source
from ptaselect.model.units import Tree
from ptaselect.study.batch import Batch


def cgw_shares(batch: Batch) -> Tree:
    """Eq. (21) for every pulsar: over the band, and at the study's own frequency."""
    shares = normalised_snr_squared(batch.totals, np.append(BAND, batch.parameters["frequency"]))
    return {"band": BAND[None], "band_shares": shares[None, :, :-1], "shares": shares[None, :, -1]}


def cgw_coverage(batch: Batch) -> Tree:
    """Eq. (22) with the real waveform: for the chosen subsets, and for a random subset of random size."""
    sources, random_subsets = [], []
    for realization in batch.realizations:
        rng = batch.stream("source", realization)
        sources.append(random_source(rng.uniform(BAND[0], BAND[-1]), rng))
        random_subsets.append(rng.permutation(len(batch.pulsars))[: rng.integers(1, len(batch.pulsars))])
    squared = np.column_stack([optimal_snr_squared(pulsar, sources) for pulsar in batch.totals])
    shares = [row / row.sum() for row in squared]
    return {
        "frequency": [source.frequency for source in sources],
        "coverage": [
            [row[m].sum() for m in sized] for row, sized in zip(shares, batch.subsets(), strict=True)
        ],
        "random_coverage": [row[members].sum() for row, members in zip(shares, random_subsets, strict=True)],
    }
