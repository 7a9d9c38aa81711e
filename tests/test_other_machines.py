"""What clusters lack: a home and an installation that can be written to, and file locks."""

import fcntl
import math
import os
import shutil
import subprocess
import sys

import h5py
import pytest
from release_files import NAME, enterprise_pulsar, read_one, write_hdf5

from ptaselect.readers.bundled import PACKAGE


def test_a_kernel_runs_with_no_place_for_its_cache(tmp_path):
    # A file in the place of a folder stops even root from writing there.
    shutil.copytree(PACKAGE, tmp_path / "ptaselect", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("home", "ptaselect/inference/likelihood/__pycache__"):
        (tmp_path / name).touch()
    code = """
import numpy as np
from ptaselect.inference.likelihood.kernels import amplitude_scan
print(amplitude_scan(np.ones(1), np.full(1, 2.0), np.zeros(1))[0])
"""
    env = {"HOME": str(tmp_path / "home"), "PATH": os.environ["PATH"]}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(1 - math.log(2) / 2)
    assert not list(tmp_path.rglob("*.nbi"))


def test_an_hdf5_input_is_read_where_no_lock_can_be_had(tmp_path):
    path = write_hdf5(tmp_path / "pulsar.h5", enterprise_pulsar())
    with path.open("rb") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        with pytest.raises(OSError, match="lock"):
            h5py.File(path, "r", locking=True)
        assert read_one([path])[0].name == NAME
