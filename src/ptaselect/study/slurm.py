"""Snakemake's SLURM executor, made to outlast a site's limits and outages.

By itself it waits for ever once `sacct` has failed, or has said "CANCELLED by <user>", or a job can never
start. And it spends all of a job's retries at once on a queue that is full.
"""

import getpass
import shlex
import shutil
import subprocess
import sys
import threading
from collections.abc import AsyncIterator, Iterator
from importlib.metadata import version
from typing import Any, ClassVar

import snakemake_executor_plugin_slurm as plugin
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from ptaselect.study import slurm_limits as limits

PLUGIN = "snakemake-executor-plugin-slurm"
PATIENCE_S = 60


def take_over() -> list[str]:
    """Have `executor: slurm` mean the class below. The list fills with a line for each setting to change."""
    ExecutorPluginRegistry().get_plugin("slurm").executor = SiteExecutor
    return SiteExecutor.remedies


class SiteExecutor(plugin.Executor):
    remedies: ClassVar[list[str]] = []

    def __post_init__(self) -> None:
        if tuple(map(int, version(PLUGIN).split(".")[:2])) < (2, 8):
            sys.exit(f"Error: {PLUGIN} is older than 2.8; run `{sys.executable} -m pip install -U {PLUGIN}`")
        if not shutil.which("sbatch"):
            sys.exit("Error: sbatch is not on PATH; run the slurm profile on a cluster's submitting machine")
        super().__post_init__()
        self._submitting, self._ending = threading.Lock(), threading.Event()
        self._job: Any = None  #: the one being submitted
        self._refusal: str | None = None
        self._any_accepted = False
        self._warnings: set[str] = set()
        self._unlisted: set[str] = set()  #: the active jobs that the controller did not list
        self._queued: dict[str, str] = {}  #: the states that it gave
        self._states: dict[str, str] = {}  #: those laid over the accounts' own
        self._query, plugin.query_job_status = plugin.query_job_status, self._query_both

    def get_account_arg(self, job: Any) -> Iterator[str]:
        """Left for sbatch to judge, which needs no accounting. A guess could charge the wrong project."""
        names = str(job.resources.get("slurm_account") or "").replace(",", " ").split()
        yield f" -A {shlex.quote(names[0])}" if names else ""

    def run_job(self, job: Any) -> None:
        """One at a time, so that a full queue is asked once in each interval, however many jobs wait."""
        with self._submitting:
            while not self._ending.is_set():
                # With none of the user's jobs in it, a queue that is full allows none.
                may_clear = self._any_accepted or bool(_squeue("--user", getpass.getuser()))
                self._job, self._refusal = job, None
                super().run_job(job)
                if (words := self._refusal) is None:
                    self._any_accepted = True
                    return
                if not (may_clear and (limits.QUEUE_IS_FULL.search(words) or limits.NO_ANSWER.search(words))):
                    self._give_up(job, words)
                    return
                self._warn_once(f"SLURM takes no more jobs for now ({words}); they are sent as it has room")
                self._ending.wait(self.workflow.executor_settings.init_seconds_before_status_checks)

    def _report_job_error_threadsafe(self, job_info: SubmittedJobInfo, msg: str) -> None:
        """How the plugin reports a failed submission."""
        if job_info.job is self._job:
            self._refusal = limits.sbatch_words(msg)
        else:  # a job array
            super()._report_job_error_threadsafe(job_info, msg)

    async def check_active_jobs(self, active_jobs: list[SubmittedJobInfo]) -> AsyncIterator[SubmittedJobInfo]:
        queue = _squeue("--states=all", "--name", self.run_uuid) if active_jobs else {}
        # A job can be left COMPLETING on a sick node, when the accounts already say how it ended.
        self._queued = {name: state for name, (state, _) in queue.items() if state != "COMPLETING"}
        watched = []
        for info in active_jobs:
            state, reason = queue.get(info.external_jobid, ("", ""))
            if state == "PENDING" and limits.NEVER_STARTS.search(reason):
                _output("scancel", info.external_jobid)
                self._give_up(info.job, reason)
            else:
                watched.append(info)
        self._unlisted = {info.external_jobid for info in watched} - queue.keys()
        async for info in super().check_active_jobs(watched):
            yield info

    async def _query_both(self, command: str, logger: Any) -> tuple[dict[str, str], float]:
        """The controller knows first, and the accounts remember longest. A job that neither lists is kept."""
        answer, seconds = await self._query(command, logger)
        if answer is None and self._unlisted:
            self._warn_once("SLURM does not say how some jobs ended; waiting until `sacct` answers")
        self._states = {name: state.partition(" ")[0] for name, state in (answer or {}).items()}
        self._states |= self._queued
        return self._states, seconds or 0.0

    def report_job_error(self, job_info: SubmittedJobInfo, msg: str | None = None, **details: Any) -> None:
        job, state = job_info.job, self._states.get(job_info.external_jobid, "")
        if job.attempt > job.restart_times and (remedy := limits.killed(_request(job), state)):
            self.remedies.append(remedy)
        super().report_job_error(job_info, msg, **details)

    def cancel(self) -> None:
        self._ending.set()
        super().cancel()

    def cancel_jobs(self, active_jobs: list[SubmittedJobInfo]) -> None:
        """By name too, as the list lacks the jobs that are being submitted or asked about."""
        with self._submitting:
            _output("scancel", "--name", self.run_uuid)
        super().cancel_jobs(active_jobs)

    def shutdown(self) -> None:
        self._ending.set()
        super().shutdown()

    def _give_up(self, job: Any, words: str) -> None:
        """Without its retries, which would only ask for more."""
        self.remedies.append(remedy := limits.refused(_request(job), words))
        self._warn_once(remedy)
        job.attempt = job.restart_times + 1
        self.workflow.scheduler.error_callback(job)

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            self.logger.warning(f"Warning: {message}")


def _request(job: Any) -> limits.JobRequest:
    return limits.JobRequest(job.name, job.resources.get("runtime"), job.resources.get("mem_mb"))


def _squeue(*options: str) -> dict[str, tuple[str, str]]:
    """The state of each job that the controller lists, and the reason for it."""
    rows = (line.split("|", 2) for line in _output("squeue", "--noheader", "--format=%i|%T|%r", *options))
    return {row[0]: (row[1], row[2]) for row in rows if len(row) == 3}


def _output(*command: str) -> list[str]:
    """The lines that it printed, which are none if SLURM does not answer."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S).stdout.splitlines()
    except subprocess.TimeoutExpired:
        return []
