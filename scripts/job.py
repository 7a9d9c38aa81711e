"""Does each job that comes as a line of JSON, and answers with a line. It ends when one fails."""

import contextlib
import json
import os
import re
import resource
import shutil
import signal
import sys
import traceback
import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path

# A rule's conda environment holds the dependencies, and gets ptaselect from where Snakemake found it.
sys.path.append(sys.argv[1])

from threadpoolctl import threadpool_info, threadpool_limits

from ptaselect.errors import InputError
from ptaselect.process import collect_rarely, reuse_memory
from ptaselect.store.result_files import Result, read_result, write_result
from ptaselect.study.batch import Batch
from ptaselect.study.origins import made_with, origin, row_digests
from ptaselect.study.sources import code_digest

OTHER_JOBS = {
    "product": "paper.writing:make",
    "download": "study.public:fetch",
    "export": "study.exports:export",
}


def function_at(place):
    module, _, name = place.partition(":")
    return getattr(import_module(f"ptaselect.{module}"), name)


def step(function, stage, code, parameters, realizations, files, output, forced):
    """Store one batch or study. Numbers that the same code made from the same content are kept."""
    batch, output = Batch(parameters, range(*realizations), files), Path(output)
    now, old = origin(code, batch), stored(output)
    if not forced and old and made_with(old, parameters) and old.origin.get("job") == now["job"]:
        print("Kept: its code and the content of its inputs are unchanged")
        result = replace(old, origin=old.origin | now)
    else:
        check(function, code)
        batch = replace(batch, checkpoints=output.with_suffix(f".{now['job']}.checkpoints"))
        made = function_at(function)(batch)
        check(function, code)
        more, data = (made.parameters, made.data) if isinstance(made, Result) else ({}, made)
        result = Result(stage, more | parameters, data, origin=now | {"rows": row_digests(data, batch)})
    there = stored(output)  # a job of a killed run may have got there first, and others may be reading
    if not (there and made_with(there, parameters) and there.origin == result.origin):
        write_result(output, result)
    for folder in output.parent.glob(f"{output.stem}.*checkpoints"):
        shutil.rmtree(folder, ignore_errors=True)


def stored(path):
    with contextlib.suppress(InputError):
        return read_result(path)


def check(function, code):
    if code_digest(function) != code:
        raise InputError(f"the code of {function} was edited during the run; run the workflow again")


def do(kind, log, threads, **job):
    """Send all output to the log. A fault that the user can mend also reaches the terminal, as one line."""
    started = sum(os.times()[:4])
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forgets the peak memory of earlier jobs
    sys.stdout = sys.stderr = log = Path(log).open("w", buffering=1, encoding="utf-8")  # noqa: SIM115
    try:
        with warnings.catch_warnings(), threadpool_limits(threads):
            (step if kind == "step" else function_at(OTHER_JOBS[kind]))(**job)
            ending, fault = use(started), None
    except (InputError, OSError) as error:
        ending = fault = f"Error: {error}"
    except Exception:
        ending, fault = traceback.format_exc(), f"Error: see {log.name}"
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    with contextlib.suppress(OSError), log:  # a full disk must cost neither the result nor the message
        print(ending, file=log)
    if fault:
        sys.exit(fault)


def use(started):
    threads = max((pool["num_threads"] for pool in threadpool_info()), default=1)
    lines = [f"BLAS threads: {threads}", f"CPU time: {sum(os.times()[:4]) - started:.2f} s"]
    # Linux's ru_maxrss of this process would count what Snakemake held when it started it.
    status, children = Path("/proc/self/status"), resource.getrusage(resource.RUSAGE_CHILDREN)
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        lines.append(f"Peak memory: {max(int(peak[1]), children.ru_maxrss) * 1.024e-3:.0f} MB")
    return "\n".join(lines)


collect_rarely()
reuse_memory()
signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback from each idle process
with contextlib.suppress(BrokenPipeError), os.fdopen(os.dup(0)) as jobs, os.fdopen(os.dup(1), "w") as answers:
    # No library or child process may wait on the one pipe, or print to the other.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for line in jobs:
        do(**json.loads(line))
        print(file=answers, flush=True)
