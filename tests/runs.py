"""Real runs of the workflow, on the study of workflow/small.yaml."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from ptaselect.store.result_files import read_result

SMALL = Path(__file__).parent / "workflow/small.yaml"
RESULTS = Path("results/small")
#: As a target, it leaves the figures out.
STUDY = str(RESULTS / "studies/small.h5")


def command(folder, arguments, config):
    (folder / "over.yaml").write_text(config or "{}")
    return [sys.executable, "-m", "ptaselect", "workflow", *arguments, "--configfile", SMALL, "over.yaml"]


def run(folder, *arguments, config="", fails=False, **options):
    """What `ptaselect workflow` printed, with the YAML text `config` laid over the small one."""
    done = subprocess.run(
        command(folder, arguments, config),
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    assert (done.returncode != 0) == fails, done.stdout
    return done.stdout


@contextlib.contextmanager
def started(folder, *arguments, config="", prefix=(), **options):
    """A run that prints to run.log. What is left of it at the end gets SIGKILL, jobs and all."""
    with (folder / "run.log").open("w") as log:
        process = subprocess.Popen(
            [*prefix, *command(folder, arguments, config)],
            cwd=folder,
            stdout=log,
            stderr=log,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(found, process):
    """The first true value of `found()`, which must come while the run lasts."""
    while not (value := found()):
        assert process.poll() is None, "the run ended first"
        time.sleep(0.02)
    return value


def jobs(output):
    """The number of jobs of each rule, in a run or a dry run."""
    counts = re.findall(r"^(\w+) +(\d+)$", output, re.MULTILINE)
    return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}


def batches(folder):
    """Each finished batch, with what would change if it were written again."""
    paths = (folder / RESULTS).glob("*/*/*.h5")
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def numbers(folder):
    return read_result(folder / STUDY).data


def flat(tree, prefix=""):
    """The arrays of a tree, by their paths."""
    arrays = {}
    for name, value in tree.items():
        arrays |= flat(value, f"{prefix}{name}/") if isinstance(value, dict) else {prefix + name: value}
    return arrays


def assert_same_numbers(folder, reference, rows=None, but=None):
    """To rounding: LAPACK's sums depend on how many realizations it is given at once."""
    got, wanted = (flat(numbers(each) | ({but: {}} if but else {})) for each in (folder, reference))
    assert got.keys() == wanted.keys()
    for name, values in wanted.items():
        found = got[name] if name.startswith("pulsars") else got[name][:rows]
        if values.dtype.kind == "f":
            np.testing.assert_allclose(found, values, rtol=1e-9, atol=1e-9, err_msg=name)
        else:
            np.testing.assert_array_equal(found, values, name)
