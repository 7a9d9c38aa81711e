import re
import signal
import subprocess
import sys
import time

import pytest
from commands import refusal, run

import ptaselect
from ptaselect.cli import download as command
from ptaselect.store.public_releases import public_releases


@pytest.fixture
def offer(mirror, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda contents: monkeypatch.setattr(
        command, "public_releases", lambda: {"small": mirror.release(contents)}
    )


def test_the_listing_gives_pulsars_sizes_and_citations(mirror):
    result = run("download")
    assert (result.exit_code, mirror.requests) == (0, [])
    assert re.search(r"(?m)^epta_dr2 .* 25 +33 MB$", result.stdout)
    assert re.search(r"(?m)^ng15 .* 67 +over 99 MB$", result.stdout)
    assert all(release.citation in result.stdout for release in public_releases().values())


def test_help_explains_the_mirror():
    assert "$PTASELECT_MIRROR/OWNER/REPOSITORY/COMMIT/PATH" in run("download", "--help").stdout


def test_an_unknown_or_missing_name_gets_the_known_ones():
    assert "(did you mean ppta_dr3?); give one of epta_dr2, " in refusal("download", "PPTA-DR3")
    assert "no such release; give one of epta_dr2, " in refusal("download", "x")
    assert "--output needs the name of a release" in refusal("download", "-o", "ng15")


def test_it_ends_with_the_citation_and_the_next_command(offer, tmp_path):
    offer({"a.feather": b"a"})
    result = run("download", "small")
    assert (result.exit_code, (tmp_path / "small/a.feather").read_bytes()) == (0, b"a")
    assert result.stdout == "Please cite Someone (2020).\nNext: ptaselect measure small\n"


def test_par_and_tim_files_are_said_to_need_a_timing_package(offer, tmp_path):
    offer({"a.par": b"a", "a.tim": b"b"})
    result = run("download", "small", "-o", "my data")
    assert "`make timing`" in result.stdout and result.stdout.endswith("measure 'my data'\n")
    assert (tmp_path / "my data/a.tim").read_bytes() == b"b"


def test_a_damaged_file_is_named_with_exit_status_1(offer, mirror):
    offer({"a.par": b"abc", "b.par": b"def"})
    mirror.faults["b.par"] = ["damaged"] * 2
    assert "b.par (damaged" in refusal("download", "small")


def test_ctrl_c_ends_it_at_once_and_leaves_no_part(mirror, tmp_path):
    for file in public_releases()["epta_dr2"].files:
        mirror.serve(file, b"x" * 1000)
        mirror.faults[file.path] = ["stalled"]
    with subprocess.Popen(
        [sys.executable, "-m", "ptaselect", "download", "epta_dr2", "-o", tmp_path],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            while not any(tmp_path.glob(".*.partial")):
                assert process.poll() is None
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=10)
        finally:
            process.kill()
    assert (process.returncode, errors.split()[-1], list(tmp_path.iterdir())) == (1, "Aborted!", [])


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@pytest.mark.parametrize("name", ["epta_dr2new_partim", "ng12_wideband"])
def test_a_real_release_is_fetched_and_read(mirror, releases, tmp_path, name):
    release = public_releases()[name]
    for file in release.files:
        mirror.serve(file, (releases / release.name / file.path).read_bytes())
    assert run("download", release.name, "-o", tmp_path).exit_code == 0
    assert tuple(sorted(pulsar.name for pulsar in ptaselect.load(tmp_path))) == release.pulsars
