import numpy as np
import pytest
from release_files import read, read_one

from ptaselect.errors import InputError
from ptaselect.model.noise import InverseNoise
from ptaselect.readers.frames import separation_deg
from ptaselect.readers.releases.assembly import is_release_file


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if is_release_file(path))


def test_the_forms_of_b1855_agree_on_sensitivity(releases):
    folder = releases / "ng15"
    feather, _ = read_one(list(folder.glob("feather/*B1855+09*")))
    frequencies = np.geomspace(1e-9, 20e-9, 25)
    expected = InverseNoise(feather).sinusoid_response(frequencies)
    for files in ([folder / "hdf5/B1855+09.hdf5", folder / "15yr_wn_dict.json"], files_in(folder / "partim")):
        pulsar, _ = read_one(files)
        np.testing.assert_allclose(InverseNoise(pulsar).sinusoid_response(frequencies), expected, rtol=0.02)
        assert separation_deg(pulsar.position, feather.position) < 1e-3
        assert len(pulsar.ecorr.variance) == len(feather.ecorr.variance)


def test_ng15_gives_each_pulsar_once_with_its_own_noise(releases):
    pulsars, said = read(files_in(releases / "ng15"))
    assert [len(pulsar.processes) for pulsar in pulsars] == [1, 0, 1, 0, 0, 0]
    assert pulsars[0].processes[0].spectrum.gamma > 0
    assert "cannot be right" not in said


def test_epta_residuals_demand_temponests_convention(releases):
    pulsars, said = read(files_in(releases / "epta_dr2"))
    assert len(pulsars) == 25
    assert "DM noise was assumed to be in the temponest" in said
    assert "DM noise was assumed to be in the enterprise" not in said
    assert "Chromatic noise was assumed to be in the enterprise convention, as the residuals" in said
    assert "cannot be right" not in said
    assert "too much noise" in read([releases / "epta_dr2/J1600-3053.feather"], dm_convention="enterprise")[1]


def test_ipta_has_every_toa_and_a_value_for_every_backend(releases):
    files = files_in(releases / "ipta_dr2")
    with pytest.raises(InputError, match=r"J1713\+0747.par: no tim file"):
        read(files)
    pulsars, said = read(files, skip_unreadable=True)
    assert (len(pulsars), sum(pulsar.n_toas for pulsar in pulsars)) == (64, 192_661)
    assert len(said.splitlines()) < 8
    assert not any(words in said for words in ("NTOA", "match no TOA", "no EFAC", "not in the design matrix"))


@pytest.mark.parametrize(
    ("folder", "noise", "count"),
    [
        ("epta_dr2new_partim", (), 25),
        ("mdc2/dataset_1b", ["mdc2/group1_psr_noise.json"], 33),
        ("ppta_dr3", (), 31),
    ],
)
def test_a_release_is_read_as_shipped_with_every_noise_key(releases, folder, noise, count):
    pulsars, said = read(
        files_in(releases / folder), *(releases / path for path in noise), every_remark=False
    )
    assert len(pulsars) == count
    assert len(said.splitlines()) <= 4
    assert "Noise keys were not used" not in said
    assert all(pulsar.bare_backends is None for pulsar in pulsars)


@pytest.mark.parametrize("name", ["J1801-1417", "J1911+1347", "J1918-0642"])
def test_eptas_two_forms_differ_only_in_the_name_of_equad(releases, tmp_path, name):
    folder, frequencies = releases / "epta_dr2new_partim", np.geomspace(2e-9, 25e-9, 12)
    files = [*files_in(folder / name), *folder.glob("noise/*_dict.json")]
    shipped, renamed = folder / "noise" / f"{name}_noise.json", tmp_path / "noise.json"
    renamed.write_text(shipped.read_text().replace("tnequad", "t2equad"))
    feather, *others = (
        InverseNoise(read_one(sources)[0]).sinusoid_response(frequencies)
        for sources in ([releases / "epta_dr2" / f"{name}.feather"], [*files, shipped], [*files, renamed])
    )
    assert abs(others[1] / feather - 1).max() < 1e-4 < 0.01 < abs(others[0] / feather - 1).max()
