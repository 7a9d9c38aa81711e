"""Refusals that the sites of workflow/test_slurm.py do not make."""

import pytest

from ptaselect.study.slurm_limits import QUEUE_IS_FULL, JobRequest, killed, refused, sbatch_words

REQUEST = JobRequest("evaluate", 40, 4400)


def report(said):
    return (
        f"SLURM sbatch failed. The error message was '{said}'.\n    sbatch call:\n        sbatch -A account"
    )


@pytest.mark.parametrize(
    ("said", "advice"),
    [
        ("sbatch: error: Give your project's account\nsbatch: error: Unspecified error", "slurm_account"),
        ("sbatch: error: Batch job submission failed: Requested time limit is invalid", "runtime: MINUTES"),
        ("sbatch: error: Batch job submission failed: Socket timed out on send/recv", "does not answer"),
        ("sbatch: error: AssocGrpSubmitJobsLimit", "run again later"),
        ("sbatch: error: Name a licence", "slurm_extra"),
    ],
)
def test_a_sites_own_words_are_passed_on_in_one_line(said, advice):
    line = refused(REQUEST, sbatch_words(report(said)))
    assert advice in line and said.rpartition(": ")[2] in line
    assert "\n" not in line and "sbatch" not in line


@pytest.mark.parametrize(
    ("limit", "is_full"),
    [("AssocGrpSubmitJobsLimit", True), ("MaxSubmitJobsPerAccount", True), ("QOSMaxMemoryPerJob", False)],
)
def test_only_a_full_queue_is_waited_for(limit, is_full):
    assert bool(QUEUE_IS_FULL.search(limit)) == is_full


def test_a_job_killed_for_its_memory_is_told_to_ask_for_more():
    assert "`set-resources: {evaluate: {mem_mb: 8800}}`" in killed(REQUEST, "OUT_OF_MEMORY")
    assert killed(REQUEST, "FAILED") is None
