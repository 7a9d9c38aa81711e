"""The noise lines of tempo, tempo2, TempoNest and PINT."""

import re
from dataclasses import replace

import numpy as np

from ptaselect.errors import listing
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES
from ptaselect.model.units import DAY, MICROSECOND, YEAR
from ptaselect.readers.noise.solar_wind import solar_wind_delay
from ptaselect.readers.noise.terms import UNMATCHED, UNMODELLED, Harmonics, NoiseTerms, checked
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.releases.partim.fields import Line
from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.partim.toas import Toas
from ptaselect.readers.releases.partim.white_lines import WHITE_LINES, add_white
from ptaselect.readers.remarks import Level, Remark

_PROCESSES = {"RED": "red", "DM": "dm", "CHROM": "chromatic", "SW": "solar-wind"}
_FIELDS = {"AMP": "log10_A", "GAM": "gamma", "C": "components", "IDX": "index"}
_PROCESS = re.compile(r"TN(RED|DM|CHROM|SW)(AMP|GAM|C|(?<=CHROM)IDX)")
#: Lines that set a process's frequencies.
_FREQUENCIES = re.compile(r"TN(RED|DM|CHROM|SW)(TSPAN|FLOG|FLOG_FACTOR)|TNREDFLOW")
_SELECTED = ("TNBANDNOISE", "TNGROUPNOISE")
_OTHER_NOISE = re.compile(r"(ADD)?TN(?!SUBTRACT).*|TDSW\w+|WHITE_NOISE_MODEL")
#: Turns tempo's RNAMP, in µs √yr, into a strain amplitude.
_RNAMP_TO_AMPLITUDE = 2 * np.pi * np.sqrt(3) * MICROSECOND / (365.24 * DAY)
#: The number of frequencies that tempo2 gives to RNAMP, and PINT to the solar wind.
_MANY_FREQUENCIES = 100


def is_noise_line(key: str) -> bool:
    """Whether `noise_of` answers for the lines with this key, by using them or by naming them in a remark."""
    return (
        key in WHITE_LINES
        or bool(_OTHER_NOISE.fullmatch(key))
        or key.startswith(("TNSUBTRACT", "RNAMP", "RNIDX"))
    )


def noise_of(par: ParFile, toas: Toas, data: Observations) -> NoiseTerms:
    """The noise values of a par file and its tim file, whose arrays are `data`."""
    terms = NoiseTerms(str(par.path))
    add_white(terms, [*par.lines, *toas.noise_lines], toas)
    unused: dict[str, list[str]] = {}
    for line in par.lines:
        if parts := _PROCESS.fullmatch(line.key):
            if line.number() or parts[2] != "AMP":
                terms.set_process(
                    _PROCESSES[parts[1]], _FIELDS[parts[2]], line.number(), f"{line.place}: {line.key}"
                )
        elif line.key in _SELECTED:
            if not _add_selected(terms, line, toas):
                unused.setdefault(UNMATCHED, []).append(" ".join((line.written, *line.words[:2]))[:100])
        elif (
            line.key not in WHITE_LINES
            and _OTHER_NOISE.fullmatch(line.key)
            and not _FREQUENCIES.fullmatch(line.key)
        ):
            unused.setdefault(UNMODELLED, []).append(line.key[:40])
    for key, process in _PROCESSES.items():
        if par.number(f"TN{key}AMP", 1) == 0:  # to tempo2, that means no process
            terms.processes.pop(process, None)
    if "log10_A" not in terms.processes.get("red", {}):
        _tempo_red_noise(par, terms)
    elif "RNAMP" in par:
        message = "RNAMP and RNIDX were not used, as TNRedAmp gives the red noise too"
        terms.remarks.append(Remark(message, level=Level.ASIDE))
    if set(terms.processes.get("chromatic", ())) == {"index"}:  # it serves the CM parameters
        del terms.processes["chromatic"]
    if "solar-wind" in terms.processes:
        terms.bases["solar-wind"] = Harmonics(
            solar_wind_delay(data), count=_MANY_FREQUENCIES, reason="as in PINT"
        )
    for key, process in _PROCESSES.items():
        _set_frequencies(terms, par, key, process, float(np.ptp(data.toas)))
    terms.conventions["chromatic"] = ("enterprise", "both tempo2 and PINT read TNChromAmp so")
    terms.conventions["dm"] = (
        ("enterprise", "PINT wrote the par file, and reads TNDMAMP so")
        if par.by_pint
        else ("temponest", "tempo2 reads TNDMAmp so, although PINT does not")
    )
    terms.remarks += [Remark(message, listing(keys, 3)) for message, keys in unused.items()]
    return terms


def _add_selected(terms: NoiseTerms, line: Line, toas: Toas) -> bool:
    """Record band or system noise, if it has TOAs. tempo2 gives it the harmonics of the whole span."""
    values = {name: line.number(2 + place) for place, name in enumerate(("log10_A", "gamma", "components"))}
    if line.key == "TNBANDNOISE":
        low, high = line.number(0), line.number(1)
        name, mask = f"band {low:g}-{high:g} MHz", (low < toas.radio_mhz) & (toas.radio_mhz < high)
    else:
        name, mask = f"system {line.word(1)[:100]}", toas.select(line)
    if not mask.any():
        return False
    if name in terms.bases and not np.array_equal(np.asarray(terms.bases[name].weight), mask):
        name += f" of {line.word()[:40]}"
    terms.check_size(line.place)
    terms.bases[name] = Harmonics(mask.astype(float))
    for field, value in values.items():
        terms.set_process(name, field, value, f"{line.place}: {line.key}'s {field}")
    return True


def _set_frequencies(terms: NoiseTerms, par: ParFile, key: str, process: str, span: float) -> None:
    """Apply another span than the pulsar's, and further frequencies below 1/T, in geometric steps."""

    def number(name: str, kind: str, default: float) -> float:
        line = par.by_key.get(f"TN{key}{name}")
        return checked(line.number(), kind, f"{line.place}: {line.key}") if line else default

    if process not in terms.processes:
        return
    basis = terms.bases.get(process, Harmonics())
    if f"TN{key}TSPAN" in par or (key == "RED" and "TNREDFLOW" in par):
        stretch = 10 ** -number("FLOW", "log10 factor", 0) if key == "RED" else 1
        basis = replace(basis, span=number("TSPAN", "years", span / YEAR) * YEAR * stretch)
    if low := int(number("FLOG", "low frequencies", 0)):
        below = number("FLOG_FACTOR", "ratio", 2) ** np.arange(-low, 0.0)
        basis = replace(basis, multiples=lambda count: np.append(below, np.arange(1, count + 1)))
    terms.bases[process] = basis


def _tempo_red_noise(par: ParFile, terms: NoiseTerms) -> None:
    if ("RNAMP" in par or "RNIDX" in par) and (amplitude := par.number("RNAMP")):
        if amplitude < 0:
            raise par.by_key["RNAMP"].error(f"is {amplitude:g}; give a positive amplitude in µs √yr")
        log10_A = float(np.log10(amplitude) + np.log10(_RNAMP_TO_AMPLITUDE))
        terms.set_process("red", "log10_A", log10_A, f"{par.by_key['RNAMP'].place}: log10_A from RNAMP")
        index = par.number("RNIDX")
        gamma = checked(-index, "gamma", f"{par.by_key['RNIDX'].place}: −RNIDX")
        terms.processes["red"]["gamma"] = abs(gamma)
        count, package = (INTRINSIC_FREQUENCIES, "PINT") if par.by_pint else (_MANY_FREQUENCIES, "tempo2")
        terms.bases["red"] = Harmonics(count=count, reason=f"as {package} gives to RNAMP")
        if index > 0:
            terms.remarks.append(Remark("A positive RNIDX was read as γ, to make the spectrum red"))
