"""Whole commands of this checkout beside those of another, on all cores and with an empty cache.

    python benchmarks/against_checkout.py CHECKOUT RELEASES [PART ...] [--turns N]

RELEASES holds the folders epta_dr2 and ng15_array. Both sides run in this Python, one after the other, each
in a fresh process and an empty folder. The machine should be idle. All the parts take over an hour.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from operator import attrgetter
from pathlib import Path

import large_array
from measure import Cost, write_results

#: A part's commands. Only the last is timed. Where there are two lists, the second is the other side's.
PARTS = {
    "measure-epta": [["measure epta_dr2"]],
    "measure-ng15": [["measure ng15_array"]],
    "compare": [["compare epta_dr2 -o report.html"]],
    "along": [["measure epta_dr2 --along evidence"]],
    "free-dm": [["fit five --free dm"]],
    "rank-intrinsic": [["rank ng15_array --size 10 --red-noise intrinsic"]],
    "rank-again": [
        ["measure epta_dr2", "rank epta_dr2"],
        ["fit epta_dr2 -o f.h5", "rank epta_dr2 --fit f.h5"],
    ],
    "measure-120": [["measure simulated_120"]],
    "paper": [["workflow --paper"]],
}
#: These are run for this checkout alone.
OURS = {
    "free-dm-all": [["fit epta_dr2 --free dm"]],
    **{f"measure-{count}": [[f"measure simulated_{count}"]] for count in (12, 30, 60)},
}


def lay_out(folder: Path, releases: Path, command: str) -> None:
    """Make the command's input."""
    name = command.split()[1]
    if name == "five":
        (folder / name).mkdir()
        for file in sorted((releases / "epta_dr2").glob("*.feather"))[:5]:
            (folder / name / file.name).symlink_to(file)
    elif name.startswith("simulated"):
        large_array.write(folder / name, int(name.partition("_")[2]))
    elif (releases / name).exists():
        (folder / name).symlink_to(releases / name)


def measured(checkout: Path, commands: list[str], releases: Path) -> Cost:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        lay_out(Path(folder), releases, commands[0])
        environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
        environment |= {"PYTHONPATH": str(checkout / "src"), "PTASELECT_CACHE": f"{folder}/cache"}
        for command in commands:
            start, words = time.perf_counter(), [sys.executable, "-m", "ptaselect", *command.split()]
            process = subprocess.Popen(words, cwd=folder, env=environment, stdout=log, stderr=log)
            _, process.returncode, usage = os.wait4(process.pid, 0)
            if process.returncode:
                log.seek(0)
                sys.exit(log.read())
        return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1e3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path, metavar="CHECKOUT")
    parser.add_argument("releases", type=Path, metavar="RELEASES")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: {' '.join(PARTS | OURS)}")
    parser.add_argument("--turns", type=int, default=1, help="how often each side runs; the median counts")
    given = parser.parse_args()
    if unknown := set(given.parts) - {*PARTS, *OURS}:
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(PARTS | OURS)}")
    sides = {"ours": Path(__file__).resolve().parents[1], "other": given.checkout.resolve()}
    for side in sides.values():
        compiling = [sys.executable, "-m", "ptaselect.inference.precompile"]
        subprocess.run(compiling, env=os.environ | {"PYTHONPATH": str(side / "src")}, check=True)
    for part in given.parts or PARTS | OURS:
        lists = (PARTS | OURS)[part]
        turns: dict[str, list[Cost]] = {name: [] for name in (sides if part in PARTS else ["ours"])}
        for _ in range(given.turns):
            for index, (name, runs) in enumerate(turns.items()):
                runs.append(measured(sides[name], lists[-index], given.releases.resolve()))
        costs = {name: sorted(runs, key=attrgetter("wall_s"))[len(runs) // 2] for name, runs in turns.items()}
        write_results(f"against_checkout_{part}", costs | {"turns": turns})
        said = (
            f"{name} {c.wall_s:.1f} s, {c.cpu_s:.1f} CPU s, {c.peak_mb:.0f} MB" for name, c in costs.items()
        )
        print(f"{part}: {'; '.join(said)}", flush=True)
