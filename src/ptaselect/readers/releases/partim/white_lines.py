"""The par lines of white noise, as tempo2 and PINT apply them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptaselect.errors import listing
from ptaselect.model.units import MICROSECOND, Floats
from ptaselect.readers.noise.terms import UNMATCHED, NoiseTerms, WhiteTerm, checked
from ptaselect.readers.noise.white import totals
from ptaselect.readers.releases.observations import numbers_in
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.toas import Toas, disputed
from ptaselect.readers.remarks import Remark

#: Each line's kind of term, and its unit.
WHITE_LINES = {
    **dict.fromkeys(("EFAC", "T2EFAC", "TNEF", "TNGLOBALEF", "GLOBAL_EFAC"), ("efac", "efac")),
    **dict.fromkeys(("EQUAD", "T2EQUAD"), ("t2equad", "microseconds")),
    **dict.fromkeys(("TNEQ", "TNGLOBALEQ", "TNSQ"), ("tnequad", "log10 seconds")),
    **dict.fromkeys(("ECORR", "TNECORR", "TNSECORR", "ESCORR"), ("ecorr", "microseconds")),
    "DMEFAC": ("dmefac", "efac"),
    "DMEQUAD": ("dmequad", "dm"),
    "DMJUMP": ("dmjump", "dm"),
}
#: Terms whose variance falls with the length of the observation, and the length in s that they are given for.
_PER_LENGTH = {"TNSQ": 1.0, "TNSECORR": 3600.0, "ESCORR": 3600.0}


def add_white(terms: NoiseTerms, lines: Sequence[Line], toas: Toas) -> None:
    """Record the white terms of these lines."""
    found: dict[tuple[object, ...], tuple[Line, WhiteTerm]] = {}
    unmatched = []
    both_factors = not toas.by_pint and any(line.key == "T2EFAC" for line in lines)  # tempo2 applies TNEF too
    for line in lines:
        if line.key not in WHITE_LINES or (line.key.startswith("TNGLOBAL") and not line.number()):
            continue  # to tempo2, a global value of 0 means none
        term = _term(line, toas)
        if not term.mask.any():
            unmatched.append(line.selector)
            continue
        selection = (line.key,) if _is_global(line) else line.words[: line.selector_length]
        apart = line.key in _PER_LENGTH or (line.key == "TNEF" and both_factors)
        earlier = found.setdefault((term.kind, apart, *selection), (line, term))[1]
        if not np.allclose(earlier.value, term.value, rtol=1e-3, atol=0):
            raise line.error("gives a second, different value for the same TOAs; keep one")
    if any(kind == "efac" and apart and (kind, False, *rest) in found for kind, apart, *rest in found):
        terms.remarks.append(disputed(False, "T2EFAC and TNEF of the same TOAs multiply"))
    terms.white += _in_effect(found, toas, terms)
    if unmatched:
        terms.remarks.append(Remark(UNMATCHED, listing(unmatched, 3)))


def _is_global(line: Line) -> bool:
    return "GLOBAL" in line.key or (len(line.words) == 1 and not line.word()[1:2].isalpha())


def _term(line: Line, toas: Toas) -> WhiteTerm:
    kind, unit = WHITE_LINES[line.key]
    if _is_global(line):
        mask, index = np.ones(len(toas.mjd), bool), 0
    else:
        mask, index = toas.select(line), line.selector_length
    number = checked(line.number(index), unit, f"{line.place}: {line.key}")
    value: float | Floats = (
        10**number if unit == "log10 seconds" else number * (MICROSECOND if unit == "microseconds" else 1)
    )
    if line.key in _PER_LENGTH:
        lengths = numbers_in(toas.flag("tobs"))
        if not (lengths[mask] > 0).all():
            raise line.error("needs each TOA's length in s; give them the flag -tobs, or remove the line")
        value = value * np.sqrt(_PER_LENGTH[line.key] / np.where(mask, lengths, 1))
    return WhiteTerm("dmoffset" if kind == "dmjump" and not line.fitted(index) else kind, mask, value)


def _in_effect(
    found: dict[tuple[object, ...], tuple[Line, WhiteTerm]], toas: Toas, terms: NoiseTerms
) -> Iterator[WhiteTerm]:
    """The terms, with each of TempoNest's EQUADs where the package that wrote it puts it among the EFACs."""
    count = len(toas.mjd)
    efac = totals([term for _, term in found.values()], "efac", count)
    for (_, *selection), (line, term) in found.items():
        twin = found.get(("t2equad", *selection)) if line.key == "TNEQ" else None
        if twin and (toas.by_pint or twin[0].key == "EQUAD"):
            # PINT writes each TNEQ again as an EQUAD, which tempo2 does not know, and then reads only that.
            if not np.allclose(twin[1].value, term.value, rtol=1e-3, atol=0):
                terms.remarks.append(
                    Remark("A TNEQ was not used, as in PINT, since an EQUAD has its TOAs", line.selector)
                )
        elif line.key == "TNEQ" and toas.by_pint:
            if (efac[term.mask] != 1).any():
                terms.remarks.append(disputed(True, "whether EFAC scales TNEQ"))
            yield WhiteTerm("t2equad", term.mask, term.value)
        elif line.key == "TNGLOBALEQ":  # tempo2 adds it after every factor but TNEF
            early = totals([other for own, other in found.values() if own.key != "TNEF"], "efac", count)
            yield WhiteTerm("t2equad", term.mask, term.value / np.sqrt(early))
        else:
            yield term
