"""One pulsar's barycentric TOAs, design matrix and residuals from a timing package, or from the cache."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from hashlib import sha256
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ptaselect.child_process import Stopped, Worker
from ptaselect.errors import InputError, listing
from ptaselect.model.projection import column_space
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ, Observations
from ptaselect.readers.releases.partim.design import NO_COLUMN, UNKNOWN
from ptaselect.readers.releases.partim.keys import SETTINGS, canonical_key
from ptaselect.readers.releases.partim.pulsar import Pair
from ptaselect.readers.releases.partim.sites import BARYCENTRE
from ptaselect.readers.releases.references import references_in
from ptaselect.readers.releases.timing.agreement import check_design, check_toas
from ptaselect.readers.releases.timing.clocks import ClockFile, gaps, release_folders
from ptaselect.readers.releases.timing.exchange import Solution, Task
from ptaselect.readers.releases.timing.handover import (
    TEMPO2_FLAGS,
    Handover,
    Reading,
    has_pulse_numbers,
    is_ddk,
)
from ptaselect.readers.releases.timing.packages import Package
from ptaselect.readers.remarks import Level, Remark
from ptaselect.store import cache as store

#: Residuals that cover this much of a turn have probably wrapped.
_WRAPPED = 0.8
_TEMPO2_ERROR = re.compile(r"^.*(?:ERROR|Error|Cannot|Unable).*$", re.MULTILINE)


class Timer:
    """A package, at work on one release. Several threads may share it."""

    def __init__(self, package: Package, clock_files: Sequence[Path]) -> None:
        self.package, self.clock_files = package, clock_files
        self.digest = cache(store.file_digest)
        self.version = package.version()


class TimedPair:
    """A pair of files as the package reads them. An error names the par file and the package."""

    def __init__(self, pair: Pair, timer: Timer, worker: Worker) -> None:
        self._pair, self._timer, self._worker = pair, timer, worker
        self._own_folders = release_folders(pair.par.path, timer.clock_files)
        self._sites = set(pair.toas.sites.tolist())
        self._supplies = timer.package.supplies(pair.par, self._sites, self._own_folders)
        self.is_cached = True
        self._remarks: list[Remark] = []
        self._files, self.solution = self._best_reading()
        self._chains = dict(self._supplies.chains)
        for site, names in self.solution.clock_files.items():
            clocks = self._supplies.clocks
            self._chains[site] = [[ClockFile.read(clocks[name]) for name in names if name in clocks]]

    @property
    def own_clock_files(self) -> list[str]:
        """The release's own, among those that lead from the TOAs' sites to the time standard."""
        names = (file.name for each in self._chains.values() for chain in each for file in chain)
        return [name for name in names if self._is_own(self._supplies.clocks[name])]

    def observations(self) -> Observations:
        """Our own reading, with the package's arrays in place of ours."""
        data, solution = self._pair.data, self.solution
        remarks = [remark for remark in data.remarks if remark.message not in (NO_COLUMN, UNKNOWN)]
        return replace(
            data,
            toas=solution.toas,
            radio_mhz=solution.radio_mhz,
            design=solution.design,
            parameters=tuple(solution.parameters),
            residuals=solution.residuals,
            model_dm=solution.dm,
            references=self.references | data.references,
            timing=self._timer.package.name,
            notes=[f"barycentric TOAs, design matrix and residuals from {solution.version}", *data.notes[1:]],
            remarks=[*remarks, *self._remarks, *self._doubts(), *gaps(self._pair.toas, self._chains)],
        )

    @property
    def references(self) -> dict[str, str]:
        return references_in([f"EPHEM {self.solution.ephemeris}", f"CLK {self.solution.clock}"])

    def _is_own(self, path: Path) -> bool:
        return path.parent in self._own_folders

    def _best_reading(self) -> tuple[Handover, Solution]:
        """Where the files leave a choice open, the one that gives the smoother residuals."""
        par, toas = self._pair.par, self._pair.toas
        reading = Reading.usual(par, toas)
        best = self._solved(reading)
        rivals = []
        if self._wraps(*best) and has_pulse_numbers(toas):
            rivals.append(
                ({"numbered": True}, "Pulses were counted by the flags -pn, though TRACK -2 is not set")
            )
        if is_ddk(par) and par.writer is None:
            rivals.append(({"iau_angles": False}, "KIN and KOM were taken in PINT's convention, not tempo's"))
        for change, message in rivals:
            rival = self._solved(replace(reading, **change))
            if _roughness(rival[1]) < _roughness(best[1]):
                best, reading = rival, replace(reading, **change)
                self._remarks.append(Remark(f"{message}, since the residuals show it", level=Level.ASIDE))
        return best

    def _solved(self, reading: Reading) -> tuple[Handover, Solution]:
        pair, timer = self._pair, self._timer
        files = Handover(pair.par, pair.toas, timer.package.name, reading)
        # The design matrix also has our own columns, for lines and tim commands that are not handed over.
        own = pair.columns.matrix(without=set(files.lines))[:, 1:]
        key = store.key_of(
            timer.version,
            self._supplies.digests(timer.digest),
            [
                files.par_text,
                files.tim_text,
                self._is_wideband,
                pair.columns.names,
                sha256(own.tobytes()).hexdigest(),
            ],
        )
        if entry := store.recall(key):
            return files, Solution(**entry)
        self.is_cached = False
        solution = self._answer(files)
        try:
            check_toas(solution, pair.data, files.shifts)
            kept = solution.design.any(axis=0)
            theirs, radio = solution.design[:, kept], solution.radio_mhz
            solution = replace(
                solution,
                design=np.hstack([theirs / abs(theirs).max(axis=0), own]),
                parameters=[*compress(solution.parameters, np.ravel(kept)), *pair.columns.names[1:]],
                radio_mhz=np.where(pair.toas.radio_mhz < INFINITE_RADIO_MHZ, radio, INFINITE_RADIO_MHZ),
            )
            ignored = set(_ignored(files, solution))
            check_design(
                solution.design, solution.parameters, pair.data, ignored, BARYCENTRE not in self._sites
            )
        except InputError as error:
            raise InputError(f"{error}; check the timing model, or try the other package") from None
        store.keep(key, vars(solution))
        return files, solution

    @property
    def _is_wideband(self) -> bool:
        return bool(len(self._pair.toas.flag_values("pp_dm")[0]))

    def _answer(self, files: Handover) -> Solution:
        with TemporaryDirectory(prefix="ptaselect-") as name:
            folder, pair = Path(name), self._pair
            par, tim = folder / "pulsar.par", folder / "pulsar.tim"
            par.write_text(files.par_text, encoding="utf-8")
            tim.write_text(files.tim_text, encoding="utf-8")
            request = Task(par, tim, len(pair.toas.mjd), self._sites, pair.par.path.parent, self._is_wideband)
            try:
                answer = self._worker.ask(
                    request, folder, self._supplies.lay_out(folder / "files", self._is_own)
                )
            except Stopped as stop:
                cause = [str(stop), *map(_plain, _TEMPO2_ERROR.findall(stop.output))][-1]
                raise InputError(f"stopped ({cause}); check that it reads the files by itself") from None
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _wraps(self, files: Handover, solution: Solution) -> bool:
        par = self._pair.par
        turns = np.ptp(solution.residuals) * (par.number("F0") if "F0" in par else 1 / par.number("P0"))
        return bool(turns > _WRAPPED) and not files.numbered

    def _doubts(self) -> list[Remark]:
        files, toas, name, remarks = self._files, self._pair.toas, self._timer.package.name, []
        ignored = list(_ignored(files, self.solution).values())
        ignored += [f"-{flag}" for flag in TEMPO2_FLAGS if name == "pint" and len(toas.flag_values(flag)[0])]
        if ignored:
            message = f"{name} does not know some parameters or flags, so the residuals lack them"
            remarks.append(Remark(message, listing(ignored, 3)))
        if files.realisation:
            message = "The par file's fit to the noise was not subtracted from the residuals"
            remarks.append(Remark(message, listing(files.realisation, 3), Level.QUIET))
        if self._wraps(files, self.solution):
            remedy = "the flags -pn do not mend that" if has_pulse_numbers(toas) else "or give pulse numbers"
            message = f"Residuals cover a whole turn, so pulses may be miscounted; fit again, {remedy}"
            remarks.append(Remark(message, level=Level.ALARM))
        return remarks


def _ignored(files: Handover, solution: Solution) -> dict[str, str]:
    """The keys that the package was given and does not know, each with its spelling in the par file."""
    known = set(map(canonical_key, solution.known))
    known |= {period for period, rate in (("P0", "F0"), ("P1", "F1"), ("PB", "FB0")) if rate in known}
    unknown = (line for line in files.lines if not (line.key in known or SETTINGS.fullmatch(line.key)))
    return {line.key: line.written[:40] for line in unknown}


def _roughness(solution: Solution) -> float:
    """χ² of the steps between successive post-fit residuals, to which red noise adds little."""
    basis, white = (
        column_space(solution.design / solution.errors[:, None]),
        solution.residuals / solution.errors,
    )
    order = np.argsort(solution.toas)
    errors = solution.errors[order]
    steps = np.diff((white - basis @ (white @ basis))[order] * errors)
    return float(np.sum(steps**2 / (errors[1:] ** 2 + errors[:-1] ** 2)))


def _plain(line: str) -> str:
    """A line of tempo2's, without its colours and its place in the source."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m|\[\w+\.C:\d+\]|\*{3,}", "", line).split())[:200].rstrip(".")
