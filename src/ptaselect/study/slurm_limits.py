"""Why a SLURM site will not run a job, in its own words, and what to set in the profile."""

import re
from dataclasses import dataclass

#: sbatch's words for a limit on submitted jobs, of a user, an account or a QOS.
QUEUE_IS_FULL = re.compile(r"(Max|Grp)SubmitJob")
NO_ANSWER = re.compile(r"Socket timed out|Unable to contact slurm controller|temporarily un")
#: The reasons that squeue gives for a job that was accepted, and will never start.
NEVER_STARTS = re.compile(
    r"PartitionTimeLimit|MaxWallDuration|MaxMem(ory)?Per(Job|Node)|(Account|QOS)NotAllowed"
    r"|not permitted to use this partition"
)

_TOO_LONG = re.compile(r"PartitionTimeLimit|MaxWallDuration|Requested time limit")
_TOO_LARGE = re.compile(r"MaxMem|Memory specification")
_ACCOUNT = re.compile(r"\baccount\b|AccountNotAllowed|SubmitJob", re.IGNORECASE)
_SHARED = re.compile(r"GrpSubmitJob|SubmitJobsPerAccount")
#: It ends every refusal by a limit, after the line that says which.
_ANY_POLICY = "Job violates accounting/QOS policy"


@dataclass(frozen=True)
class JobRequest:
    rule: str
    runtime: int | None  #: in minutes
    mem_mb: int | None

    def setting(self, resource: str, value: object) -> str:
        return f"`set-resources: {{{self.rule}: {{{resource}: {value}}}}}`"


def sbatch_words(message: str) -> str:
    """What sbatch said, on one line, out of the plugin's report of a failed submission."""
    said = message.partition("'.\n    sbatch call:")[0].rpartition("The error message was '")[2]
    lines = (re.sub(r"^sbatch: (error: )?(Batch job submission failed: )?", "", x) for x in said.splitlines())
    words = [line.strip() for line in lines if line.strip()]
    return "; ".join([line for line in words if not line.startswith(_ANY_POLICY)] or words)


def refused(request: JobRequest, words: str) -> str:
    """The line for a job that SLURM does not take, or would leave in its queue for good."""
    if NO_ANSWER.search(words):
        return f"SLURM does not answer ({words}); run this on a submitting machine, once `sinfo` works there"
    for pattern, resource, amount, unit in (
        (_TOO_LONG, "runtime", request.runtime, "minutes"),
        (_TOO_LARGE, "mem_mb", request.mem_mb, "MB"),
    ):
        if pattern.search(words):
            return (
                f"SLURM does not allow `{request.rule}` its {amount} {unit} ({words}); in the profile, set "
                f"{request.setting(resource, unit.upper())} to what the site allows"
            )
    if _ACCOUNT.search(words):
        setting = "`default-resources: {slurm_account: NAME}`; `sshare --Users` lists your accounts"
        setting += ". If colleagues have filled its queue, run again later" * bool(_SHARED.search(words))
    elif "qos" in words.lower():
        setting = "`slurm-qos: NAME`; `sacctmgr show qos` lists them"
    elif "partition" in words.lower():
        setting = "`default-resources: {slurm_partition: NAME}`; `sinfo` lists the partitions"
    else:
        setting = "what the site asks for, as `default-resources: {slurm_extra: \"'--OPTION=VALUE'\"}`"
    return f"SLURM refuses the jobs ({words}); in the profile, set {setting}"


def killed(request: JobRequest, state: str) -> str | None:
    """The line for a job whose last try ended in this state, if more time or memory would mend it."""
    if state == "TIMEOUT" and request.runtime:
        limit, more = f"time limit of {request.runtime} min", request.setting("runtime", 2 * request.runtime)
    elif state == "OUT_OF_MEMORY" and request.mem_mb:
        limit, more = f"memory limit of {request.mem_mb} MB", request.setting("mem_mb", 2 * request.mem_mb)
    else:
        return None
    return f"SLURM killed `{request.rule}` at its {limit}; in the profile, set {more} or more"
