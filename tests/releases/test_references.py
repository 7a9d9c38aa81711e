import h5py
import numpy as np
import pytest
from release_files import PAR, enterprise_pulsar, read_one, write_feather, write_hdf5, write_pair

NG15 = {"ephemeris": "DE440", "clock": "TT(BIPM2019)"}


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("", {}),
        ("EPHEM DE440\nCLK TT(BIPM2019)", NG15),
        ("ephem de440s\nCLOCK bipm2019", NG15),
        ("EPHEM_FILE /data/de421/DE440.1950.2050\n#CLK TT(TAI)", {"ephemeris": "DE440"}),
        ("EPHEM inpop19a\nCLK TT(BIPM06)", {"ephemeris": "INPOP19A", "clock": "TT(BIPM2006)"}),
        ("CLK utc(nist)", {"clock": "UTC(NIST)"}),
    ],
)
def test_par_files(tmp_path, lines, expected):
    assert read_one(write_pair(tmp_path, f"{PAR}{lines}\n"))[0].references == expected


def test_enterprise_forms(tmp_path):
    named = write_feather(tmp_path / "v1p1_de440_pint_bipm2019-J1909-3744.feather", enterprise_pulsar())
    bare = write_feather(tmp_path / "code440-J1909-3744.feather", enterprise_pulsar())
    hdf5 = write_hdf5(tmp_path / "a.hdf5", enterprise_pulsar())
    with h5py.File(hdf5, "a") as file:
        file["Par file"] = np.array([b"EPHEM DE440", b"CLOCK TT(BIPM2019)"])
    for source in (named, hdf5, enterprise_pulsar(parfile="EPHEM DE440\nCLK TT(BIPM2019)\n")):
        assert read_one([source])[0].references == NG15
    assert read_one([bare])[0].references == {}
