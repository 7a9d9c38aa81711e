import errno
import logging
import os
import socket
import time
from email.utils import formatdate

import pytest

from ptaselect import InputError
from ptaselect.store import download as downloading
from ptaselect.store import host, transfers
from ptaselect.store.download import download

PAR, TIM = "J0030+0451.par", "tims/J0030+0451.tim"
CONTENTS = {PAR: b"PSRJ J0030+0451\r\n", TIM: bytes(range(256)) * 999, "noise/a.json": b"{}\n", "empty": b""}
MANY = {f"{index:02}.par": b"file %d" % index for index in range(60)}


def held(folder):
    """Every file in a folder, hidden ones too."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def without(name):
    return {path: content for path, content in CONTENTS.items() if path != name}


def failure(release, folder):
    with pytest.raises(InputError) as caught:
        download(release, folder)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def raising(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("sizes", [True, False])
def test_a_release_arrives_byte_for_byte(mirror, tmp_path, sizes):
    download(mirror.release(CONTENTS, sizes=sizes), tmp_path / "new/folder")
    assert held(tmp_path / "new/folder") == CONTENTS
    assert sorted(mirror.requests) == sorted(CONTENTS)


def test_a_second_run_fetches_only_what_is_missing(mirror, tmp_path):
    release = mirror.release(CONTENTS)
    download(release, tmp_path)
    mirror.requests.clear()
    download(release, tmp_path)
    (tmp_path / TIM).unlink()
    download(release, tmp_path)
    assert (mirror.requests, held(tmp_path)) == ([TIM], CONTENTS)


@pytest.mark.parametrize("fault", ["damaged", "cut", "dropped", "stalled", 408, 429, 500, 503])
def test_a_passing_fault_is_overcome(mirror, tmp_path, monkeypatch, fault):
    if fault == "stalled":
        monkeypatch.setattr(host, "TIMEOUT", 0.3)
    mirror.faults[TIM] = [fault]
    download(mirror.release(CONTENTS), tmp_path)
    assert (held(tmp_path), mirror.faults[TIM]) == (CONTENTS, [])


@pytest.mark.parametrize("sizes", [True, False])
@pytest.mark.parametrize(
    ("fault", "tries", "reason"),
    [
        ("damaged", 2, "damaged"),
        ("endless", 2, "damaged"),
        ("cut", 4, "cut short"),
        (503, 4, "the server answered HTTP 503"),
        (404, 1, "the server answered HTTP 404"),
        (403, 1, "the server answered HTTP 403"),
    ],
)
def test_a_lasting_fault_costs_only_its_own_file(mirror, tmp_path, monkeypatch, fault, tries, reason, sizes):
    monkeypatch.setattr(transfers, "LARGEST_FILE", 300_000)
    mirror.faults[TIM] = [fault] * 9
    message = failure(mirror.release(CONTENTS, sizes=sizes), tmp_path)
    assert f"1 of 4 files is not in place: {TIM} ({reason}" in message
    assert (held(tmp_path), mirror.requests.count(TIM)) == (without(TIM), tries)


@pytest.mark.parametrize(
    ("asked", "least"), [("3600", 0.2), (formatdate(2**32, usegmt=True), 0.2), ("soon", 0)]
)
def test_a_pause_that_the_server_asks_for_is_kept_up_to_a_limit(mirror, tmp_path, monkeypatch, asked, least):
    monkeypatch.setattr(host, "LONGEST_PAUSE", 0.2)
    times = []
    mirror.retry_after = asked
    mirror.faults[PAR] = [
        lambda: times.append(time.monotonic()) or 429,
        lambda: times.append(time.monotonic()),
    ]
    download(mirror.release(CONTENTS), tmp_path)
    assert least <= times[1] - times[0] < 10


def test_a_file_of_the_user_is_left_alone_and_named(mirror, tmp_path):
    (tmp_path / PAR).write_bytes(b"mine")
    message = failure(mirror.release(CONTENTS), tmp_path)
    assert f"{PAR} (not the release's content, and left alone); move" in message
    assert held(tmp_path) == {**CONTENTS, PAR: b"mine"} and PAR not in mirror.requests


def test_a_broken_link_and_a_folder_are_the_users_too(mirror, tmp_path):
    (tmp_path / PAR).symlink_to("elsewhere")
    (tmp_path / "empty").mkdir()
    assert "2 of 4 files are not in place" in failure(mirror.release(CONTENTS), tmp_path)
    assert (tmp_path / PAR).is_symlink() and set(held(tmp_path)) == {TIM, "noise/a.json"}


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_replaced(mirror, tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", raising(errno.EPERM))
    mirror.faults[PAR] = [lambda: (tmp_path / PAR).write_bytes(b"mine") and None]
    mirror.faults["empty"] = [(tmp_path / "empty").touch]  # as a second download would
    assert f"1 of 4 files is not in place: {PAR}" in failure(mirror.release(CONTENTS), tmp_path)
    assert held(tmp_path) == {**CONTENTS, PAR: b"mine"}


def test_many_lost_files_are_all_logged_and_stop_no_other(mirror, tmp_path, caplog):
    lost = list(MANY)[:20]
    mirror.faults = {name: [404] for name in lost}
    with caplog.at_level(logging.INFO, "ptaselect"):
        assert "and 15 more" in failure(mirror.release(MANY), tmp_path)
    assert all(f"{name}: the server answered HTTP 404" in caplog.text for name in lost)
    assert set(held(tmp_path)) == set(MANY) - set(lost)


def test_a_closed_port_ends_it_in_one_line(mirror, tmp_path, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("PTASELECT_MIRROR", address)
        message = failure(mirror.release(MANY), tmp_path / "new")
    assert message.startswith(f"{address}: cannot be reached (Connection refused)")
    assert list(tmp_path.iterdir()) == []


def test_a_silent_host_is_not_waited_for(mirror, tmp_path, monkeypatch):
    monkeypatch.setattr(downloading, "FIRST_ANSWER", 0.1)
    mirror.faults = {name: ["silent"] for name in MANY}
    assert "cannot be reached (no answer in 0.1 s)" in failure(mirror.release(MANY), tmp_path)


def test_a_host_that_goes_down_is_not_asked_for_every_file(mirror, tmp_path):
    mirror.faults = {name: [503] * 4 for name in list(MANY)[4:]}
    assert "gave up after 8 files in a row failed" in failure(mirror.release(MANY), tmp_path)
    assert len(set(mirror.requests)) < len(MANY)


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_a_failing_disk_ends_it_in_one_line(mirror, tmp_path, monkeypatch, number):
    monkeypatch.setattr(os, "fsync", raising(number))
    assert f"not written: {os.strerror(number)}" in failure(mirror.release(MANY), tmp_path)
    assert held(tmp_path) == {} and len(mirror.requests) <= transfers.CONNECTIONS


def test_a_file_is_no_folder(mirror, tmp_path):
    (tmp_path / "file").touch()
    assert "file: not a folder" in failure(mirror.release(CONTENTS), tmp_path / "file")


def test_a_mirror_may_have_a_path_and_a_trailing_slash(mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("PTASELECT_MIRROR", f"{mirror.address}/some/where/")
    download(mirror.release(CONTENTS, prefix="/some/where"), tmp_path)
    assert held(tmp_path) == CONTENTS


@pytest.mark.parametrize(
    "form",
    [
        "{}",
        "ftp://{}",
        "file://{}",
        "http://",
        "http://{}x",
        "http://{}/a b",
        "http://{}/?a",
        "http://me:word@{}",
    ],
)
def test_a_mirror_that_is_no_http_address_is_refused(mirror, tmp_path, monkeypatch, form):
    monkeypatch.setenv("PTASELECT_MIRROR", form.format(mirror.address.removeprefix("http://")))
    assert failure(mirror.release(CONTENTS), tmp_path).startswith("PTASELECT_MIRROR: not an http or https")


def test_without_a_mirror_the_address_is_the_origins(mirror, monkeypatch):
    (file,) = mirror.release({PAR: b""}).files
    monkeypatch.setenv("PTASELECT_MIRROR", "")
    assert host.Host().url(file) == f"https://raw.githubusercontent.com/owner/repo/{file.commit}/data/{PAR}"


def test_progress_rises_and_is_ended(mirror, tmp_path, caplog):
    with caplog.at_level(logging.DEBUG, "ptaselect.progress"):
        download(mirror.release(CONTENTS), tmp_path)
    tasks, shares = zip(*(r.args for r in caplog.records if r.name == "ptaselect.progress"), strict=True)
    assert list(dict.fromkeys(shares)) == [0, 0.25, 0.5, 0.75, 1] and tasks[-1] == ""
