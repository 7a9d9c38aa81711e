"""Pulsars as the flat arrays of a result file, and back."""

from collections.abc import Sequence

import numpy as np

from ptaselect.model.pulsar import Ecorr, NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.result_files import Tree


def describe(pulsars: Sequence[Pulsar]) -> Tree:
    """One value per pulsar. Red noise is NaN where there is none."""
    none = PowerLaw(np.nan, np.nan)
    red = [next((n.spectrum for n in p.processes if not n.chromatic_index), none) for p in pulsars]
    return {
        **{
            name: [getattr(p, name) for p in pulsars]
            for name in ("name", "position", "n_toas", "span", "rms")
        },
        "red_log10_A": [spectrum.log10_A for spectrum in red],
        "red_gamma": [spectrum.gamma for spectrum in red],
    }


def to_tree(pulsars: Sequence[Pulsar]) -> Tree:
    """All but the residuals. Whatever has a length of its own is joined end to end, in pulsar order."""
    ecorrs = [p.ecorr or Ecorr(np.full(p.n_toas, -1), np.empty(0)) for p in pulsars]
    processes = [process for p in pulsars for process in p.processes]
    return {
        **describe(pulsars),
        "tabulated": [p.tabulated for p in pulsars],
        "n_parameters": [p.design.shape[1] for p in pulsars],
        "n_epochs": [len(ecorr.variance) for ecorr in ecorrs],
        "n_processes": [len(p.processes) for p in pulsars],
        "toas": np.concatenate([p.toas for p in pulsars]),
        "white_variance": np.concatenate([p.white_variance for p in pulsars]),
        "radio_mhz": np.concatenate([p.radio_mhz for p in pulsars]),
        "design": np.concatenate([p.design.ravel() for p in pulsars]),
        "ecorr_epoch": np.concatenate([ecorr.epoch for ecorr in ecorrs]),
        "ecorr_variance": np.concatenate([ecorr.variance for ecorr in ecorrs]),
        "processes": {
            "name": np.array([process.name for process in processes], str),
            "log10_A": [process.spectrum.log10_A for process in processes],
            "gamma": [process.spectrum.gamma for process in processes],
            "chromatic_index": [process.chromatic_index for process in processes],
            "n_frequencies": [process.n_frequencies for process in processes],
        },
    }


def from_tree(tree: Tree) -> list[Pulsar]:
    """The inverse of `to_tree`."""
    n_toas, stored = tree["n_toas"], tree["processes"]
    toas, white, radio, epoch = (
        split(tree[name], n_toas) for name in ("toas", "white_variance", "radio_mhz", "ecorr_epoch")
    )
    design = split(tree["design"], n_toas * tree["n_parameters"])
    shared = split(tree["ecorr_variance"], tree["n_epochs"])
    columns = (
        stored[name].tolist() for name in ("name", "log10_A", "gamma", "chromatic_index", "n_frequencies")
    )
    processes = (NoiseProcess(name, PowerLaw(a, g), i, n) for name, a, g, i, n in zip(*columns, strict=True))
    return [
        Pulsar(
            name=str(name),
            position=tree["position"][a],
            toas=toas[a],
            white_variance=white[a],
            radio_mhz=radio[a],
            design=design[a].reshape(n_toas[a], -1),
            processes=tuple(next(processes) for _ in range(tree["n_processes"][a])),
            ecorr=Ecorr(epoch[a], shared[a]) if len(shared[a]) else None,
            tabulated=bool(tree["tabulated"][a]),
        )
        for a, name in enumerate(tree["name"])
    ]


def split(joined: np.ndarray, lengths: Sequence[int]) -> list[np.ndarray]:
    """Cut the last axis into pieces of these lengths."""
    return np.split(joined, np.cumsum(lengths)[:-1], axis=-1)
