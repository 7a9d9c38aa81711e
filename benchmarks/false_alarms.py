"""Whether the p-values of the S/N and of 2Fe are calibrated, and whether injected sources come back.

    python benchmarks/false_alarms.py RELEASE [PART ...]    # known, fitted, injected

Each simulation has the TOAs, timing models and fixed noise of the release's pulsars with the fewest TOAs,
with red noise and a common process. That is uncorrelated for the S/N, and has Hellings-Downs correlations for
2Fe.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from injected import N_RED, injected, without_red_noise
from measure import timed, write_results
from scipy.stats import kstest

from ptaselect.inference.fit.joint import FitSettings, fit_jointly, mean_power
from ptaselect.inference.fit.measurement import observe_as_stated
from ptaselect.inference.fit.posterior import BRIEF, Effort
from ptaselect.inference.fit.subsets import observe_fitted
from ptaselect.inference.wave_search import Trials, Waves, single_p
from ptaselect.model.compression import Basis
from ptaselect.model.continuous import optimal_snr_squared, random_source, sky_grid
from ptaselect.model.pulsar import COMMON, NoiseProcess, Pulsar
from ptaselect.model.seeds import stream
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.spectra import PowerLaw

PULSARS, KNOWN, FITTED, INJECTED = 8, 1000, 300, 60
BACKGROUND, EFFORT = PowerLaw(-13.7, 3.5), Effort(BRIEF, 32)
#: In Hz: one where the background is most of the noise, and one where it is little.
FREQUENCIES = np.array([5e-9, 4e-8])
#: The ρ of an injected source.
LOUD = 30


def drawn(array: Sequence[Pulsar], correlation: str, rng: np.random.Generator) -> list[Pulsar]:
    """With residuals, and the red noise that they hold."""
    red, span = rng.uniform((-15, 1), (-13.3, 5), (len(array), 2)), Basis.of(array).span
    pulsars = injected(array, red, np.array([BACKGROUND.log10_A, BACKGROUND.gamma]), correlation, rng)
    return [
        replace(p, processes=(*p.processes, NoiseProcess("red", PowerLaw(*point), 0.0, N_RED, span)))
        for p, point in zip(pulsars, red, strict=True)
    ]


def wave_p(pulsars: Sequence[Pulsar], background: PowerLaw, rng: np.random.Generator) -> dict[str, float]:
    waves, direction = (
        Waves.of(pulsars, Basis.of(pulsars), background, FREQUENCIES),
        isotropic_positions(1, rng),
    )
    return {
        f"2Fe at {frequency * 1e9:.0f} nHz, {name}": single_p(value)
        for name in ("hd", "curn")
        for frequency, (value,) in zip(
            FREQUENCIES, Trials(replace(waves, correlation=name), direction).observed, strict=True
        )
    }


def known(array: Sequence[Pulsar], rng: np.random.Generator) -> dict[str, float]:
    observed = observe_as_stated(drawn(array, "curn", rng), Basis.of(array), BACKGROUND)
    p_value = np.exp(observed.null.log_p(observed.statistic.snr))
    return {"S/N": p_value} | wave_p(drawn(array, "hd", rng), BACKGROUND, rng)


def fitted(array: Sequence[Pulsar], rng: np.random.Generator) -> dict[str, float]:
    quiet, correlated = drawn(array, "curn", rng), drawn(array, "hd", rng)
    fit, other = (
        fit_jointly(each, FitSettings(seed=int(rng.integers(2**31))), EFFORT) for each in (quiet, correlated)
    )
    observed = observe_fitted(quiet, fit, EFFORT)
    p_value = np.exp(observed.null.log_p(observed.statistic.snr))
    return {"S/N": p_value} | wave_p(
        [other.summarised(p, mean_power) for p in correlated], mean_power(other.common), rng
    )


def uniformity(simulate: Any, array: Sequence[Pulsar], count: int) -> dict[str, Any]:
    rows = [simulate(array, stream(0, "false alarms", simulate.__name__, index)) for index in range(count)]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return {"simulations": count} | {
        name: {"kolmogorov_p": kstest(values, "uniform").pvalue}
        | {f"below {level}": np.mean(values < level) for level in (0.1, 0.05, 0.01)}
        for name, values in columns.items()
    }


def recovered(array: Sequence[Pulsar], index: int) -> list[float]:
    """How far a scan's peak is from the source, and its strain and 2Fe over the true ones."""
    rng, basis = stream(0, "injected source", index), Basis.of(array)
    pulsars, source = drawn(array, "hd", rng), random_source(10 ** rng.uniform(-8.2, -7.1), rng)
    common = NoiseProcess(COMMON, BACKGROUND, 0.0, basis.n_common, basis.span)
    squared = sum(
        optimal_snr_squared(replace(p, processes=(*p.processes, common)), [source])[0] for p in pulsars
    )
    source = replace(source, strain=source.strain * LOUD / np.sqrt(squared))
    pulsars = [replace(p, residuals=p.residuals + source.earth_term(p.position, p.toas)) for p in pulsars]
    waves = Waves.of(pulsars, basis, BACKGROUND, np.arange(1e-9, 1e-7, 1 / (3 * basis.span)))
    scan = Trials(waves, sky_grid()).observed
    frequency, pixel = np.unravel_index(scan.argmax(), scan.shape)
    there = Trials(Waves.of(pulsars, basis, BACKGROUND, np.array([source.frequency])), source.direction[None])
    return [
        np.degrees(np.arccos(sky_grid()[pixel] @ source.direction)),
        abs(waves.frequencies[frequency] - source.frequency) * basis.span,
        there.best_fit((0, 0))[0] / source.strain,
        there.observed.item() / (LOUD**2 + 4),
    ]


def sources(array: Sequence[Pulsar]) -> dict[str, Any]:
    """The 16th, 50th and 84th percentiles."""
    rows = np.percentile(
        [recovered(array, index) for index in range(INJECTED)], [16, 50, 84], axis=0
    ).T.round(2)
    names = ("miss_deg", "miss_in_frequency_bins", "strain_ratio", "two_fe_ratio")
    return {"simulations": INJECTED} | dict(zip(names, rows.tolist(), strict=True))


if __name__ == "__main__":
    everyone = sorted(without_red_noise(Path(sys.argv[1])), key=lambda pulsar: pulsar.n_toas)
    parts = {
        "known": lambda: uniformity(known, everyone[:PULSARS], KNOWN),
        "fitted": lambda: uniformity(fitted, everyone[:PULSARS], FITTED),
        "injected": lambda: sources(everyone[: 2 * PULSARS]),
    }
    for part in sys.argv[2:] or parts:
        results, cost = timed(parts[part])
        print(results, write_results(f"false_alarms_{part}", {**results, "cost": cost}), sep="\n", flush=True)
