import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# The workers already fill the cores. BLAS reads this as it loads, in the tests and in their child processes.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Only the tests of the cache have one, and none sees the user's clock files.
os.environ["PTASELECT_CACHE"] = "off"
for name in ("PINT_CLOCK_OVERRIDE", "TEMPO2_CLOCK_DIR"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def releases():
    """The folder of real data releases, which the repository does not carry."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "releases"
    if not folder.is_dir():
        pytest.skip("the real data releases are absent from ../shared/releases")
    return folder


@pytest.fixture(scope="session")
def tempo2():
    """libstempo and its tempo2, as `make timing` installs them."""
    from ptaselect.study import backends

    try:
        backends.require("libstempo", "native", "native")
    except ValueError as absent:
        (pytest.fail if os.environ.get("PTASELECT_REQUIRE_LIBSTEMPO") == "1" else pytest.skip)(str(absent))
