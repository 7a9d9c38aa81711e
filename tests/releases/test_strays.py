"""Spare files, incomplete pulsars, and what is said of them."""

import warnings

import pytest
from commands import run
from release_files import NAME, PAR, read, read_one, tim_text, toa_lines, write_json, write_pair

import ptaselect
from ptaselect.errors import InputError

OTHER = "J1910-3744"


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("new.par", PAR),
        (f"{NAME}/{NAME}.old.par", PAR + "EFAC -f A 9\n"),
        (f"alternate/{NAME}.par", PAR + "EFAC -f A 9\n"),
        ("template.par", "F0 100 1\nDM 0\n"),
        (f"{NAME}/tpl/{NAME}_P200-3.tim", "FORMAT 1\n"),
        (f"{NAME}/tpl/profile.tim", "FORMAT 1\n"),
        (f"{NAME}/{NAME}_rejected.tim", tim_text(toa_lines(6))),
    ],
)
def test_a_spare_file_changes_nothing(tmp_path, path, text):
    write_pair(tmp_path / NAME)
    write(tmp_path / path, text)
    pulsar, said = read_one(files_in(tmp_path))
    assert (pulsar.n_toas, pulsar.rms) == (40, pytest.approx(1e-6))
    assert "Spare par and tim files" in said.splitlines()[-1]
    assert path.split("/")[-1] in said


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("new.par", PAR.replace(NAME, OTHER)),
        (f"{OTHER}.par", ""),
        (f"{NAME}/{OTHER}.tim", tim_text(toa_lines())),
        ("psr2.tim", tim_text(toa_lines())),
    ],
)
def test_half_of_a_pulsar_stops_the_run(tmp_path, path, text):
    write_pair(tmp_path / NAME)
    write(tmp_path / path, text)
    with pytest.raises(InputError, match="file goes with it"):
        read(files_in(tmp_path))


def test_two_par_files_that_fit_equally_are_refused(tmp_path):
    par, _ = write_pair(tmp_path)
    par.rename(tmp_path / f"{NAME}.a.par")
    write(tmp_path / f"{NAME}.b.par", PAR)
    with pytest.raises(InputError, match="is also in"):
        read(files_in(tmp_path))


def array_with_faults(folder, sound, faulty):
    names = [f"J19{10 + index}-3744" for index in range(sound + faulty)]
    for index, name in enumerate(names):
        write_pair(folder, PAR.replace(NAME, name).replace("19:09", f"19:{10 + index}"), stem=name)
        write_json(folder / f"{name}.json", {"efac": 1}, name)
    for name in names[sound:]:
        write_json(folder / f"{name}.json", {"efac": 1, "rn_log10_A": -14}, name)
    return names


def test_skipping_gives_one_warning_for_each_cause(tmp_path):
    names = array_with_faults(tmp_path, 6, 3)
    (tmp_path / f"{names[0]}.tim").unlink()
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert len(ptaselect.load(tmp_path, skip_unreadable=True)) == 5
    commonest, other = (str(warning.message) for warning in caught if "skipped" in str(warning.message))
    assert all(name in commonest for name in names[6:])
    assert "no tim file" in other


def test_skipping_is_refused_if_fewer_than_half_remain(tmp_path):
    array_with_faults(tmp_path, 2, 3)
    with (
        pytest.raises(InputError, match=r"only 2 of 5 pulsars.*has only its log10_A"),
        warnings.catch_warnings(action="ignore"),
    ):
        ptaselect.load(tmp_path, skip_unreadable=True)


def test_grave_warnings_come_first_and_sure_corrections_only_in_inspect(tmp_path):
    write_pair(tmp_path)
    write(tmp_path / "new.par", PAR)
    write_json(
        tmp_path / "n.json",
        {"A_efac": 1, "rn_log10_A": -14, "rn_gamma": -3, "dm_gp_log10_A": -11, "dm_gp_gamma": 2},
    )
    _, said = read(files_in(tmp_path), every_remark=False)
    assert [line.split()[0] for line in said.splitlines()] == ["DM", "Backends", "Spare"]
    assert "negative γ" in run("inspect", tmp_path).stderr


def test_a_release_with_several_files_for_each_pulsar_gets_few_warnings(tmp_path):
    for name in array_with_faults(tmp_path, 4, 0):
        write_json(tmp_path / f"{name}_medians.json", {"efac": 2}, name)
        write_json(tmp_path / f"{name}_stds.json", {"efac": 0.1, "log10_tnequad": 1.2}, name)
    pulsars, said = read(files_in(tmp_path), *tmp_path.glob("*medians.json"))
    assert [pulsar.rms for pulsar in pulsars] == pytest.approx([2e-6] * 4)
    conflict, ignored = said.splitlines()
    assert "*_medians.json was preferred" in conflict
    assert "stds.json" in ignored


def test_noise_of_other_pulsars_is_worth_a_warning_only_if_that_is_all_there_is(tmp_path):
    files = write_pair(tmp_path, PAR + "TNGlobalEF 2\n")
    ours, theirs = (write_json(tmp_path / f"{name}.json", {"efac": 2}, name) for name in (NAME, OTHER))
    assert not read(files, ours, theirs, every_remark=False)[1]
    assert OTHER in read(files, theirs, every_remark=False)[1]
