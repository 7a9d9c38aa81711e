"""The slurm profile on real sites. Each run ends with a local run's numbers, or with a line on what to set.

CI leaves out those marked slow.
"""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest
from runs import STUDY, assert_same_numbers, batches, run, wait_for
from sites import WITH_SLURM, needs_slurm, site

#: The controller forgets a job as it ends, which leaves the accounts alone to say how.
FORGETFUL = "MinJobAge=2"
RULES = ["evaluate", "evaluate", "rank", "simulate"]
#: A study of one job, `rank`.
ONE_JOB = "studies: {small: {statistic: none}}"


def advised(line):
    """The setting that an error names."""
    return re.search(r"set `(.*?)`", line)[1]


def test_the_test_cluster_refuses_a_machine_that_has_a_slurm(tmp_path):
    existing = tmp_path / "slurm.conf"
    existing.write_text("ClusterName=theirs\n")
    done = subprocess.run(
        [WITH_SLURM, "touch", tmp_path / "ran"],
        env=os.environ | {"SLURM_CONF": str(existing)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert f"{existing} exists" in done.stderr
    assert list(tmp_path.iterdir()) == [existing]
    assert existing.read_text() == "ClusterName=theirs\n"


@needs_slurm
def test_the_daemons_listen_on_loopback_alone(tmp_path):
    with site(tmp_path) as here:
        addresses = {
            line.split()[4] for line in here.lines("ss", "--listening", "--tcp", "--udp", "-n", "-H")
        }
        assert addresses == {f"127.0.0.1:{port}" for port in (3306, 6817, 6818, 6819)}
        assert [line.split()[0] for line in here.lines("ip", "-brief", "link", "show", "up")] == ["lo"]


@needs_slurm
def test_a_machine_without_slurm_is_told_so(tmp_path):
    (tmp_path / "bin").mkdir()
    for name in ("bash", "sh", "which"):
        (tmp_path / "bin" / name).symlink_to(f"/usr/bin/{name}")
    output = run(tmp_path, "--profile", "slurm", env=os.environ | {"PATH": str(tmp_path / "bin")}, fails=True)
    assert output.splitlines()[-1].startswith("Error: sbatch is not on PATH")


@needs_slurm
def test_the_shipped_profile_gives_the_local_numbers_though_a_job_is_cancelled(tmp_path, reference):
    (tmp_path / "stall").touch()
    with site(tmp_path, SITE_SETTINGS=FORGETFUL) as here, here.started() as process:
        cancelled = wait_for(here.running, process)[0]
        here.lines("scancel", cancelled)
        (tmp_path / "stall").unlink()
        here.ended(process)
        history = here.history("JobID", "State", "ReqMem", "TimelimitRaw")
    assert_same_numbers(tmp_path, reference)
    assert sorted(rule for rule, _, state, *_ in history if state == "COMPLETED") == RULES
    (rule,) = (rule for rule, name, state, *_ in history if (name, state) == (cancelled, "CANCELLED by 0"))
    first, second = ((int(row[3].rstrip("M")), int(row[4])) for row in history if row[0] == rule)
    assert second == (2 * first[0], 2 * first[1])


@needs_slurm
def test_a_site_that_demands_an_account_and_limits_the_jobs_submitted(tmp_path, reference):
    with site(tmp_path) as here:
        here.manage(
            "add account pulsars",
            "add user root account=pulsars MaxSubmitJobs=1",
            "modify user root where account=root set MaxSubmitJobs=0",
        )
        line = here.failure()
        assert here.history("State") == []
        here.edit_profile(advised(line).replace("NAME", "pulsars"))
        output = here.run()
        assert sorted(here.history("Account", "State")) == [(rule, "pulsars", "COMPLETED") for rule in RULES]
    assert output.count("Warning: SLURM takes no more jobs for now (AssocMaxSubmitJobLimit)") == 1
    assert "Trying to restart" not in output
    assert_same_numbers(tmp_path, reference)


@needs_slurm
@pytest.mark.slow
@pytest.mark.parametrize(
    ("partition", "order", "profile", "setting"),
    [
        ("", "", "default-resources: {slurm_account: typo}", "slurm_account"),
        ("AllowAccounts=pulsars", "add account pulsars", "{}", "slurm_account"),
        ("", "", "default-resources: {slurm_partition: typo}", "slurm_partition"),
        ("", "", "slurm-qos: typo", "slurm-qos"),
        ("DenyQos=normal", "", "{}", "slurm-qos"),
        ("MaxTime=5", "", "{}", "rank: {runtime"),
        ("", "modify qos normal set MaxWall=5", "{}", "rank: {runtime"),
        ("", "modify qos normal set MaxWall=5 Flags=DenyOnLimit", "{}", "rank: {runtime"),
        ("", "modify qos normal set MaxTRESPerJob=mem=500", "{}", "rank: {mem_mb"),
        ("", "", "set-resources: {rank: {mem_mb: 99000}}", "rank: {mem_mb"),
    ],
)
def test_a_job_that_can_never_run_ends_the_run_with_what_to_set(tmp_path, partition, order, profile, setting):
    with site(tmp_path) as here:
        here.manage(*filter(None, [order]))
        if partition:
            here.lines("scontrol", "update", "PartitionName=test", partition)
        here.edit_profile(profile)
        with here.started(config=ONE_JOB) as process:
            assert setting in advised(here.error(process))
        assert here.lines("squeue", "--noheader") == []
        assert "Trying to restart" not in here.output()


@needs_slurm
@pytest.mark.slow
def test_a_job_killed_at_its_time_limit_is_tried_again(tmp_path, reference):
    (tmp_path / "stall").touch()
    with site(tmp_path) as here, here.started() as process:
        wait_for(lambda: len(here.running()) == 2, process)
        here.lines("scontrol", "update", f"JobId={here.running()[0]}", "TimeLimit=1")
        wait_for(lambda: time.sleep(1) or "TIMEOUT" in dict(here.history("State")).values(), process)
        (tmp_path / "stall").unlink()
        here.ended(process)
        history = here.history("State", "TimelimitRaw")
    assert sorted(state for _, state, _ in history) == ["COMPLETED"] * 4 + ["TIMEOUT"]
    assert int(history[0][2]) == 1
    assert [int(row[2]) for row in history[1:] if row[0] == history[0][0]] == [2 * int(history[1][2])]
    assert_same_numbers(tmp_path, reference)


@needs_slurm
def test_a_job_killed_at_its_last_try_ends_the_run_with_what_to_set(tmp_path):
    (tmp_path / "stall").touch()
    with site(tmp_path) as here:
        here.edit_profile("{retries: 0, set-resources: {rank: {runtime: 1}}}")
        with here.started(config=ONE_JOB) as process:
            line = here.error(process)
        assert here.history("State", "TimelimitRaw") == [("rank", "TIMEOUT", "1")]
    assert "killed `rank` at its time limit of 1 min" in line
    assert advised(line) == "set-resources: {rank: {runtime: 2}}"


@needs_slurm
@pytest.mark.slow
def test_jobs_go_on_beside_one_that_is_too_long_and_the_advice_mends_it(tmp_path, reference):
    with site(tmp_path) as here:
        here.lines("scontrol", "update", "PartitionName=test", "MaxTime=20")
        here.edit_profile("set-resources: {rank: {runtime: 30}}")
        line = here.failure()
        assert [rule for rule, state in here.history("State") if state == "COMPLETED"] == [
            "simulate",
            "evaluate",
        ]
        here.edit_profile(advised(line).replace("MINUTES", "20"))
        here.run()
    assert_same_numbers(tmp_path, reference)


@needs_slurm
@pytest.mark.parametrize(
    ("stop", "settings"),
    [
        pytest.param("TERM", FORGETFUL, id="down-forgetful"),
        pytest.param("TERM", "", id="down", marks=pytest.mark.slow),
        pytest.param("STOP", FORGETFUL, id="hung-forgetful", marks=pytest.mark.slow),
        pytest.param("STOP", "", id="hung", marks=pytest.mark.slow),
    ],
)
def test_a_run_outlasts_a_minute_without_accounting(tmp_path, reference, settings, stop):
    with site(tmp_path, SITE_SETTINGS=settings) as here, here.started() as process:
        wait_for(here.running, process)
        here.signal("slurmdbd", stop)
        time.sleep(60)
        here.lines("slurmdbd") if stop == "TERM" else here.signal("slurmdbd", "CONT")
        output = here.ended(process)
    assert output.count("has been submitted") == len(RULES)
    if (settings, stop) == (FORGETFUL, "TERM"):
        assert output.count("waiting until `sacct` answers") == 1
    assert_same_numbers(tmp_path, reference)


@needs_slurm
@pytest.mark.slow
def test_a_run_outlasts_a_controller_that_is_down(tmp_path, reference):
    (tmp_path / "stall").touch()
    with site(tmp_path) as here:
        here.manage("modify qos normal set MaxSubmitJobsPerUser=1")
        with here.started() as process:
            wait_for(lambda: "takes no more jobs" in here.output() and here.running(), process)
            here.signal("slurmctld", "TERM")
            wait_for(lambda: "Unable to contact slurm controller" in here.output(), process)
            here.lines("slurmctld")
            (tmp_path / "stall").unlink()
            assert here.ended(process).count("has been submitted") == len(RULES)
    assert_same_numbers(tmp_path, reference)


@needs_slurm
@pytest.mark.slow
def test_accounting_that_lags_holds_nothing_up(tmp_path, reference):
    with site(tmp_path, ACCOUNTING_SETTINGS="CommitDelay=1000") as here:
        assert here.run().count("has been submitted") == len(RULES)
        assert ("evaluate", "COMPLETED") not in here.history("State")
    assert_same_numbers(tmp_path, reference)


@needs_slurm
@pytest.mark.slow
@pytest.mark.parametrize("profile", ["{}", "{slurm-no-account: true, slurm-status-command: squeue}"])
def test_a_site_that_keeps_no_accounts(tmp_path, reference, profile):
    with site(tmp_path, NO_ACCOUNTS="1") as here:
        here.edit_profile(profile)
        here.run()
    assert_same_numbers(tmp_path, reference)


@needs_slurm
@pytest.mark.slow
def test_a_killed_run_resumes_and_keeps_what_its_jobs_still_finished(tmp_path, reference):
    with site(tmp_path) as here:
        with here.started() as process:
            wait_for(lambda: len(here.running()) == 2, process)
        while here.running():
            time.sleep(1)
        before = batches(tmp_path)
        assert not (tmp_path / STUDY).exists()
        here.run()
        assert sorted(here.history("State")) == [(rule, "COMPLETED") for rule in RULES]
    assert len(before) == 3 and before.items() <= batches(tmp_path).items()
    assert_same_numbers(tmp_path, reference)


@needs_slurm
@pytest.mark.slow
def test_ctrl_c_at_a_full_queue_leaves_no_job(tmp_path):
    (tmp_path / "stall").touch()
    with site(tmp_path) as here:
        here.manage("modify qos normal set MaxSubmitJobsPerUser=1")
        with here.started() as process:
            wait_for(lambda: "QOSMaxSubmitJobPerUserLimit" in here.output() and here.running(), process)
            os.kill(int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()), signal.SIGINT)
            assert "Unable to cancel" not in here.ended(process, 1)
        assert here.lines("squeue", "--noheader", "--states=all", "--format=%T") == ["CANCELLED"]
