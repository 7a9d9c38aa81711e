"""What every job script shares: its log, its thread limit, and the way that it reads and writes a batch."""

import contextlib
import json
import os
import re
import resource
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# A rule's conda environment holds the dependencies, and gets ptaselect from where Snakemake found it.
sys.path.append(os.environ["PTASELECT_LIBRARY"])

from threadpoolctl import threadpool_info, threadpool_limits

from ptaselect.errors import InputError
from ptaselect.readers.result_files import Result, Tree, write_result
from ptaselect.study.batch import Batch
from ptaselect.study.batches import batch_range


@contextlib.contextmanager
def running(snakemake: Any) -> Iterator[None]:
    """Send all output to the log. A fault that the user can mend also reaches the terminal, as one line."""
    threadpool_limits(snakemake.threads)
    log = Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8")  # noqa: SIM115
    sys.stdout = sys.stderr = log
    fault = None
    try:
        yield
    except (InputError, OSError) as error:
        fault = f"Error: {error}"
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    with contextlib.suppress(OSError), log:  # a full disk must cost neither the result nor the message
        print(fault or _use(), file=log)
    if fault:
        sys.exit(fault)


def run_batch(snakemake: Any, stage: str, compute: Callable[[Batch], Tree]) -> None:
    """Compute one batch of a stage, and store it."""
    with running(snakemake):
        output, files = Path(snakemake.output[0]), dict(snakemake.input.items())
        if not all(files.values()):
            raise InputError(f"{output}: forced, but its inputs were deleted; run again without forcing")
        checkpoints = output.with_suffix(".checkpoints")
        realizations = batch_range(snakemake.wildcards.batch)
        batch = Batch(json.loads(snakemake.params.parameters), realizations, files, checkpoints)
        data = compute(batch)
        if not output.exists():  # a job of a killed run may have got there first, and others may be reading
            write_result(output, Result(stage, batch.parameters, data))
        shutil.rmtree(checkpoints, ignore_errors=True)


def _use() -> str:
    own, children = resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)
    lines = [
        f"BLAS threads: {max((pool['num_threads'] for pool in threadpool_info()), default=1)}",
        f"CPU time: {sum(use.ru_utime + use.ru_stime for use in (own, children)):.1f} s",
    ]
    # Linux's ru_maxrss of this process would count what Snakemake held when it started the job.
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        lines.append(f"Peak memory: {max(int(peak[1]), children.ru_maxrss) * 1.024e-3:.0f} MB")
    return "\n".join(lines)
