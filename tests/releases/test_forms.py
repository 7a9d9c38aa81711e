import subprocess
import sys

import h5py
import numpy as np
import pytest
from release_files import (
    PAR,
    enterprise_pulsar,
    read,
    read_one,
    write_feather,
    write_hdf5,
    write_json,
    write_pair,
)

from ptaselect.errors import InputError
from ptaselect.model.sky import unit_vector
from ptaselect.readers.frames import FROM_B1950, separation_deg

WRITERS = {"feather": write_feather, "hdf5": write_hdf5}
B1855 = unit_vector(284.40163, 9.72145)


@pytest.mark.parametrize("form", WRITERS)
def test_files_give_what_the_object_gives(tmp_path, form):
    source, noise = enterprise_pulsar(), write_json(tmp_path / "n.json", {"A_efac": 2, "B_efac": 3})
    pulsar, said = read_one([WRITERS[form](tmp_path / f"p.{form}", source)], noise)
    assert (pulsar.name, said) == (source.name, "")
    np.testing.assert_array_equal(pulsar.toas, source.toas)
    np.testing.assert_array_equal(pulsar.design, source.Mmat)
    np.testing.assert_array_equal(pulsar.radio_mhz, source.freqs)
    efac = np.where(source.backend_flags == "A", 2, 3)
    np.testing.assert_allclose(pulsar.white_variance, (efac * source.toaerrs) ** 2)


def test_backends_follow_enterprises_order_of_flags():
    flags = {"group": ["G", "", ""], "f": ["F", "F", ""], "fe": ["L"] * 3, "be": ["X"] * 3}
    source = enterprise_pulsar(
        noise={"G_efac": 2, "F_efac": 3, "L_X_efac": 4},
        backend_flags=None,
        flags={name: np.tile(values, 100) for name, values in flags.items()},
    )
    np.testing.assert_allclose(
        np.sqrt(read_one([source])[0].white_variance) / source.toaerrs, [2, 3, 4] * 100
    )


@pytest.mark.parametrize("tracked", [True, False])
@pytest.mark.parametrize("old", [True, False])
def test_b1950_positions_are_moved_and_j2000_ones_are_not(tmp_path, old, tracked):
    source = enterprise_pulsar("B1855+09", pos=FROM_B1950.T @ B1855 if old else B1855)
    if tracked:
        source.pos_t = np.tile(B1855, (300, 1))
    pulsar, said = read_one([write_feather(tmp_path / "p.feather", source)])
    assert separation_deg(pulsar.position, B1855) < 1e-6
    assert ("B1950" in said) == old


def test_forms_of_one_pulsar_are_taken_once(tmp_path):
    source = enterprise_pulsar()
    files = [*write_pair(tmp_path), write_hdf5(tmp_path / "p.h5", source)]
    pulsar, said = read_one([*files, write_feather(tmp_path / "p.feather", source), files[0]])
    assert pulsar.n_toas == 300
    assert "feather, not HDF5 and par/tim with other TOAs" in said
    write_pair(tmp_path, PAR + "EFAC -f A 2\n")
    assert read_one(files)[0].n_toas == 40  # the only form with noise values


def test_a_true_duplicate_is_an_error_under_either_name(tmp_path):
    files = [
        write_feather(tmp_path / f"{name}.feather", enterprise_pulsar(name))
        for name in ("B1906-37", "J1909-3744")
    ]
    with pytest.raises(InputError, match=r"J1909-3744 is also in .*B1906-37"):
        read(files, skip_unreadable=True)


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("toas", np.nan, "nan at TOA 8"),
        ("toas", 55000, "MJD in seconds"),
        ("toaerrs", 0, "0 at TOA 8; give a positive error"),
        ("freqs", np.nan, "nan at TOA 8"),
        ("Mmat", np.inf, "design matrix is inf at TOA 8"),
    ],
)
def test_bad_values_are_named(tmp_path, form, key, value, message):
    source = enterprise_pulsar()
    getattr(source, key)[7] = value
    with pytest.raises(InputError, match=rf"p\.{form}: .*{message}"):
        read([WRITERS[form](tmp_path / f"p.{form}", source)])


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_truncated_files_stop_the_run_unless_skipped(tmp_path, form, share):
    path = WRITERS[form](tmp_path / f"p.{form}", enterprise_pulsar())
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=r"not a readable.*cut short"):
        read([path])
    pulsar, said = read_one([path, enterprise_pulsar("P")], skip_unreadable=True)
    assert pulsar.name == "P"
    assert f"skipped {path}" in said


def test_things_that_are_no_pulsar(tmp_path):
    source = enterprise_pulsar()
    del source.toaerrs
    with h5py.File(tmp_path / "chain.h5", "w") as file:
        file["samples"] = np.zeros(3)
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("TOAs in seconds", (10**10,), "f8", chunks=True)
    cases = [
        (write_feather(tmp_path / "p.feather", source), "column 'toaerrs' is missing"),
        (tmp_path / "chain.h5", "dataset 'TOAs in seconds' is missing"),
        (tmp_path / "huge.h5", "exceed the limit"),
        (tmp_path / "gone.feather", "no such file"),
        (tmp_path / "pulsars.pkl", "pickles are not read"),
        (object(), "attribute 'toas' is missing"),
        (enterprise_pulsar(pos=[1, 0, 0]), "RA 0, Dec 0"),
        (enterprise_pulsar(toaerrs=np.ones(300)), "not microseconds"),
        (enterprise_pulsar(Mmat=np.eye(300)), "absorb all 300 TOAs"),
    ]
    for item, message in cases:
        with pytest.raises(InputError, match=message):
            read([item])


def test_import_leaves_the_heavy_packages_alone():
    code = "import sys, ptaselect.readers.releases.assembly; "
    code += "print({'pyarrow', 'h5py', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
