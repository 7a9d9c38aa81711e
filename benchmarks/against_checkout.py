"""Whole commands of this checkout beside those of another, which has its own .venv.

    python benchmarks/against_checkout.py CHECKOUT RELEASES [PART ...]

RELEASES holds the folders epta_dr2 and ng15_array. Each command runs in a fresh process and an empty folder.
The parts `workflow` and `paper` take minutes and most of an hour, and run only if they are named.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import Cost, in_command, write_results
from ranking import write_table

SECOND_RANK = """
import sys, time, ptaselect
pulsars, options = ptaselect.load(sys.argv[1]), {"red_noise": "intrinsic"} if sys.argv[2:] else {}
for _ in range(2):
    before = time.process_time()
    ptaselect.rank(pulsars, size=10, **options)
print(time.process_time() - before)
"""
USUAL = ("rank", "second-rank", "compare", "table")
#: The sides take turns at those this often, and the quickest turn of each counts.
TURNS = 3


def measured(python: Path, part: str, releases: Path) -> Cost:
    program = [python, "-m", "ptaselect"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if python == Path(sys.executable):
        environment = dict(os.environ)
    usage = subprocess.run(
        [*program, "rank", "--help"], env=environment, capture_output=True, text=True
    ).stdout
    # Both sides take each file's red noise as the pulsar's own, which is all that the first release can do.
    noise = ["--red-noise", "intrinsic"] if "--red-noise" in usage else []
    command = {
        "rank": [*program, "rank", releases / "ng15_array", "--size", "10", *noise],
        "second-rank": [python, "-c", SECOND_RANK, releases / "ng15_array", *noise],
        "compare": [*program, "compare", releases / "epta_dr2", "-o", "report.html", *noise],
        "table": [*program, "rank", "table.csv", "--size", "100", *noise],
        "workflow": [*program, "workflow"],
        "paper": [*program, "workflow", "--paper"],
    }[part]
    with tempfile.TemporaryDirectory() as folder:
        write_table(Path(folder, "table.csv"))
        output, cost = in_command(command, cwd=folder, env=environment)
    return Cost(float(output), cost.wall_s) if part == "second-rank" else cost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path, metavar="CHECKOUT")
    parser.add_argument("releases", type=Path, metavar="RELEASES")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: {' '.join(USUAL)}")
    given = parser.parse_args()
    pythons = {"ours": Path(sys.executable), "other": given.checkout.resolve() / ".venv/bin/python"}
    if not pythons["other"].exists():
        parser.error(f"{given.checkout} has no .venv; run `make install` there")
    if unknown := set(given.parts) - {*USUAL, "workflow", "paper"}:
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(USUAL)}, workflow, paper")
    results = {}
    for part in given.parts or USUAL:
        turns = [
            [measured(python, part, given.releases.resolve()) for python in pythons.values()]
            for _ in range(TURNS if part in USUAL else 1)
        ]
        ours, other = (min(costs, key=lambda cost: cost.cpu_s) for costs in zip(*turns, strict=True))
        results[part] = {"ours": ours, "other": other, "speedup": other.cpu_s / ours.cpu_s, "turns": turns}
        print(f"{part}: {ours.cpu_s:.2f} CPU s, beside {other.cpu_s:.2f}", flush=True)
    print(write_results("against_checkout", results))
