"""What every job script shares: its log, its thread limit, and the way that it reads and writes a batch."""

import contextlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# A rule's conda environment holds the dependencies, and gets ptaselect from where Snakemake found it.
sys.path.append(os.environ["PTASELECT_LIBRARY"])

from threadpoolctl import threadpool_info, threadpool_limits

from ptaselect.errors import InputError
from ptaselect.io.results import Result, Tree, write_result
from ptaselect.study.batch import Batch
from ptaselect.study.batches import batch_range


@contextlib.contextmanager
def running(snakemake: Any) -> Iterator[None]:
    """Send all output to the log. A fault that the user can mend also reaches the terminal, as one line."""
    terminal = sys.stderr
    sys.stdout = sys.stderr = Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8")  # noqa: SIM115
    threadpool_limits(snakemake.threads)
    try:
        yield
    except (InputError, OSError) as error:
        for stream in (terminal, sys.stderr):
            print(f"Error: {error}", file=stream)
        sys.exit(1)
    print("BLAS threads:", max((pool["num_threads"] for pool in threadpool_info()), default=1))


def run_batch(snakemake: Any, stage: str, compute: Callable[[Batch], Tree]) -> None:
    """Compute one batch of a stage, and store it."""
    with running(snakemake):
        output = Path(snakemake.output[0])
        checkpoints = output.with_suffix(".checkpoints")
        realizations = batch_range(snakemake.wildcards.batch)
        batch = Batch(snakemake.params.parameters, realizations, dict(snakemake.input.items()), checkpoints)
        write_result(output, Result(stage, batch.parameters, compute(batch)))
        shutil.rmtree(checkpoints, ignore_errors=True)
