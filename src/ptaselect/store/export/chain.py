"""A posterior as PTMCMCSampler writes it."""

import io
from collections.abc import Mapping, Sequence

import numpy as np

from ptaselect.model.units import Floats


def chain_files(
    draws: Mapping[str, Floats], priors: Mapping[str, Sequence[float]], ln_likelihood: Floats
) -> dict[str, bytes]:
    """By name. The free parameters are in enterprise's order, and the sampler's four columns follow.

    These are ln posterior, ln L, the share of steps so far that moved, and 1 for a run at one temperature.
    """
    names = sorted(priors)
    values = np.column_stack([draws[name] for name in names])
    ln_prior = -sum(np.log(high - low) for low, high in priors.values())
    moves = np.cumsum(np.diff(values, axis=0, prepend=values[:1]).any(axis=1))
    accepted = moves / np.maximum(np.arange(len(values)), 1)
    rows = np.column_stack([values, ln_likelihood + ln_prior, ln_likelihood, accepted, np.ones(len(values))])
    text = io.BytesIO()
    np.savetxt(text, rows, ["%.10f"] * len(names) + ["%f"] * 4, delimiter="\t")
    lines = {
        "pars.txt": names,
        "priors.txt": [f"{name}:Uniform(pmin={priors[name][0]}, pmax={priors[name][1]})" for name in names],
    }
    return {"chain_1.txt": text.getvalue()} | {n: "\n".join([*own, ""]).encode() for n, own in lines.items()}
