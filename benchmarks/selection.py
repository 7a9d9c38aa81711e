"""What the evidence method gains over the others, and what it costs.

    python benchmarks/selection.py [--releases RELEASES] [gain] [exhaustive] [speed] [large]

RELEASES holds the folder epta_dr2 of feather files, which adds real EPTA DR2 to the table of gains.
"""

import argparse
import warnings
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
from measure import in_child, write_results

from ptaselect.errors import InputWarning
from ptaselect.inference.forecast.expectation import TESTS, expected_ratio
from ptaselect.model.pulsar import NoiseProcess, Pulsar, tabulated_pulsar
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw
from ptaselect.model.units import MICROSECOND, YEAR
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import METHODS, run
from ptaselect.readers.bundled import bundled_recipes
from ptaselect.readers.recipes import build

ARRAYS = ("galaxy", "meertime", "epta_simplified", "epta_realistic")
SIZES = (10, 15, 20, 25)
OTHERS = [name for name in METHODS if not name.startswith("evidence")]


def table_rows(count: int, shared: bool, seed: int = 0) -> list[Pulsar]:
    """An isotropic array with 0.1 to 2 µs of white noise. Unless `shared`, spans and red noise differ too."""
    rng = np.random.default_rng(seed)
    pulsars = []
    for index, position in enumerate(isotropic_positions(count, rng)):
        rms, span_yr = 0.1 * 20 ** rng.random() * MICROSECOND, 15 if shared else rng.uniform(5, 20)
        red = () if shared else (NoiseProcess("red", PowerLaw(rng.uniform(-15.5, -13), rng.uniform(1, 6))),)
        pulsars.append(tabulated_pulsar(f"P{index}", position, rms, span_yr * YEAR, int(13 * span_yr), red))
    return pulsars


def expected(candidates: Candidates, seed: int) -> list[dict]:
    """Every method's expected ln Λ, for each test and size."""
    modes, rows = candidates.modes(FIDUCIAL_BACKGROUND), []
    orders = {method: run(method, candidates, Request(size=max(SIZES), seed=seed)).order for method in OTHERS}
    for test, size in product(TESTS, SIZES):
        orders["evidence"] = run("evidence", candidates, Request(size=size, test=test, seed=seed)).order
        ratios = {key: expected_ratio(modes.subset(order[:size]), test) for key, order in orders.items()}
        rows.append({"test": test, "size": size, "seed": seed, **ratios})
    return rows


def gain_cell(rows: list[dict]) -> str:
    """Our mean over the seeds, and its gain over the paper's best mean and over its luckiest seed."""
    ours = np.mean([row["evidence"] for row in rows])
    theirs = np.array([[row[key] for row in rows] for key in OTHERS if key != "anisotropy"])
    rivals = [theirs.mean(axis=1).max(), *([theirs.max()] if len(rows) > 1 else [])]
    return f"{ours:.2f} ({', '.join(f'{round(ours / rival, 8) - 1:+.1%}' for rival in rivals)})"


def gain(releases: Path | None) -> list[dict]:
    """The table of docs/validation/gains.md."""
    recipes = {name: bundled_recipes()[name] for name in ARRAYS}
    if releases:
        recipes["epta_dr2"] = {"inputs": [str(releases / "epta_dr2")], "dm_convention": "temponest"}
    rows = []
    for name, recipe in recipes.items():
        candidates = Candidates(build(recipe))
        # The galaxy's pulsars are all equal, so the seed picks the first one, on which much depends.
        found = [row for seed in range(20 if name == "galaxy" else 1) for row in expected(candidates, seed)]
        for test in TESTS:
            cells = (gain_cell([r for r in found if (r["test"], r["size"]) == (test, n)]) for n in SIZES)
            whole = expected_ratio(candidates.modes(FIDUCIAL_BACKGROUND), test)
            print(f"| `{name}` | {test} | {' | '.join(cells)} | {whole:.2f} |", flush=True)
        rows += [{"array": name, **row} for row in found]
    lowest = min(row["evidence"] / max(row[key] for key in OTHERS) for row in rows)
    print(f"lowest of {len(rows)} ratios to the best other method with the same seed: {lowest:.6f}")
    return rows


def exhaustive(count: int = 11, seeds: int = 4) -> list[dict]:
    """The method's value over the best of all subsets, at three sizes and under two budgets."""
    rows = []
    subsets = [list(subset) for size in range(2, 7) for subset in combinations(range(count), size)]
    for seed in range(seeds):
        candidates = Candidates(table_rows(count, seed % 2 == 0, seed), n_frequencies=5)
        modes, costs = candidates.modes(FIDUCIAL_BACKGROUND), np.random.default_rng(seed).uniform(1, 5, count)
        requests = [Request(size=size) for size in (4, 5, 6)]
        requests += [Request(size=6, budget=budget, costs=tuple(costs)) for budget in (10, 15)]
        for test in TESTS:
            values = [expected_ratio(modes.subset(subset), test) for subset in subsets]
            for request in requests:
                best = max(
                    value
                    for subset, value in zip(subsets, values, strict=True)
                    if len(subset) <= request.size and costs[subset].sum() <= (request.budget or np.inf)
                )
                ratio = run("evidence", candidates, replace(request, test=test)).score[-1] / best
                rows.append(
                    {
                        "seed": seed,
                        "test": test,
                        "size": request.size,
                        "budget": request.budget,
                        "ratio": ratio,
                    }
                )
    print(f"lowest of {len(rows)} ratios to exhaustive search: {min(row['ratio'] for row in rows):.4f}")
    return rows


def choose(count: int, shared: bool, size: int, test: str) -> dict:
    """One whole ranking, from building the array to the share of the whole."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ranking = run("evidence", Candidates(table_rows(count, shared)), Request(size=size, test=test))
    return {
        "ratio": ranking.score[-1],
        "share": ranking.fraction[-1],
        "warnings": [str(w.message) for w in caught],
    }


def speed(count: int, size: int, tests: tuple[str, ...]) -> list[dict]:
    rows = []
    for shared in (True, False):
        for test in tests:
            result, cost = in_child(choose, count, shared, size, test)
            rows.append(
                {"count": count, "size": size, "shared": shared, "test": test, "cost": cost, **result}
            )
            kind = "shared epochs" if shared else "own spans and red noise"
            print(
                f"{size} of {count}, {kind}, {test}: {cost.cpu_s:.1f} CPU-s, {cost.peak_mb:.0f} MB",
                flush=True,
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--releases", type=Path)
    parser.add_argument("parts", nargs="*", help="all by default")
    arguments = parser.parse_args()
    parts = {
        "gain": lambda: gain(arguments.releases),
        "exhaustive": exhaustive,
        "speed": lambda: speed(200, 25, TESTS),
        "large": lambda: speed(2000, 100, ("curn",)),
    }
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(parts)}")
    warnings.simplefilter("ignore", InputWarning)
    for part in arguments.parts or parts:
        write_results(f"selection-{part}", {"rows": parts[part]()})


if __name__ == "__main__":
    main()
