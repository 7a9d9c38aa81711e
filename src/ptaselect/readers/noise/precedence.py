"""Which source's noise values hold, when several give them."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.pulsar import INTRINSIC_FREQUENCIES, NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.noise.dictionary import NoiseDictionary
from ptaselect.readers.noise.terms import NoiseTerms
from ptaselect.readers.noise.white import WHITE_FAMILIES, ecorr_of, terms_in_force, totals, white_variance
from ptaselect.readers.releases.observations import MAX_DESIGN_ENTRIES, Observations
from ptaselect.readers.remarks import Remark, listing

CHROMATIC_INDICES = {"red": 0.0, "dm": 2.0, "chromatic": 4.0}
#: Values that agree this well are one value, rounded differently.
_TOLERANCE = 1e-3


def layers_for(
    data: Observations, stated: Sequence[NoiseDictionary], found: Sequence[NoiseDictionary]
) -> list[NoiseTerms]:
    """The sources in force, strongest first.

    `stated` files lead, the last first. Then come the pulsar's own values or, only if it has none, the
    files `found` among the inputs, the fullest first.
    """
    layers = [dictionary.terms(data) for dictionary in reversed(stated)]
    beside = sorted((dictionary.terms(data) for dictionary in found), key=lambda t: (-len(t), t.source))
    if data.noise is not None:
        layers.append(data.noise)
    if data.noise:
        for terms in beside:
            if differing := _differences(data.noise, terms, additions=True):
                message = (
                    f"{terms.source} differs from the pulsars' own noise values, which were kept; "
                    "pass it with --noise to use it"
                )
                data.remarks.append(Remark(message, listing(differing)))
    else:
        layers += beside
    data.remarks += [remark for layer in layers for remark in layer.remarks]
    layers = [layer for layer in layers if layer]
    for strong, weak in combinations(layers, 2):
        if differing := _differences(strong, weak):
            loser = "the pulsars' own values" if weak is data.noise else weak.source
            message = f"Noise values conflict, and {strong.source} was preferred to {loser}"
            data.remarks.append(Remark(message, listing(differing)))
    if len(mixed := [Path(terms.source).name for terms in beside if terms in layers]) > 1:
        message = (
            "Noise values were combined from several files found among the inputs; check that they belong"
        )
        data.remarks.append(Remark(message + " together", listing(mixed)))
    return layers


def _differences(strong: NoiseTerms, weak: NoiseTerms, additions: bool = False) -> list[str]:
    """The terms for which both give values that differ, and perhaps those that only `weak` gives."""
    differing = []
    for family, kinds in WHITE_FAMILIES.items():
        ours, theirs = ([term for term in terms.white if term.kind in kinds] for terms in (strong, weak))
        if theirs and (ours or additions):
            rows = np.any([term.mask for term in theirs], axis=0)
            if not additions:
                rows &= np.any([term.mask for term in ours], axis=0)
            values = [[totals(terms, kind, rows.size)[rows] for kind in kinds] for terms in (ours, theirs)]
            if not np.allclose(values[0], values[1], rtol=_TOLERANCE, atol=0):
                differing.append(family)
    for process, fields in weak.processes.items():
        own = strong.processes.get(process, {})
        if any(abs(own[k] - v) > _TOLERANCE if k in own else additions and v for k, v in fields.items()):
            differing.append(f"{process} noise")
    return differing


def _process(name: str, layers: Sequence[NoiseTerms], data: Observations) -> NoiseProcess | None:
    """A process with each field from the first layer that gives it."""
    fields: dict[str, float] = {}
    sources = [layer for layer in layers if name in layer.processes]
    for layer in sources:
        outranked = "log10_A" in fields  # a weaker source cannot switch off a stronger one's process
        for key, value in layer.processes[name].items():
            if not (outranked and key == "components" and value == 0):
                fields.setdefault(key, value)
    given = [key for key in ("log10_A", "gamma") if key in fields]
    if not given:
        if fields.get("components"):
            message = "A process has a number of components but no amplitude, and was left out"
            data.remarks.append(Remark(message, f"{name} noise"))
        return None
    if fields.get("components") == 0:
        data.remarks.append(Remark("A process has no components, and was left out", f"{name} noise"))
        return None
    if len(given) == 1:
        raise InputError(
            f"{sources[0].source}: the {name} noise of {data.name} has only its {given[0]}; "
            "give both the amplitude and the spectral index"
        )
    if name == "chromatic" and "index" not in fields:
        data.remarks.append(Remark("Chromatic noise has no index, and was assumed to scale as ν⁻⁴"))
    index = fields.get("index", CHROMATIC_INDICES[name])
    count = int(fields.get("components", INTRINSIC_FREQUENCIES))
    data.notes.append(
        f"{name} noise: log10_A {fields['log10_A']:.2f}, γ {fields['gamma']:.2f}, "
        + (f"ν^-{index:g}, " if index else "")
        + f"{count} frequencies{'' if 'components' in fields else ' (assumed)'}, "
        + f"from {amplitude_source(name, layers).source}"
    )
    return NoiseProcess(name, PowerLaw(fields["log10_A"], fields["gamma"]), index, count)


def amplitude_source(process: str, layers: Sequence[NoiseTerms]) -> NoiseTerms:
    """The layer that sets a process's amplitude."""
    return next(layer for layer in layers if "log10_A" in layer.processes.get(process, {}))


def _background(layers: Sequence[NoiseTerms]) -> PowerLaw | None:
    """The common process beside which the red noise in force was fitted, or found to be absent."""
    red = [layer for layer in layers if "log10_A" in layer.processes.get("red", {})]
    return next((layer.background for layer in red[:1] or layers if layer.background), None)


def pulsar_from(data: Observations, layers: Sequence[NoiseTerms]) -> Pulsar:
    """The pulsar with its noise. The DM amplitude is still as its source gives it."""
    white = terms_in_force(layers, data)
    if layers:
        variance = white_variance(white, data)
    else:
        variance = data.errors**2
        message = (
            "No noise values were found, so only the TOA errors count and these pulsars may rank too high; "
            "give values with --noise, or leave them out with --exclude"
        )
        data.remarks.append(Remark(message))
    ecorr = ecorr_of(white, data)
    processes = [_process(name, layers, data) for name in CHROMATIC_INDICES]
    columns = sum(2 * process.n_frequencies for process in processes if process)
    if columns * len(data.toas) > MAX_DESIGN_ENTRIES:
        raise InputError(
            f"{data.source}: {len(data.toas):,} TOAs by {columns:,} noise basis columns exceed the limit of "
            f"{MAX_DESIGN_ENTRIES:,} entries; give the processes fewer components"
        )
    return Pulsar(
        name=data.name,
        position=data.position,
        toas=data.toas,
        white_variance=variance,
        radio_mhz=data.radio_mhz,
        design=data.design,
        processes=tuple(process for process in processes if process),
        ecorr=ecorr,
        residuals=data.residuals,
        background=_background(layers),
        bare_backends=None if white else data.backends,
        references=data.references,
    )
