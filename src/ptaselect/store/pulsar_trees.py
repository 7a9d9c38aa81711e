"""Pulsars as the flat arrays of a result file, and back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ptaselect.model.pulsar import Ecorr, NoiseProcess, Pulsar, Wideband
from ptaselect.model.spectra import Excess, PowerLaw
from ptaselect.model.units import Tree

NO_SPECTRUM = PowerLaw(np.nan, np.nan)


def describe(pulsars: Sequence[Pulsar]) -> Tree:
    """One value per pulsar. Red noise is NaN where there is none."""
    red = [next((n.spectrum for n in p.processes if n.name == "red"), NO_SPECTRUM) for p in pulsars]
    return {
        **{
            name: [getattr(p, name) for p in pulsars]
            for name in ("name", "position", "n_toas", "span", "rms")
        },
        "red_log10_A": [spectrum.log10_A for spectrum in red],
        "red_gamma": [spectrum.gamma for spectrum in red],
    }


def to_tree(pulsars: Sequence[Pulsar]) -> Tree:
    """All but residuals and backends. Whatever has a length of its own is joined, in pulsar order."""
    ecorrs = [p.ecorr or Ecorr(np.full(p.n_toas, -1), np.empty(0)) for p in pulsars]
    layers = [np.atleast_2d(ecorr.epoch) for ecorr in ecorrs]
    measured = [p.wideband or Wideband(np.empty(0, int), np.empty(0), np.empty(0)) for p in pulsars]
    backgrounds = [p.background or NO_SPECTRUM for p in pulsars]
    return {
        **describe(pulsars),
        "tabulated": [p.tabulated for p in pulsars],
        "n_parameters": [p.design.shape[1] for p in pulsars],
        "n_epochs": [len(ecorr.variance) for ecorr in ecorrs],
        **processes_tree(pulsars),
        "toas": np.concatenate([p.toas for p in pulsars]),
        "white_variance": np.concatenate([p.white_variance for p in pulsars]),
        "radio_mhz": np.concatenate([p.radio_mhz for p in pulsars]),
        "design": np.concatenate([p.design.ravel() for p in pulsars]),
        "ecorr_epoch": np.concatenate([epochs[0] for epochs in layers]),
        "n_ecorr_overlaps": [len(epochs) - 1 for epochs in layers],
        "ecorr_overlaps": np.concatenate([epochs[1:].ravel() for epochs in layers]),
        "ecorr_variance": np.concatenate([ecorr.variance for ecorr in ecorrs]),
        "wideband": {
            "n_measurements": [len(dms.toa) for dms in measured],
            **{
                name: np.concatenate([getattr(dms, name).ravel() for dms in measured])
                for name in ("toa", "variance", "design")
            },
        },
        "background": [(spectrum.log10_A, spectrum.gamma) for spectrum in backgrounds],
    }


def processes_tree(pulsars: Sequence[Pulsar]) -> Tree:
    """The entries of `to_tree` that hold the noise processes."""
    processes = [process for p in pulsars for process in p.processes]
    weights = [np.empty(0) if process.weight is None else process.weight for process in processes]
    less = [p.spectrum.less if isinstance(p.spectrum, Excess) else NO_SPECTRUM for p in processes]
    return {
        "n_processes": [len(p.processes) for p in pulsars],
        "processes": {
            "name": np.array([process.name for process in processes], str),
            "log10_A": [process.spectrum.log10_A for process in processes],
            "gamma": [process.spectrum.gamma for process in processes],
            "less_log10_A": [spectrum.log10_A for spectrum in less],
            "less_gamma": [spectrum.gamma for spectrum in less],
            "chromatic_index": [process.chromatic_index for process in processes],
            "n_frequencies": [process.n_frequencies for process in processes],
            "span": [process.span or np.nan for process in processes],
            "n_multiples": np.array([len(process.multiples or ()) for process in processes], int),
            "multiples": np.array([value for process in processes for value in process.multiples or ()]),
            "n_weights": np.array([len(weight) for weight in weights], int),
            "weight": np.concatenate([np.empty(0), *weights]),
        },
    }


def from_tree(tree: Tree) -> list[Pulsar]:
    """The inverse of `to_tree`. A file may lack the entries for terms that its version did not model."""
    n_toas = tree["n_toas"]
    toas, white, radio, epoch = (
        split(tree[name], n_toas) for name in ("toas", "white_variance", "radio_mhz", "ecorr_epoch")
    )
    design = split(tree["design"], n_toas * tree["n_parameters"])
    shared = split(tree["ecorr_variance"], tree["n_epochs"])
    if "ecorr_overlaps" in tree:
        overlaps = split(tree["ecorr_overlaps"], n_toas * tree["n_ecorr_overlaps"])
        epoch = [
            np.append(first, rest).reshape(-1, len(first)) if len(rest) else first
            for first, rest in zip(epoch, overlaps, strict=True)
        ]
    processes = _processes(tree["processes"])
    wideband = _wideband(tree["wideband"], tree["n_parameters"]) if "wideband" in tree else {}
    backgrounds = tree.get("background", np.full((len(n_toas), 2), np.nan)).tolist()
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
            background=None if np.isnan(backgrounds[a][0]) else PowerLaw(*backgrounds[a]),
            wideband=wideband.get(a),
        )
        for a, name in enumerate(tree["name"])
    ]


def _processes(stored: Tree) -> Iterator[NoiseProcess]:
    count = len(stored["name"])
    weights, multiples = (
        split(stored.get(name, np.empty(0)), stored.get(lengths, [0] * count))
        for name, lengths in (("weight", "n_weights"), ("multiples", "n_multiples"))
    )
    for index in range(count):
        row = {name: stored[name][index].item() for name in stored.keys() - {"weight", "multiples"}}
        law = row["log10_A"], row["gamma"]
        less = PowerLaw(row.get("less_log10_A", np.nan), row.get("less_gamma", np.nan))
        yield NoiseProcess(
            row["name"],
            PowerLaw(*law) if np.isnan(less.gamma) else Excess(*law, less),
            row["chromatic_index"],
            row["n_frequencies"],
            span=row["span"] if row.get("span", 0) > 0 else None,
            weight=weights[index] if len(weights[index]) else None,
            multiples=tuple(multiples[index].tolist()) or None,
        )


def _wideband(stored: Tree, n_parameters: np.ndarray) -> dict[int, Wideband]:
    counts = stored["n_measurements"]
    toa, variance = split(stored["toa"], counts), split(stored["variance"], counts)
    design = split(stored["design"], counts * n_parameters)
    return {a: Wideband(toa[a], variance[a], design[a].reshape(n, -1)) for a, n in enumerate(counts) if n}


def split(joined: np.ndarray, lengths: Sequence[int]) -> list[np.ndarray]:
    """Cut the last axis into pieces of these lengths."""
    return np.split(joined, np.cumsum(lengths)[:-1], axis=-1)


def data_set_tree(pulsar: Pulsar) -> Tree:
    """One data set, with its residuals."""
    observed = {
        "release": [pulsar.release],
        "timing": [pulsar.timing],
        "fitted": list(pulsar.fitted) or None,
        "sampled": list(pulsar.sampled) or None,
        "residuals": pulsar.residuals,
        "bare_backends": pulsar.bare_backends,
        "backends": pulsar.backends,
        "period": pulsar.period and [pulsar.period],
        "dm_residuals": pulsar.wideband and pulsar.wideband.residuals,
    }
    return to_tree([pulsar]) | {name: values for name, values in observed.items() if values is not None}


def data_set_from(tree: Tree) -> Pulsar:
    """The inverse of `data_set_tree`."""
    (pulsar,) = from_tree(tree)
    return replace(
        pulsar,
        release=str(tree["release"][0]),
        timing=str(tree.get("timing", [""])[0]),
        fitted=tuple(map(str, tree.get("fitted", ()))),
        sampled=tuple(map(str, tree.get("sampled", ()))),
        residuals=tree.get("residuals"),
        bare_backends=tree.get("bare_backends"),
        backends=tree.get("backends"),
        period=float(tree["period"][0]) if "period" in tree else None,
        wideband=pulsar.wideband and replace(pulsar.wideband, residuals=tree.get("dm_residuals")),
    )


def as_arrays(tree: Tree) -> Tree:
    """The tree as it comes back from a file."""
    return {name: as_arrays(v) if isinstance(v, dict) else np.asarray(v) for name, v in tree.items()}
