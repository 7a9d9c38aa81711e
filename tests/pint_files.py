"""PINT, kept offline: its ephemeris comes from a package, and its clock files are made here."""

import pytest

from ptaselect.readers.releases.timing.through_pint import keep_offline, load_ephemeris

CLOCKS = {
    "gps2utc.clk": "UTC(GPS) UTC",
    "pks2gps.clk": "UTC(PKS) UTC(GPS)",
    "wsrt2gps.clk": "UTC(wsrt) UTC(GPS)",
}


@pytest.fixture(scope="module")
def offline_pint(tmp_path_factory):
    """Parkes and Westerbork have clocks that run 1 µs fast. Gives the folder of the clock files."""
    pytest.importorskip("pint.models")
    pytest.importorskip("skyfield_data")
    from loguru import logger

    folder = tmp_path_factory.mktemp("clocks")
    for name, scales in CLOCKS.items():
        offset = 0 if name.startswith("gps") else -1e-6
        (folder / name).write_text(
            f"# {scales}\n" + "".join(f"{mjd} {offset}\n" for mjd in (45000, 62000, 63000))
        )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PINT_CLOCK_OVERRIDE", str(folder))
        for name in ("XDG_CACHE_HOME", "ASTROPY_CACHE_DIR"):  # whatever the user has downloaded stays unseen
            patch.setenv(name, str(folder))
        logger.disable("pint")
        keep_offline()
        load_ephemeris("DE421", folder)
        yield folder
