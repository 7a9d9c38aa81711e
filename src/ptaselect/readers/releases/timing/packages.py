"""A pulsar's barycentric TOAs, design matrix and residuals from a timing package."""

import re
from dataclasses import replace
from importlib.util import find_spec
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import DAY
from ptaselect.readers.child_process import Stopped, ask
from ptaselect.readers.releases.observations import INFINITE_RADIO_MHZ
from ptaselect.readers.releases.partim.design import Design
from ptaselect.readers.releases.partim.keys import SETTINGS, canonical_key
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.toas import Toas
from ptaselect.readers.releases.timing.exchange import Request, Solution
from ptaselect.readers.releases.timing.handover import TEMPO2_FLAGS, Handover
from ptaselect.readers.remarks import Level, Remark, listing

#: Each choice's name on PyPI, a file that only that package has, and what must be installed before it.
_NEEDS = {
    "pint": ("pint-pulsar", "pulsar_mjd.py", ""),
    "libstempo": ("libstempo", "toasim.py", "install tempo2 (`conda install -c conda-forge tempo2`), then "),
}
#: Residuals that cover this much of a turn have probably wrapped.
_WRAPPED = 0.8
_TEMPO2_ERROR = re.compile(r"^.*(?:ERROR|Error|Cannot|Unable).*$", re.MULTILINE)
#: tempo2's reports of a missing clock correction. The site AXIS, of simulations, needs none.
_TEMPO2_CLOCK = re.compile(r"\[CLK[357]\](?!.*\(axi)[^\n\x1b]*")


def require(package: str) -> None:
    """Refuse a package that is absent, without importing it. A package of units is also called `pint`."""
    name, mark, first = _NEEDS[package]
    spec = find_spec(package)
    if not (spec and spec.origin and Path(spec.origin).with_name(mark).exists()):
        raise InputError(
            f"--timing {package} needs the package {name}, which is not installed; "
            f'{first}run `pip install ".[{package}]"` in a checkout of ptaselect'
        )


def solve(package: str, par: ParFile, toas: Toas, own: Design) -> Solution:
    """The package's solution, with our `own` columns for the fitted parameters that were kept from it."""
    files = Handover(par, toas)
    solution = _answer(package, par, files, toas)
    arrays = (solution.toas, solution.residuals, solution.design)
    if any(len(array) != len(toas.mjd) or not np.isfinite(array).all() for array in arrays):
        raise InputError(f"{par.path}: {package} lost TOAs or gave no finite values; check the timing model")
    if abs(solution.toas / DAY - toas.mjd).max() > 0.1:
        raise InputError(f"{par.path}: {package} moved TOAs by hours; check DM, the sites and the flag -to")
    known = set(map(canonical_key, solution.known))
    known |= {period for period, rate in (("P0", "F0"), ("P1", "F1"), ("PB", "FB0")) if rate in known}
    ignored = [
        line.written[:40] for line in files.lines if not (line.key in known or SETTINGS.fullmatch(line.key))
    ]
    ignored += [f"-{name}" for name in TEMPO2_FLAGS if package == "pint" and len(toas.flag_values(name)[0])]
    if ignored:
        message = f"{package} does not know some parameters or flags, so the residuals lack them"
        solution.remarks.append(Remark(message, listing(ignored, 3)))
    if files.realisation:
        message = "The par file's fit to the noise was not subtracted from the residuals"
        solution.remarks.append(Remark(message, listing(files.realisation, 3), Level.QUIET))
    turns = np.ptp(solution.residuals) * (par.number("F0") if "F0" in par else 1 / par.number("P0"))
    if turns > _WRAPPED and not files.numbered:
        message = (
            "Residuals cover a whole turn, so pulses may be miscounted; fit again, or give pulse numbers"
        )
        solution.remarks.append(Remark(message, level=Level.ALARM))
    kept = solution.design.any(axis=0)
    theirs = solution.design[:, kept]
    ours = own.matrix(without=set(files.lines))[:, 1:]
    radio = solution.radio_mhz
    return replace(
        solution,
        design=np.hstack([theirs / abs(theirs).max(axis=0), ours]),
        parameters=(*compress(solution.parameters, np.ravel(kept)), *own.names[1:]),
        radio_mhz=np.where((radio > 0) & (radio < INFINITE_RADIO_MHZ), radio, INFINITE_RADIO_MHZ),
    )


def _answer(package: str, par: ParFile, files: Handover, toas: Toas) -> Solution:
    with TemporaryDirectory(prefix="ptaselect-") as name:
        folder = Path(name)
        sites = set(toas.sites.tolist())
        request = Request(folder / "pulsar.par", folder / "pulsar.tim", len(toas.mjd), sites, par.path.parent)
        request.par.write_text(files.par_text, encoding="utf-8")
        request.tim.write_text(files.tim_text, encoding="utf-8")
        try:
            answer, output = ask(f"ptaselect.readers.releases.timing.through_{package}", folder, request)
        except Stopped as stop:
            said = [_plain(line) for line in _TEMPO2_ERROR.findall(stop.output)]
            cause = said[-1] if said else stop
            raise InputError(
                f"{par.path}: {package} stopped ({cause}); check that it reads the files by itself"
            ) from None
    if isinstance(answer, InputError):
        raise InputError(f"{par.path}: {package} {answer}")
    if lacking := _TEMPO2_CLOCK.findall(output):
        message = "tempo2 lacks clock corrections, and went on without them; update $TEMPO2/clock"
        answer.remarks.append(Remark(message, _plain(re.sub(r"\[CLK\d\]| *(@|for) MJD.*", "", lacking[0]))))
    return answer


def _plain(line: str) -> str:
    """A line of tempo2's, without its colours and its place in the source."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m|\[\w+\.C:\d+\]|\*{3,}", "", line).split())[:200].rstrip(".")
