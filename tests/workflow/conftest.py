import os
import shutil

import pytest
from runs import run


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The small study, run undisturbed on two cores, where the environment offers BLAS more threads."""
    folder = tmp_path_factory.mktemp("reference")
    run(folder, "--cores", "2", env=os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"})
    return folder


@pytest.fixture
def finished(reference, tmp_path):
    """A copy of it to change."""
    return shutil.copytree(reference, tmp_path / "finished")
