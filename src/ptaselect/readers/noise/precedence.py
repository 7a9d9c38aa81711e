"""Which source's noise values hold, when several give them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from ptaselect.errors import listing
from ptaselect.model.pulsar import Origin, Pulsar
from ptaselect.readers.noise.dictionary import NoiseDictionary
from ptaselect.readers.noise.events import with_events
from ptaselect.readers.noise.processes import amplitude_source, processes_of
from ptaselect.readers.noise.terms import NoiseTerms
from ptaselect.readers.noise.white import WHITE_FAMILIES, ecorr_of, terms_in_force, totals, white_variance
from ptaselect.readers.noise.wideband import with_dm_measurements
from ptaselect.readers.releases.observations import Observations
from ptaselect.readers.remarks import Level, Remark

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
                    f"{_title(terms, data)} differs from the pulsars' own noise values, which were kept; "
                    "pass it with --noise to use it"
                )
                data.remarks.append(Remark(message, listing(differing)))
    else:
        layers += beside
    data.remarks += [remark for layer in layers for remark in layer.remarks]
    layers = [layer for layer in layers if layer]
    for strong, weak in combinations(layers, 2):
        if differing := _differences(strong, weak):
            loser = "the pulsars' own values" if weak is data.noise else _title(weak, data)
            message = f"Noise values conflict, and {_title(strong, data)} was preferred to {loser}"
            data.remarks.append(Remark(message, listing(differing)))
    mixed = [Path(_title(terms, data)).name for terms in beside if terms in layers and not terms.counts_only]
    if len(mixed) > 1:
        message = (
            "Noise values were combined from several files found among the inputs; check that they belong"
        )
        data.remarks.append(Remark(message + " together", listing(mixed)))
    return layers


def _title(terms: NoiseTerms, data: Observations) -> str:
    """The source, in words that hold for every pulsar of a release that has a file for each."""
    return terms.source.replace(data.name, "*") if data.name in Path(terms.source).name else terms.source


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
    for event, fields in weak.events.items():
        own = strong.events.get(event, {})
        if any(abs(own[k] - v) > _TOLERANCE if k in own else additions for k, v in fields.items()):
            differing.append(event)
    return differing


def pulsar_from(data: Observations, layers: Sequence[NoiseTerms]) -> Pulsar:
    """The pulsar with its noise. Amplitudes are still as their sources give them."""
    white = terms_in_force(layers, data)
    if not all(layer.counts_only for layer in layers):
        variance = white_variance(white, data)
    else:
        variance = data.errors**2
        message = (
            "No noise values were found, so only the TOA errors count and these pulsars may rank too high; "
            "give values with --noise, or leave them out with --exclude"
        )
        fitted = (
            "No noise values were found, so they are fitted from the residuals; "
            "where there is no fit, only the TOA errors count"
        )
        data.remarks.append(Remark(message, level=Level.ALARM) if data.residuals is None else Remark(fitted))
    # The common process beside which the red noise in force was fitted, or found to be absent.
    red = amplitude_source("red", layers) or next((layer for layer in layers if layer.background), None)
    pulsar = Pulsar(
        name=data.name,
        position=data.position,
        toas=data.toas,
        white_variance=variance,
        radio_mhz=data.radio_mhz,
        design=data.design,
        ecorr=ecorr_of(white, data),
        processes=processes_of(layers, data),
        residuals=data.residuals,
        background=red.background if red else None,
        bare_backends=None if any(not term.kind.startswith("dm") for term in white) else data.backends,
        references=data.references,
        backends=data.backends,
        period=data.period,
        timing=data.timing,
        fitted=_fitted(layers),
    )
    if "red" in pulsar.fitted:
        from ptaselect.model.red_noise import beside_fitted_red  # which imports SciPy

        pulsar = beside_fitted_red(pulsar)
    pulsar = with_events(with_dm_measurements(pulsar, white, data), layers, data)
    names = data.parameters if len(data.parameters) == data.design.shape[1] else ()
    names += ("",) * (pulsar.design.shape[1] - len(names))
    files = tuple(str(file.absolute()) for file in data.files)
    return replace(pulsar, origin=Origin(files, np.arange(pulsar.n_toas), data.errors, np.array(names, str)))


def _fitted(layers: Sequence[NoiseTerms]) -> tuple[str, ...]:
    """The terms in force that come from the dictionary of a fit."""
    names = {name for layer in layers for name in layer.fitted if amplitude_source(name, layers) is layer}
    whites = [layer for layer in layers if any(not term.kind.startswith("dm") for term in layer.white)]
    return (*sorted(names), *["white"] * bool(whites and all(layer.fitted for layer in whites)))
