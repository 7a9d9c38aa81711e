"""The noise lines of tempo, tempo2, TempoNest and PINT."""

import re

import numpy as np

from ptaselect.model.units import DAY, MICROSECOND
from ptaselect.readers.noise.terms import UNMATCHED, UNMODELLED, NoiseTerms, WhiteTerm, checked
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.toas import Toas
from ptaselect.readers.remarks import Remark, listing

#: Each line's kind of term, and its unit.
_WHITE = {
    **dict.fromkeys(("EFAC", "T2EFAC", "TNEF", "TNGLOBALEF", "GLOBAL_EFAC"), ("efac", "efac")),
    **dict.fromkeys(("EQUAD", "T2EQUAD"), ("t2equad", "microseconds")),
    **dict.fromkeys(("TNEQ", "TNGLOBALEQ"), ("tnequad", "log10 seconds")),
    **dict.fromkeys(("ECORR", "TNECORR"), ("ecorr", "microseconds")),
}
_PROCESS = re.compile(r"TN(RED|DM|CHROM)(AMP|GAM|C|(?<=CHROM)IDX)")
_PROCESSES = {"RED": "red", "DM": "dm", "CHROM": "chromatic"}
_FIELDS = {"AMP": "log10_A", "GAM": "gamma", "C": "components", "IDX": "index"}
_OTHER_NOISE = re.compile(r"TN(?!SUBTRACT).*|DMEFAC|DMEQUAD|DMJUMP|ESCORR|WHITE_NOISE_MODEL")
#: Turns tempo's RNAMP, in µs √yr, into a strain amplitude.
_RNAMP_TO_AMPLITUDE = 2 * np.pi * np.sqrt(3) * MICROSECOND / (365.24 * DAY)


def is_noise_line(key: str) -> bool:
    """Whether `noise_of` answers for the lines with this key, by using them or by naming them in a remark."""
    return (
        key in _WHITE or bool(_OTHER_NOISE.fullmatch(key)) or key.startswith(("TNSUBTRACT", "RNAMP", "RNIDX"))
    )


def _white_term(line: Line, toas: Toas) -> WhiteTerm:
    kind, unit = _WHITE[line.key]
    if "GLOBAL" in line.key or (len(line.words) == 1 and not line.word()[1:2].isalpha()):
        mask, index = np.ones(len(toas.mjd), bool), 0
    else:
        mask, index = toas.select(line), line.selector_length
    value = checked(line.number(index), unit, f"{line.place}: {line.key}")
    return WhiteTerm(
        kind, mask, {"efac": value, "microseconds": value * MICROSECOND}.get(unit, 10 ** min(value, 0))
    )


def noise_of(par: ParFile, toas: Toas) -> NoiseTerms:
    """The noise values of a par file and its tim file."""
    terms = NoiseTerms(str(par.path))
    unmatched, unmodelled = [], []
    seen: dict[tuple[object, ...], float] = {}
    for line in (*par.lines, *toas.noise_lines):
        place = f"{line.place}: {line.key}"
        if line.key in _WHITE:
            term = _white_term(line, toas)
            selection = (
                term.kind,
                *(line.words[: line.selector_length] if len(line.words) > 2 else [line.key]),
            )
            if not term.mask.any():
                unmatched.append(" ".join((line.key, *line.words[:2])))
            elif selection not in seen:
                terms.white.append(term)
            elif not np.isclose(seen[selection], term.value, rtol=1e-3, atol=0):
                raise line.error("gives a second, different value for the same TOAs; keep one")
            seen[selection] = term.value
        elif parts := _PROCESS.fullmatch(line.key):
            if line.number() or parts[2] != "AMP":  # to tempo2, an amplitude of 0 means no process
                terms.set_process(_PROCESSES[parts[1]], _FIELDS[parts[2]], line.number(), place)
        elif _OTHER_NOISE.fullmatch(line.key):
            unmodelled.append(line.key[:40])
    for key, process in _PROCESSES.items():
        if par.number(f"TN{key}AMP", 1) == 0:
            terms.processes.pop(process, None)
    if "log10_A" not in terms.processes.get("red", {}):
        _tempo_red_noise(par, terms)
    elif "RNAMP" in par:
        terms.remarks.append(Remark("RNAMP and RNIDX were not used, as TNRedAmp gives the red noise too"))
    if set(terms.processes.get("chromatic", ())) == {"index"}:  # it serves the CM parameters
        del terms.processes["chromatic"]
    terms.dm_convention = (
        ("enterprise", "PINT wrote the par file, and reads TNDMAMP so")
        if par.by_pint
        else ("temponest", "tempo2 reads TNDMAmp so, although PINT does not")
    )
    reports = {UNMATCHED: unmatched, UNMODELLED: unmodelled}
    terms.remarks += [Remark(message, listing(keys, 3)) for message, keys in reports.items() if keys]
    return terms


def _tempo_red_noise(par: ParFile, terms: NoiseTerms) -> None:
    if ("RNAMP" in par or "RNIDX" in par) and (amplitude := par.number("RNAMP")):
        if amplitude < 0:
            raise par.by_key["RNAMP"].error(f"is {amplitude:g}; give a positive amplitude in µs √yr")
        log10_A = float(np.log10(amplitude) + np.log10(_RNAMP_TO_AMPLITUDE))
        terms.set_process("red", "log10_A", log10_A, f"{par.by_key['RNAMP'].place}: log10_A from RNAMP")
        index = par.number("RNIDX")
        gamma = checked(-index, "gamma", f"{par.by_key['RNIDX'].place}: −RNIDX")
        terms.processes["red"]["gamma"] = abs(gamma)
        if index > 0:
            terms.remarks.append(Remark("A positive RNIDX was read as γ, to make the spectrum red"))
