import re
import subprocess
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ptaselect.store.public_releases import LISTS, git_hash, public_releases

RELEASES = public_releases()


@given(st.binary())
@example(b"")
@example(b"a\r\nb\n" * 100_000)
def test_the_hash_is_gits(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        path.write_bytes(content)
        theirs = subprocess.check_output(["git", "hash-object", "--no-filters", path], cwd=folder, text=True)
        assert git_hash(path) == theirs.strip()


def test_each_list_is_a_release_with_all_its_pulsars():
    assert {path.stem for path in LISTS.iterdir()} == set(RELEASES)
    assert {name: len(release.pulsars) for name, release in RELEASES.items()} == {
        "epta_dr2": 25,
        "epta_dr2new_partim": 25,
        "ppta_dr3": 32,
        "ipta_dr2": 65,
        "ng15": 67,
        "ng12_wideband": 47,
    }
    assert {"B1855+09", "J1713+0747"} < set(RELEASES["ng15"].pulsars)
    assert "J1824-2452A" in RELEASES["ppta_dr3"].pulsars


@pytest.mark.parametrize("name", RELEASES)
def test_files_are_pinned_and_stay_within_their_folder(name):
    files = RELEASES[name].files
    assert len({file.path.lower() for file in files}) == len(files)
    for file in files:
        assert all(re.fullmatch(r"\w[\w.+-]*", part) for part in file.path.split("/"))
        assert re.fullmatch(r"[0-9a-f]{40} [0-9a-f]{40}", f"{file.commit} {file.git_hash}")
        assert Path(file.origin_path).name == Path(file.path).name


@pytest.mark.parametrize("name", RELEASES)
def test_the_lists_match_the_copies(releases, name):
    copy, files = releases / {"ng15": "ng15_array"}.get(name, name), RELEASES[name].files
    large = tuple(Path(file.path).stem for file in files if file.size is None)
    for file in files:
        path = copy / file.path
        if not path.exists():
            assert path.name.startswith(large)
            continue
        assert (git_hash(path), path.stat().st_size) == (file.git_hash, file.size)
        assert not path.read_bytes().startswith(b"version https://git-lfs")
