"""Time and memory of a call, on one BLAS thread, and a file of results. All the benchmarks share these."""

import json
import multiprocessing
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy  # noqa: F401 (a BLAS must be loaded before its threads can be limited)
from threadpoolctl import threadpool_info, threadpool_limits

RESULTS = Path(__file__).resolve().parents[1] / "results" / "benchmarks"
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

Result = TypeVar("Result")


@dataclass(frozen=True)
class Cost:
    """What a call took."""

    cpu_s: float
    wall_s: float
    peak_mb: float | None = None  #: of the whole child process
    baseline_mb: float | None = None  #: its peak before the call: the interpreter, imports and arguments


def timed(call: Callable[..., Result], *arguments: Any, repeats: int = 1) -> tuple[Result, Cost]:
    """The result of `call(*arguments)`, and the cost of the quickest of `repeats` calls."""
    costs = []
    with threadpool_limits(1):
        for _ in range(repeats):
            cpu, wall = time.process_time(), time.perf_counter()
            result = call(*arguments)
            costs.append(Cost(time.process_time() - cpu, time.perf_counter() - wall))
    return result, min(costs, key=lambda cost: cost.cpu_s)


def in_child(call: Callable[..., Result], *arguments: Any) -> tuple[Result, Cost]:
    """`timed` in a fresh process, with its peak memory. `call` must be a module-level function."""
    os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, call, arguments).result()


def in_command(command: Sequence[str | Path], **options: Any) -> tuple[str, Cost]:
    """A command's output, and its cost with that of its children. The options are `subprocess.run`'s."""
    options["env"] = {**options.get("env", os.environ), **ONE_THREAD}
    cpu, wall = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout, Cost(
        sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu, time.perf_counter() - wall
    )


def hardware() -> dict[str, Any]:
    """The machine and the versions that a result came from."""
    return {
        "cpu": _proc_field("/proc/cpuinfo", "model name") or platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "memory_gb": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9, 1),
        "system": f"{platform.system()} {platform.machine()}",
        "blas_kernels": sorted(
            {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
        ),
        "python": platform.python_version(),
        **{package: version(package) for package in ("numpy", "scipy", "ptaselect")},
    }


def write_results(name: str, results: Mapping[str, Any]) -> Path:
    """Write results/benchmarks/NAME.json with the hardware. The results may hold `Cost`s."""
    path = RESULTS / f"{name}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"hardware": hardware(), **results}, indent=2, default=asdict) + "\n")
    return path


def _with_memory(call: Callable[..., Result], arguments: tuple[Any, ...]) -> tuple[Result, Cost]:
    baseline = _peak_mb()
    result, cost = timed(call, *arguments)
    return result, Cost(cost.cpu_s, cost.wall_s, _peak_mb(), baseline)


def _peak_mb() -> float:
    # On Linux, ru_maxrss starts at the parent's size, while VmHWM starts afresh.
    if high_water := _proc_field("/proc/self/status", "VmHWM"):
        return int(high_water.split()[0]) * 1024 / 1e6
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def _proc_field(file: str, key: str) -> str | None:
    lines = Path(file).read_text().splitlines() if Path(file).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(key)), None)
