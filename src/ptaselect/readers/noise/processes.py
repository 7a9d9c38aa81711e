"""Power-law processes from the fields that several sources give."""

from collections.abc import Sequence

from ptaselect.errors import InputError
from ptaselect.model.pulsar import NoiseProcess
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import YEAR
from ptaselect.readers.noise.terms import Harmonics, NoiseTerms
from ptaselect.readers.releases.observations import MAX_DESIGN_ENTRIES, Observations
from ptaselect.readers.remarks import Level, Remark

#: The three ordinary processes, with the index that each has unless its source gives one.
CHROMATIC_INDICES = {"red": 0.0, "dm": 2.0, "chromatic": 4.0}


def processes_of(layers: Sequence[NoiseTerms], data: Observations) -> tuple[NoiseProcess, ...]:
    """The ordinary processes, and then the others. Amplitudes are still as their sources give them."""
    others = sorted({name for layer in layers for name in layer.processes} - set(CHROMATIC_INDICES))
    found = (_process(name, layers, data) for name in (*CHROMATIC_INDICES, *others))
    processes = tuple(process for process in found if process)
    columns = sum(2 * process.n_frequencies for process in processes)
    if columns * max(len(data.toas), columns) > MAX_DESIGN_ENTRIES:
        raise InputError(
            f"{data.source}: {len(data.toas):,} TOAs and {columns:,} noise basis columns exceed the limit of "
            f"{MAX_DESIGN_ENTRIES:,} entries; give the processes fewer components"
        )
    return processes


def amplitude_source(process: str, layers: Sequence[NoiseTerms]) -> NoiseTerms | None:
    """The layer that sets a process's amplitude."""
    return next((layer for layer in layers if "log10_A" in layer.processes.get(process, {})), None)


def _fields(name: str, sources: Sequence[NoiseTerms]) -> dict[str, float]:
    """Each field from the first source that gives it."""
    fields: dict[str, float] = {}
    for layer in sources:
        outranked = "log10_A" in fields  # a weaker source cannot switch off a stronger one's process
        for key, value in layer.processes[name].items():
            if not (outranked and key == "components" and value == 0):
                fields.setdefault(key, value)
    return fields


def _process(name: str, layers: Sequence[NoiseTerms], data: Observations) -> NoiseProcess | None:
    sources = [layer for layer in layers if name in layer.processes]
    fields = _fields(name, sources)
    given = [key for key in ("log10_A", "gamma") if key in fields]
    if not given:
        if fields.get("components"):
            message = "A process has a number of components but no amplitude, and was left out"
            data.remarks.append(Remark(message, f"{name} noise", Level.ASIDE))
        return None
    if fields.get("components") == 0:
        data.remarks.append(Remark("A process has no components, and was left out", f"{name} noise"))
        return None
    origin = amplitude_source(name, sources)
    if origin is None or len(given) == 1:
        raise InputError(
            f"{sources[0].source}: the {name} noise of {data.name} has only its {given[0]}; "
            "give both the amplitude and the spectral index"
        )
    if name == "chromatic" and "index" not in fields:
        level = Level.QUIET if origin.of_ppta else Level.CAUTION
        data.remarks.append(
            Remark("Chromatic noise has no index, and was assumed to scale as ν⁻⁴", "", level)
        )
    basis = next(
        (layer.bases[name] for layer in sources if layer.bases.get(name, Harmonics()).is_stated), Harmonics()
    )
    index = fields.get("index", 2.0 if name == "solar-wind" else CHROMATIC_INDICES.get(name, 0.0))
    count, span = int(fields.get("components", basis.count)), fields.get("span", basis.span)
    multiples = None if basis.multiples is None else tuple(basis.multiples(count).tolist())
    count = len(multiples) if multiples else count
    data.notes.append(
        f"{name} noise: log10_A {fields['log10_A']:.2f}, γ {fields['gamma']:.2f}, "
        + (f"ν^-{index:g}, " if index else "")
        + f"{count} frequencies{'' if 'components' in fields else f' ({basis.reason})'}"
        + (f" over {span / YEAR:.1f} yr" if span else "")
        + f", from {origin.source}"
    )
    spectrum = PowerLaw(fields["log10_A"], fields["gamma"])
    return NoiseProcess(name, spectrum, index, count, span, basis.weight, multiples)
