"""Finished studies of random numbers, in the shape that a config would give them."""

import numpy as np
import yaml
from snakemake.utils import update_config

from ptaselect.model.continuous import BAND
from ptaselect.model.seeds import stream
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.units import YEAR
from ptaselect.ranking.registry import METHODS
from ptaselect.readers.bundled import project_root
from ptaselect.study.config import STUDY_DEFAULTS, checked
from ptaselect.study.study_file import WHOLE_ARRAY, Study, subset_sizes

COUNT = 30


def settings(*overrides):
    """The quick config, with these YAML texts laid over it."""
    config = {}
    for name in ("datasets.yaml", "config.yaml"):
        update_config(config, yaml.safe_load((project_root() / "config" / name).read_text()))
    for text in overrides:
        update_config(config, yaml.safe_load(text))
    return checked(config)


def made_up(names=None, whole=50, **keys):
    """`whole` is the level of the whole array's values. A subset's are about half of its size."""
    background = {"log10_A": -14.5, "gamma": 13 / 3}
    given = (
        STUDY_DEFAULTS | {"dataset": "mock", "methods": ["snr-b", "random"], "background": background} | keys
    )
    rng, count, sizes = stream(1, repr(given)), given["realizations"], subset_sizes(given["sizes"])
    pulsars = {
        "name": np.array(names or [f"J{1000 + 7 * a}-{2000 + a}" for a in range(COUNT)]),
        "position": isotropic_positions(COUNT, rng),
        "n_toas": rng.integers(100, 900, COUNT),
        "span": np.full(COUNT, 10 * YEAR),
        "red_log10_A": rng.uniform(-16, -13, COUNT),
        "red_gamma": rng.uniform(1, 6, COUNT),
    }
    methods = given["methods"] + given["baselines"]
    rankings = {method: _ranking(method, count, sizes or [26], rng) for method in methods}
    levels = dict.fromkeys(methods, np.array(sizes or [26]) / 2) | {WHOLE_ARRAY: np.array([whole])}
    absent = {"none": levels, "cgw_shares": methods, "cgw_coverage": [WHOLE_ARRAY]}.get(
        given["statistic"], []
    )
    evaluations = {
        name: _evaluation(level, count, rng) for name, level in levels.items() if name not in absent
    }
    estimate = {name: rng.normal(value, 0.2, count) for name, value in background.items()}
    return Study(given, pulsars, estimate, rankings, evaluations)


def _ranking(method, count, sizes, rng):
    order = np.array([rng.permutation(COUNT)[: sizes[-1]] for _ in range(count)])
    ranked = sizes[-1:] if METHODS[method].nested else sizes
    members = np.array([[np.isin(range(COUNT), row[:size]) for size in ranked] for row in order])
    return {"order": order, "members": members, "fraction": np.sort(rng.random(order.shape))}


def _evaluation(level, count, rng):
    shape = (count, len(level))
    logs = ("ln_bf_curn", "ln_bf_systematics", "expected_curn", "expected_systematics", "ln_ratio")
    shares = rng.dirichlet(np.full(COUNT, 0.3), len(BAND)).T
    return {name: rng.normal(level, 1, shape) for name in logs} | {
        "coverage": rng.uniform(0.9, 1, shape),
        "random_coverage": rng.random(count),
        "band": BAND[None],
        "band_shares": shares[None],
        "shares": shares[None, :, 0],
    }
