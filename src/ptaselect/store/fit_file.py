"""A joint fit as a result file, and under enterprise's parameter names."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.inference.fit.convergence import Convergence
from ptaselect.inference.fit.ensembles import CHAINS
from ptaselect.inference.fit.joint import FitSettings, JointFit
from ptaselect.inference.fit.white import WhiteFit
from ptaselect.model.compression import Basis
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES
from ptaselect.model.units import Floats
from ptaselect.store.result_files import Result, read_result

STAGE = "fit"
_FIELDS = ("log10_A", "gamma")
_SIGNALS = {"red": "red_noise", "dm": "dm_gp", "chromatic": "chrom_gp"}


def signal_name(pulsar: str, process: str) -> str:
    """enterprise's name of a pulsar's process. HDF5 would take a slash for a group."""
    kind, _, release = process.partition(":")
    return "_".join(filter(None, [pulsar, release, _SIGNALS.get(kind, kind)])).replace("/", "_")


def named_draws(fit: JointFit) -> dict[str, Floats]:
    signals = {signal_name(name, process): v for name, own in fit.own.items() for process, v in own.items()}
    return {
        f"{signal}_{field}": column.copy()
        for signal, draws in (signals | {"gw": fit.common}).items()
        for field, column in zip(_FIELDS, draws.T, strict=True)
    }


def noise_dictionary(fit: JointFit) -> dict[str, float]:
    """The medians, with the numbers of frequencies that they hold for, and any fitted white noise."""
    values = {key: float(np.median(draws)) for key, draws in named_draws(fit).items()}
    for signal in (signal_name(name, "red") for name in fit.own):
        values |= {f"{signal}_components": fit.basis.n_red, f"{signal}_Tspan": fit.basis.span}
    for label, white in fit.white.items():
        name = label if label in fit.own else label.rpartition(":")[0]
        values |= white_values(white, f"{name}_")
        if white.has_dm and "dm" in fit.own[name]:
            values[f"{signal_name(name, 'dm')}_components"] = INTRINSIC_FREQUENCIES
    return dict(sorted(values.items()))


def white_values(white: WhiteFit, prefix: str = "") -> dict[str, float]:
    values: dict[str, float] = {}
    for backend, (efac, equad, ecorr) in zip(white.backends, white.values.tolist(), strict=True):
        stem = prefix + (backend and f"{backend}_")
        values |= {f"{stem}efac": efac, f"{stem}log10_tnequad": float(np.log10(equad))}
        if ecorr:
            values[f"{stem}log10_ecorr"] = float(np.log10(ecorr))
    return values


def to_result(fit: JointFit) -> Result:
    parameters = {
        **asdict(fit.settings),
        **asdict(fit.convergence),
        "converged": fit.converged,
        "chains": CHAINS,
        **({} if fit.timing is None else {"timing": fit.timing}),
        "span": fit.basis.span,
        "origin": fit.basis.origin,
        "red_frequencies": fit.basis.n_red,
        "processes": {name: list(own) for name, own in fit.own.items()},
        "white": {name: asdict(w) | {"values": w.values.tolist()} for name, w in fit.white.items()},
    }
    signatures = {signal_name(name, "signature"): signature for name, signature in fit.signatures.items()}
    return Result(STAGE, parameters, {"draws": named_draws(fit), "signatures": signatures})


def from_result(result: Result) -> JointFit:
    given, stored = result.parameters, result.data

    def draws(signal: str) -> Floats:
        return np.column_stack([stored["draws"][f"{signal}_{field}"] for field in _FIELDS])

    return JointFit(
        settings=FitSettings(
            given["fixed"],
            tuple(given["free"]),
            given["n_common"],
            given["seed"],
            given.get("bad_data", "keep"),
        ),
        basis=Basis(given["span"], given["origin"], given["n_common"]),
        own={name: {p: draws(signal_name(name, p)) for p in own} for name, own in given["processes"].items()},
        common=draws("gw"),
        convergence=Convergence(given["r_hat"], given["effective_samples"]),
        converged=given["converged"],
        white={
            n: WhiteFit(tuple(w["backends"]), np.array(w["values"]), w["has_dm"])
            for n, w in given["white"].items()
        },
        signatures={
            name: stored["signatures"][signal_name(name, "signature")] for name in given["processes"]
        },
        timing=tuple(given["timing"]) if "timing" in given else None,
    )


def read_fit(path: Path) -> JointFit:
    result = read_result(path)
    if result.stage != STAGE:
        raise InputError(f"{path}: holds a {result.stage}, not a fit; give a file that `ptaselect fit` wrote")
    try:
        return from_result(result)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: the fit in it is incomplete; run `ptaselect fit` again") from None
