"""A pulsar from its par and tim files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import DAY
from ptaselect.readers.frames import check_position, j_name
from ptaselect.readers.releases.observations import Observations, backends_from, check_coverage
from ptaselect.readers.releases.partim.derivatives import TimingModel
from ptaselect.readers.releases.partim.design import Design
from ptaselect.readers.releases.partim.noise_lines import noise_of
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.tim import read_tim
from ptaselect.readers.releases.partim.toas import Toas
from ptaselect.readers.releases.references import references_in
from ptaselect.readers.remarks import Remark

#: A release may drop this share of its TOAs, as outliers, after the fit that wrote NTOA.
NTOA_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Pair:
    """Our own reading of a par and a tim file."""

    par: ParFile
    toas: Toas
    columns: Design
    data: Observations  #: without residuals, which need a timing package


def _within_dates(par: ParFile, toas: Toas) -> Toas:
    """START and FINISH cut the TOAs only in tempo2, if flagged. Otherwise they record the last fit."""
    inside = np.ones(len(toas.mjd), bool)
    for key, sign in (("START", 1), ("FINISH", -1)):
        if par.fits(key):
            inside &= sign * (toas.mjd - par.number(key)) >= -1e-8
    keep = toas.as_written(lambda by_pint: inside | by_pint, "START and FINISH") if par.by_pint else inside
    if keep.all():
        return toas
    if not keep.any():
        raise InputError(f"{par.path}: START and FINISH leave no TOA; widen them, or clear their flags")
    toas.remarks.append(Remark("TOAs outside the par file's START and FINISH were left out", f"{sum(~keep)}"))
    return toas.subset(keep)


def _remarks(par: ParFile, toas: Toas) -> list[Remark]:
    count, remarks = len(toas.mjd), []
    if (stated := par.number("NTOA", 0)) * (1 - NTOA_TOLERANCE) > count + toas.n_cut:
        message = "The tim file has fewer TOAs than the par file's NTOA; check that it is whole"
        remarks.append(Remark(message, f"{count} of {stated:.0f}"))
    elif stated > count:
        toas.notes.append(f"the par file's NTOA is {stated:.0f}")
    return remarks


def read_par_tim(par_path: Path, tim_path: Path) -> Pair:
    """The pair's TOAs, moved roughly to the barycentre, with a design matrix built from the fit flags."""
    par = ParFile(par_path)
    names, position = par.names(), par.position()
    if "P0" not in par:
        par.number("F0")
    if "BINARY" in par and "FB0" not in par:
        par.number("PB")
    toas = _within_dates(par, read_tim(tim_path, par.by_pint, par.number("NTOA", 0)))
    model = TimingModel(par, toas)
    columns = Design(par, toas, model)
    design = columns.matrix()
    source = f"{par_path} + {tim_path.name if tim_path.parent == par_path.parent else tim_path}"
    check_coverage(source, model.mjd * DAY, design, is_wideband=(toas.flag("pp_dm") != "").any())
    note = (
        f"design matrix built from the fit flags, with {'ecliptic' if par.ecliptic else 'equatorial'} "
        f"coordinates, {'TCB' if par.tcb else 'TDB'}"
        + (f" and binary model {par.word('BINARY')}" if "BINARY" in par else " and no binary")
    )
    data = Observations(
        name=names[0],
        source=source,
        form="par/tim",
        files=(par_path, tim_path),
        position=position,
        toas=model.mjd * DAY,
        errors=toas.errors,
        radio_mhz=model.radio_mhz,
        design=design,
        backends=backends_from(toas.flag),
        flag=toas.flag,
        period=1 / spin if (spin := par.number("F0", 0)) > 0 else None,
        parameters=tuple(columns.names),
        aliases=(*names[1:], j_name(names[0], position)),
        references=references_in(f"{line.key} {line.words[0]}" for line in par.lines if line.words),
    )
    data.noise, remarks = noise_of(par, toas, data), _remarks(par, toas)
    data.notes += [note, *toas.notes, *columns.notes()]
    data.remarks += [*dict.fromkeys(toas.remarks), *columns.remarks(), *remarks]
    data.remarks += check_position(names[0], position, source)
    return Pair(par, toas, columns, data)
