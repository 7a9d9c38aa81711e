"""Residuals for a release's par and tim files, on all cores."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from threadpoolctl import threadpool_limits

from ptaselect.child_process import Worker
from ptaselect.cores import core_count
from ptaselect.errors import InputError, listing
from ptaselect.progress import report
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.releases.partim.pulsar import Pair
from ptaselect.readers.releases.timing.exchange import Lacking
from ptaselect.readers.releases.timing.packages import Package, by_preference
from ptaselect.readers.releases.timing.timer import TimedPair, Timer

Outcome = TimedPair | InputError


@dataclass(frozen=True)
class Timed:
    outcomes: list[Observations | InputError]  #: each pair's TOAs with residuals, or why it has none
    account: str  #: one line on what made them
    packages: list[str]  #: those that were tried


def with_residuals(pairs: Sequence[Pair], packages: Sequence[Package], clock_files: Sequence[Path]) -> Timed:
    """Through one package: that which wrote the files, unless only the other has all that they need.

    `clock_files` are those among the inputs.
    """
    first, *others = by_preference(packages, [pair.par for pair in pairs])
    outcomes, aside, tried = _through(first, pairs, clock_files), "", [first.name]
    if others and (lack := _lack(outcomes)):
        tried.append(others[0].name)
        if not _lack(second := _through(others[0], pairs, clock_files)):
            outcomes, aside = second, f" ({lack[lack.rindex(f': {first.name} ') + 2 :].partition(';')[0]})"
    timed = [outcome for outcome in outcomes if isinstance(outcome, TimedPair)]
    return Timed(
        [each.observations() if isinstance(each, TimedPair) else each for each in outcomes],
        _account(timed, aside) if timed else "",
        tried,
    )


def _lack(outcomes: Sequence[Outcome]) -> str:
    return next((str(outcome) for outcome in outcomes if isinstance(outcome, Lacking)), "")


def _through(package: Package, pairs: Sequence[Pair], clock_files: Sequence[Path]) -> list[Outcome]:
    timer, idle = Timer(package, clock_files), SimpleQueue[Worker]()
    sizes, done = [len(pair.toas.mjd) + 1000 for pair in pairs], list[int]()
    task = f"Forming residuals with {package.name}"

    def timed(index: int) -> Outcome:
        worker = idle.get()
        try:
            return TimedPair(pairs[index], timer, worker)
        except InputError as error:
            return type(error)(f"{pairs[index].par.path}: {package.name} {error}")
        finally:
            idle.put(worker)
            done.append(sizes[index])
            report(task, sum(done) / sum(sizes))

    with ExitStack() as stack:
        stack.callback(report)
        workers = [stack.enter_context(Worker(package.module)) for _ in range(min(core_count(), len(pairs)))]
        stack.enter_context(threadpool_limits(1))
        pool = stack.enter_context(ThreadPoolExecutor(len(workers)))
        for worker in workers:
            idle.put(worker)
            stack.callback(worker.kill)  # after Ctrl-C, this frees the threads
        stack.callback(pool.shutdown, wait=False, cancel_futures=True)
        report(task, 0.0)
        futures = {
            index: pool.submit(timed, index) for index in sorted(range(len(pairs)), key=lambda i: -sizes[i])
        }
        return [futures[index].result() for index in range(len(pairs))]


def _account(timed: Sequence[TimedPair], aside: str) -> str:
    ephemeris, clock = (
        listing(each.references.get(kind, "none") for each in timed) for kind in ("ephemeris", "clock")
    )
    own = listing(sorted(name for each in timed for name in each.own_clock_files), 3)
    cached = sum(each.is_cached for each in timed)
    return (
        f"Residuals: {timed[0].solution.version}{aside}, ephemeris {ephemeris}, clock {clock}"
        + f", with the release's own {own}" * bool(own)
        + f"; {cached} of {len(timed)} pulsars from the cache" * bool(cached)
    )
