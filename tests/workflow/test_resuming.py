import contextlib
import errno
import fcntl
import os
import resource
import signal
import socket
import subprocess
import sys
import textwrap

import pytest
from commands import array_of
from runs import RESULTS, STUDY, assert_same_numbers, batches, jobs, numbers, run, started, wait_for

from ptaselect.errors import InputError, InputWarning
from ptaselect.study.batch import Batch
from ptaselect.study.dataset import file_digests, prepare
from ptaselect.study.lock import claimed

SINGLY = "studies: {small: {batch_size: 1}}"


@pytest.mark.slow
def test_a_killed_run_on_one_core_in_other_batches_ends_on_the_same_numbers(tmp_path, reference):
    with started(tmp_path, STUDY, "--cores", "1", config=SINGLY) as process:
        wait_for(lambda: len(batches(tmp_path)) >= 3, process)
        os.killpg(process.pid, signal.SIGSTOP)
        output = run(tmp_path, STUDY, config=SINGLY, fails=True)
        assert f"Error: {RESULTS}: in use by process {process.pid}" in output

    # What a kill at other moments leaves.
    before = batches(tmp_path)
    partial = next(iter(before)).with_name(".0000-0000.h5.0123.partial")
    partial.write_text("half")
    records = [path for path in (tmp_path / ".snakemake/metadata").rglob("*") if path.is_file()]
    assert records
    for record in records:
        (tmp_path / ".snakemake/incomplete" / record.name).write_text("")
        record.write_bytes(record.read_bytes()[:20])
    (tmp_path / ".snakemake/locks").mkdir(exist_ok=True)
    (tmp_path / ".snakemake/locks/0.output.lock").write_text(STUDY)

    run(tmp_path, STUDY, "--cores", "1", config=SINGLY)
    assert before.items() < batches(tmp_path).items()
    assert not partial.exists()
    assert_same_numbers(tmp_path, reference)


@pytest.mark.slow
def test_a_run_goes_on_after_a_write_was_refused(finished, reference):
    for path in [*(finished / RESULTS).glob("datasets/*/*.h5"), finished / STUDY]:
        limit = min(path.stat().st_size - 1, 16_000)
        path.unlink()
    output = run(
        finished,
        *(STUDY, "--quiet", "all"),
        fails=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert "0000-0000.h5: not written: File too large" in output
    assert not list((finished / RESULTS).glob("datasets/*/*"))
    assert jobs(run(finished, STUDY))["prepare"] == 1
    assert_same_numbers(finished, reference)


@pytest.mark.slow
def test_a_queued_job_sees_no_later_edit_and_needs_no_home(tmp_path):
    """Without threads, each job is a Snakemake of its own that reads the workflow again, as on a cluster."""
    (tmp_path / "profiles/default").mkdir(parents=True)
    (tmp_path / "profiles/default/config.yaml").write_text("force-use-threads: false")
    (tmp_path / "home").touch()  # a file stops even root from making folders there
    table = array_of(tmp_path / "array.csv", "ABC")
    config = """
    outputs: [fig01]
    datasets: {own: {inputs: array.csv}}
    studies: {small: {dataset: own, statistic: none, methods: []}}
    """
    env = os.environ | {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": ""}
    with started(tmp_path, STUDY, "--verbose", config=textwrap.dedent(config), env=env) as process:
        wait_for(lambda: batches(tmp_path), process)
        array_of(table, "XYZ")
        assert not (tmp_path / STUDY).exists()
        assert process.wait() == 0, (tmp_path / "run.log").read_text()
    assert (tmp_path / "run.log").read_text().count("spawned job:") == 2
    assert list(numbers(tmp_path)["pulsars"]["name"]) == list("ABC")


def test_an_input_edited_before_it_is_read_is_not_stored_under_its_old_digest(tmp_path):
    recipe = {"inputs": str(array_of(tmp_path / "array.csv", "ABC"))}
    given = {"name": "own", "recipe": recipe, "sha256": file_digests(recipe), "n_frequencies": 2}
    assert prepare(Batch(given, range(1), {}))["pulsars"]["name"] == list("ABC")
    array_of(tmp_path / "array.csv", "XYZ")
    with pytest.raises(InputError, match="own: a file changed before it was read"):
        prepare(Batch(given, range(1), {}))


def test_a_write_that_fails_inside_a_large_array_is_an_error_and_no_crash(tmp_path):
    code = """
import resource
from ptaselect.store.result_files import Result, write_result
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
write_result("large.h5", Result("simulation", {"seed": 1}, dict.fromkeys("abcd", range(250_000))))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "large.h5: not written: File too large" in done.stderr.splitlines()[-1]
    assert not list(tmp_path.iterdir())


@pytest.fixture
def no_locks(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)


def test_without_locks_a_living_owner_is_respected_until_it_signs_off(tmp_path, no_locks):
    with contextlib.ExitStack() as held:
        held.enter_context(claimed(tmp_path))
        with pytest.raises(InputError, match=rf"in use by process {os.getpid()} .* or delete"):
            held.enter_context(claimed(tmp_path))
    with claimed(tmp_path):
        assert (tmp_path / ".lock").read_text().split()[1] == str(os.getpid())


def test_without_locks_a_dead_or_distant_owner_is_replaced(tmp_path, no_locks):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    owner = tmp_path / ".lock"
    owner.write_text(f"{socket.gethostname()} {ended.pid}")
    with claimed(tmp_path):
        assert owner.read_text().split()[1] == str(os.getpid())
    owner.write_text("another-node 1")
    with pytest.warns(InputWarning, match="another-node has not signed off"), claimed(tmp_path):
        assert owner.read_text().split()[0] == socket.gethostname()
