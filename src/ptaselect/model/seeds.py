"""Random streams that depend on what they are for, and on nothing else."""

import hashlib

import numpy as np


def stream(seed: int, *labels: str | int) -> np.random.Generator:
    """A generator fixed by the seed and the labels, such as (seed, "noise", dataset, realization)."""
    text = "\0".join(map(str, (seed, *labels)))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(text.encode()).digest()[:16]))
