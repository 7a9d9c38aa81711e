import os
import subprocess
from pathlib import Path

import pytest
from runs import STUDY, assert_same_numbers, started, wait_for

needs_slurm = pytest.mark.skipif(not os.environ.get("PTASELECT_TEST_SLURM"), reason="run `make test-slurm`")


def lines(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


def test_the_test_cluster_refuses_a_machine_that_has_a_slurm(tmp_path):
    existing = tmp_path / "slurm.conf"
    existing.write_text("ClusterName=theirs\n")
    done = subprocess.run(
        [Path(__file__).with_name("with-slurm"), "touch", tmp_path / "ran"],
        env=os.environ | {"SLURM_CONF": str(existing)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert f"{existing} exists" in done.stderr
    assert list(tmp_path.iterdir()) == [existing]
    assert existing.read_text() == "ClusterName=theirs\n"


@needs_slurm
def test_the_daemons_listen_on_loopback_alone():
    addresses = {line.split()[4] for line in lines("ss", "--listening", "--tcp", "--udp", "-n", "-H")}
    assert addresses == {"127.0.0.1:6817", "127.0.0.1:6818"}
    assert [line.split()[0] for line in lines("ip", "-brief", "link", "show", "up")] == ["lo"]


@needs_slurm
def test_slurm_gives_the_local_numbers_though_a_job_is_cancelled(tmp_path, reference):
    site = ["--slurm-no-account", "--slurm-status-command=squeue"]
    haste = ["--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"]

    def running_simulations():
        queue = lines("squeue", "--noheader", "--states=running", "--format=%i %k")
        return [line.split()[0] for line in queue if "rule_simulate" in line]

    with started(tmp_path, STUDY, "--profile", "slurm", *site, *haste) as process:
        lines("scancel", wait_for(running_simulations, process)[0])
        assert process.wait(600) == 0, (tmp_path / "run.log").read_text()
    assert_same_numbers(tmp_path, reference)

    history = [line.split() for line in lines("squeue", "-h", "--states=all", "-Si", "--format=%T %m %k")]
    assert sorted(state for state, *_ in history) == ["CANCELLED"] + ["COMPLETED"] * 4
    assert {comment.split("_")[1] for *_, comment in history} == {"simulate", "rank", "evaluate"}
    first, second = (int(memory.rstrip("M")) for _, memory, comment in history if "simulate" in comment)
    assert second == 2 * first
