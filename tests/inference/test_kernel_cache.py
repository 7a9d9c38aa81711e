import os
import subprocess
import sys

import numba
import numpy as np

from ptaselect.inference.likelihood.lanes import compiled


def test_code_that_another_job_put_under_the_same_number_is_not_run(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def new_job():
        def first(values):
            return values[0]

        return compiled(first)

    job = new_job()
    job(np.ones(1)), job(np.ones(1, int))
    ours, theirs = sorted(tmp_path.rglob("*.nbc"))
    ours.write_bytes(theirs.read_bytes())  # a key holds the types and the processor alike
    for hits in (0, 1):
        job = new_job()
        assert job(np.full(1, 2.5)) == 2.5 and job.stats.cache_hits.total() == hits


def test_without_the_compiler_a_fit_ends_in_one_line(pytestconfig):
    command = [
        sys.executable,
        "-m",
        "ptaselect",
        "fit",
        pytestconfig.rootpath / "tests/released/13bc549/data",
    ]
    done = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: NUMBA_DISABLE_JIT is set")
