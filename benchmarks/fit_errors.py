"""Whether the reported errors of ln BF, and of each pulsar's loss, are the real ones.

    python benchmarks/fit_errors.py RELEASE [PART ...]

The parts are quadrature, loud, release, loud-seeds and release-seeds.
A pull is a miss over its reported error.
"""

import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from injected import injected, without_red_noise
from measure import timed, write_results

import ptaselect
from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.fit import chains
from ptaselect.inference.fit.joint import FitSettings, fit_jointly
from ptaselect.inference.fit.posterior import Effort
from ptaselect.inference.fit.subsets import observe_fitted, quick
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import compress, compress_residuals
from ptaselect.model.pulsar import Pulsar, tabulated_pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.units import YEAR, Floats

#: Pulsars, their spread on the sky in rad, the background's log10 A, and the number of realizations.
CASES = {
    "faint": (6, 3.0, -14.8, 12),
    "moderate": (6, 0.3, -14.0, 8),
    "loud": (14, 0.1, -13.0, 4),
    "very loud": (30, 0.03, -13.0, 2),
}
#: Red noise within this prior is too faint to matter, which leaves two parameters to integrate over.
SILENT = Prior(log10_A=(-20, -19.9))
#: How many seeds the loud simulation and the release get, and how many pulsars are excluded from the latter.
LOUD_SEEDS, RELEASE_SEEDS, EXCLUDED = 12, 6, 3


def rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def pulls(rows: Sequence[Sequence[float]]) -> dict[str, Any]:
    """Of rows of our value, its error and the reference."""
    values, errors, references = np.transpose(rows)
    pulled = (values - references) / errors
    return {
        "count": len(rows),
        "range": [references.min(), references.max()],
        "rms_error": rms(errors),
        "rms_miss": rms(values - references),
        "mean_pull": pulled.mean(),
        "rms_pull": rms(pulled),
        "largest_pull": abs(pulled).max(),
        "rows": np.round(rows, 4).tolist(),
    }


def scatter(values: Floats, errors: Floats) -> dict[str, Any]:
    """Over seeds, the first axis. For several quantities, the ratio is the rms of theirs."""
    spread, reported = np.std(values, axis=0, ddof=1), np.sqrt(np.mean(np.square(errors), axis=0))
    return {
        "mean": np.mean(values, axis=0).tolist(),
        "scatter": spread.tolist(),
        "rms_error": reported.tolist(),
        "ratio": rms(spread / reported),
    }


def integrated(pulsars: list[Pulsar], subsets: Sequence[np.ndarray]) -> Floats:
    array = compress(pulsars)
    (z,) = compress_residuals(pulsars, array, [pulsar.residuals[None] for pulsar in pulsars])
    exact = NativeEvidence(array, Prior(), 0.002)
    return np.array([exact.hd(each, [z])[0].log_z - exact.curn(each, z).log_z for each in subsets])


def white_array(name: str, seed: int) -> list[Pulsar]:
    """A realization of one of the `CASES`. White noise is from 20 ns to 1 µs."""
    count, spread, log10_A, _ = CASES[name]
    rng = stream(seed, "fit errors", name)
    positions = np.array([0, 0, 1]) + spread * isotropic_positions(count, rng)
    positions /= np.linalg.norm(positions, axis=1, keepdims=True)
    levels = 10 ** rng.uniform(-7.7, -6, count)
    array = [tabulated_pulsar(f"P{k:02}", positions[k], levels[k], 10 * YEAR, 100) for k in range(count)]
    pulsars = injected(array, np.tile([-30.0, 0], (count, 1)), np.array([log10_A, 3]), "hd", rng)
    return [replace(pulsar, tabulated=False) for pulsar in pulsars]


def against_quadrature(name: str) -> dict[str, Any]:
    """With the effort that each subset of a curve gets."""
    count, *_, realizations = CASES[name]
    effort, everyone, wholes, losses, unconverged = quick(Effort()), np.arange(count), [], [], 0
    for seed in range(realizations):
        pulsars = white_array(name, seed)
        with patch.object(chains, "OWN_PRIOR", SILENT):
            fit = fit_jointly(pulsars, FitSettings(seed=seed), effort)
            observed = observe_fitted(pulsars, fit, effort, leave_out=count < 20)
        whole, *rests = integrated(
            pulsars, [everyone, *(np.delete(everyone, k) for k, _ in enumerate(observed.losses))]
        )
        wholes.append([observed.ln_bayes, observed.ln_bayes_error, whole])
        for loss, rest in zip(observed.losses, rests, strict=True):
            losses.append([loss.ln_bayes_curn, loss.ln_bayes_curn_error, whole - rest])
        unconverged += not observed.converged
    return {"ln_bayes": pulls(wholes), "losses": losses and pulls(losses), "unconverged": unconverged}


def over_seeds(pulsars: Sequence[Pulsar], count: int) -> dict[str, Any]:
    """`measure` as a user runs it."""
    runs = [ptaselect.measure(pulsars, seed=seed, bad_data="keep") for seed in range(count)]
    whole = np.array([[run.ln_bayes_curn, run.ln_bayes_curn_error] for run in runs])
    keys = ("ln_bayes_curn", "ln_bayes_curn_error")
    losses = np.array([[[pulsar.loss[key] for pulsar in run.pulsars] for run in runs] for key in keys])
    return {
        "names": runs[0].names,
        "ln_bayes": scatter(*whole.T),
        "losses": scatter(*losses),
        "snr": [run.snr for run in runs],
        "log10_amplitude": [asdict(run.log10_amplitude) for run in runs],
        "unconverged": sum(not run.converged for run in runs),
    }


def over_many_seeds(pulsars: Sequence[Pulsar], count: int) -> dict[str, Any]:
    """Its ln BF alone, which takes a fraction of the time."""
    fits = (fit_jointly(pulsars, FitSettings(seed=seed), Effort()) for seed in range(count))
    seen = (observe_fitted(pulsars, fit, Effort()) for fit in fits)
    values, errors = np.transpose([(each.ln_bayes, each.ln_bayes_error) for each in seen])
    return {"seeds": count, **scatter(values, errors)}


def loud_array(release: Path) -> list[Pulsar]:
    """Eight of the release's pulsars, with red noise, under a background of log10 A = −12.5."""
    array, rng = sorted(without_red_noise(release), key=lambda p: p.n_toas)[:8], stream(0, "fit errors")
    red = rng.uniform((-14.5, 1), (-12.5, 5), (len(array), 2))
    return injected(array, red, np.array([-12.5, 3]), "hd", rng)


def real(release: Path) -> dict[str, Any]:
    """The largest losses are held against `measure` without that pulsar too."""
    pulsars = list(ptaselect.load(release, bad_data="keep"))
    results = over_seeds(pulsars, RELEASE_SEEDS)
    whole, losses, results["excluded"] = results["ln_bayes"], results["losses"], {}
    for index in np.argsort(-np.abs(losses["mean"]))[:EXCLUDED]:
        name = results["names"][index]
        rest = ptaselect.measure(pulsars, exclude=name, bad_data="keep")
        results["excluded"][name] = {
            "loss": losses["mean"][index],
            "loss_error": losses["rms_error"][index] / np.sqrt(RELEASE_SEEDS),
            "difference": whole["mean"] - rest.ln_bayes_curn,
            "difference_error": np.hypot(
                whole["rms_error"] / np.sqrt(RELEASE_SEEDS), rest.ln_bayes_curn_error
            ),
        }
    return results


PARTS = {
    "quadrature": lambda _: {name: against_quadrature(name) for name in CASES},
    "loud": lambda release: over_seeds(loud_array(release), LOUD_SEEDS),
    "release": real,
    "loud-seeds": lambda release: over_many_seeds(loud_array(release), 120),
    "release-seeds": lambda release: over_many_seeds(ptaselect.load(release, bad_data="keep"), 40),
}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        results, cost = timed(PARTS[part], Path(sys.argv[1]))
        print(results, write_results(f"fit_errors_{part}", {**results, "cost": cost}), sep="\n", flush=True)
