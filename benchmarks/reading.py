"""Reading par and tim files with residuals, beside a plain libstempo loop over the same files.

    python benchmarks/reading.py RELEASE ...

Each RELEASE is a folder. Ours is the whole command `ptaselect inspect --timing libstempo`, first with an
empty cache and then again. Where a release has published residuals, ours are held against them.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from measure import Cost, write_results

import ptaselect
from ptaselect.readers.releases.partim.pairs import pair_files

PLAIN_LOOP = """
import sys, libstempo
for par, tim in zip(sys.argv[1::2], sys.argv[2::2]):
    pulsar = libstempo.tempopulsar(par, tim, maxobs=30000)
    pulsar.residuals(), pulsar.toas(), pulsar.ssbfreqs(), pulsar.designmatrix()
    del pulsar
"""


def cost_of(*arguments: object) -> Cost:
    """Of this Python with these arguments, on all cores, with its children."""
    cpu, wall = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return Cost(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu, time.perf_counter() - wall)


def differences(folder: Path) -> dict[str, float]:
    """In ns, the weighted rms of our residuals less NANOGrav's, after the timing fit."""
    found = {}
    for pulsar in ptaselect.load(folder, timing="libstempo", skip_unreadable=True, bad_data="keep"):
        for published in folder.rglob(f"{pulsar.name}_*.all.res"):
            mjd, residuals_us = np.loadtxt(published, usecols=(0, 2), unpack=True)
            order = np.argsort(pulsar.toas)
            weight = pulsar.white_variance[order] ** -0.5
            left = (pulsar.residuals[order] - 1e-6 * residuals_us[np.argsort(mjd)]) * weight
            design = pulsar.design[order] * weight[:, None]
            left -= design @ np.linalg.lstsq(design, left)[0]
            found[pulsar.name] = float(1e9 * np.linalg.norm(left) / np.linalg.norm(weight))
    return found


def main() -> None:
    warnings.simplefilter("ignore")
    results = {}
    for folder in map(Path, sys.argv[1:]):
        pairs = pair_files(*(sorted(folder.rglob(f"*.{kind}")) for kind in ("par", "tim"))).pairs
        with tempfile.TemporaryDirectory() as os.environ["PTASELECT_CACHE"]:
            command = ("-m", "ptaselect", "inspect", folder, "--timing", "libstempo", "--skip-unreadable")
            first, second, published = cost_of(*command), cost_of(*command), differences(folder)
        plain = cost_of("-c", PLAIN_LOOP, *(path for pair in pairs for path in pair))
        results[folder.name] = {"first": first, "second": second, "plain": plain, "differences_ns": published}
        print(
            f"{folder.name}: {first.cpu_s:.0f} CPU s, {first.cpu_s / plain.cpu_s:.2f} of the plain loop's "
            f"{plain.cpu_s:.0f}. Wall: {first.wall_s:.1f} s, then {second.wall_s:.1f} s, "
            f"a ratio of {second.wall_s / first.wall_s:.2f}"
        )
        if values := list(published.values()):
            print(f"  Less the published: median {np.median(values):.1f} ns, at most {max(values):.0f}")
    write_results("reading", results)


if __name__ == "__main__":
    main()
