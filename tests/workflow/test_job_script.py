import json
import subprocess
import sys

import pytest

from ptaselect.readers.bundled import PACKAGE, project_root
from ptaselect.study.sources import code_digest

FUNCTION = "study.dataset:prepare"
RECIPE = {"uniform_sky": 3, "columns": {"rms_us": 0.3, "span_yr": 10, "cadence_days": 90}}
GIVEN = {"seed": 1, "varies": False, "name": "three", "recipe": RECIPE, "sha256": [], "n_frequencies": 2}


def job(name, **changes):
    usual = {"kind": "step", "function": FUNCTION, "stage": "dataset", "code": code_digest(FUNCTION)}
    usual |= {"parameters": GIVEN, "realizations": [0, 1], "files": {}, "forced": False, "threads": 1}
    return json.dumps(usual | {"output": f"{name}.h5", "log": f"{name}.log"} | changes) + "\n"


@pytest.mark.parametrize(
    ("changes", "said", "logged"),
    [
        ({"code": "0" * 12}, f"the code of {FUNCTION} was edited during the run", "edited during the run"),
        ({"parameters": {}}, "see bad.log", "KeyError: 'recipe'"),
    ],
)
def test_a_process_does_jobs_until_one_fails(tmp_path, changes, said, logged):
    done = subprocess.run(
        [sys.executable, project_root() / "scripts/job.py", PACKAGE.parent],
        input=job("first") + job("second") + job("bad", **changes) + job("last"),
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (1, "\n\n")
    assert done.stderr.startswith(f"Error: {said}") and done.stderr.count("\n") == 1
    assert logged in (tmp_path / "bad.log").read_text()
    assert {path.name for path in tmp_path.glob("*.h5")} == {"first.h5", "second.h5"}
