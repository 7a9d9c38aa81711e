"""A joint fit as a result file, and under enterprise's parameter names."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.inference.checks.problems import REFITTED, TOAS_LEFT_OUT, Problem
from ptaselect.inference.fit.convergence import Convergence
from ptaselect.inference.fit.joint import FitSettings, JointFit
from ptaselect.inference.fit.model import CHAINS
from ptaselect.inference.fit.white import WhiteFit
from ptaselect.model.backend_noise import backend_noise
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import data_sets, label
from ptaselect.model.pulsar import DATA_SET_MARK, FITTED_MARK, Pulsar
from ptaselect.model.units import Floats
from ptaselect.store.result_files import Result, read_result

STAGE = "fit"
#: In s, for a backend that has no EQUAD, or whose TOAs share no epoch.
NO_TERM = 1e-10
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


def noise_dictionary(
    fit: JointFit, pulsars: Sequence[Pulsar], problems: Sequence[Problem] = ()
) -> dict[str, float]:
    """The red, DM and chromatic noise of `at_median`, any fitted white noise, and the common process.

    That white noise includes the backends that `problems` say were refitted.
    """
    values = {f"gw_{field}": getattr(fit.background, field) for field in _FIELDS}
    values["gw_components"] = fit.basis.n_common
    for pulsar in map(fit.at_median, pulsars):
        own = _process_values(pulsar, "red") | _by_release(pulsar, partial(_all_white, fit, problems))
        for kind in ("dm", "chromatic"):
            own |= _by_release(pulsar, partial(_process_values, kind=kind))
        own |= {f"{part.release}_{DATA_SET_MARK}": 1 for part in data_sets(pulsar) if part.release}
        values |= {f"{pulsar.name}_{key}": value for key, value in own.items()}
    return dict(sorted(values.items()))


def white_values(fit: JointFit, pulsar: Pulsar) -> dict[str, float]:
    """Its fitted white noise, by keys without its name."""
    return _by_release(
        pulsar, lambda part: _backend_values(fit.white[label(part)]) if label(part) in fit.white else {}
    )


def _all_white(fit: JointFit, problems: Sequence[Problem], part: Pulsar) -> dict[str, float]:
    if label(part) in fit.white:
        return _backend_values(fit.white[label(part)])
    values = _refitted(part, problems)
    known = {name: each for name, each in values.items() if each}
    return _backend_values(WhiteFit(tuple(known), np.array(list(known.values())), has_dm=False))


def _refitted(part: Pulsar, problems: Sequence[Problem]) -> dict[str, tuple[float, float, float] | None]:
    """The EFAC, EQUAD and ECORR of each refitted backend, or None if no such values give its noise."""
    names = {p.backend or "" for p in problems if (p.subject, p.action) == (label(part), REFITTED)}
    if not names:
        return {}
    noise = backend_noise(part)
    is_known = part.known_origin() is not None
    return {
        n: v if is_known and n not in noise.folded else None for n, v in noise.values.items() if n in names
    }


def beyond_dictionary(pulsars: Sequence[Pulsar], problems: Sequence[Problem]) -> list[str]:
    """The data sets whose mending a noise dictionary cannot hold."""
    subjects = [problem.subject for problem in problems if problem.action == TOAS_LEFT_OUT]
    parts = (part for pulsar in pulsars for part in data_sets(pulsar))
    return [label(p) for p in parts if label(p) in subjects or None in _refitted(p, problems).values()]


def _by_release(pulsar: Pulsar, values_of: Callable[[Pulsar], dict[str, float]]) -> dict[str, float]:
    """In a combination each key begins with its release, and comes without it too where that is clear."""
    each = {part.release: values_of(part) for part in data_sets(pulsar)}
    counts = Counter(key for values in each.values() for key in values)
    prefixes = tuple(f"{release}_" for release in each if release)
    named: dict[str, float] = {}
    for release, values in each.items():
        named |= {f"{release}_{key}": value for key, value in values.items() if release}
        named |= {key: values[key] for key in values if counts[key] == 1 and not key.startswith(prefixes)}
    return named


def _process_values(pulsar: Pulsar, kind: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for process in pulsar.processes:
        if process.name.partition(":")[0] == kind:
            fields = {field: getattr(process.spectrum, field) for field in _FIELDS} | {FITTED_MARK: 1}
            if not process.multiples:  # no key can hold uneven frequencies, which stay the release's
                fields |= {"components": process.n_frequencies, "Tspan": process.span or pulsar.span}
            if kind != "red":
                fields["idx"] = process.chromatic_index
            values |= {f"{_SIGNALS[kind]}_{field}": value for field, value in fields.items()}
    return values


def _backend_values(white: WhiteFit) -> dict[str, float]:
    """All that enterprise's models may ask for. EFAC² σ² + Q_tn² = EFAC² (σ² + Q_t2²)."""
    values: dict[str, float] = {}
    for backend, (efac, equad, ecorr) in zip(white.backends, white.values.tolist(), strict=True):
        stem = backend and f"{backend}_"
        seconds = {"tnequad": equad, "t2equad": equad / efac, "ecorr": ecorr}
        values[f"{stem}efac"] = efac
        values |= {
            f"{stem}log10_{term}": float(np.log10(value or NO_TERM)) for term, value in seconds.items()
        }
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
