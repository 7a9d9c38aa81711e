"""One pulsar's data sets from several releases, as one pulsar.

Each data set keeps its own timing model, white noise and other processes. They share the red noise.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ptaselect.model.memory import Memory
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Origin, Pulsar, Wideband, array_span
from ptaselect.model.units import Floats, Ints


def label(data_set: Pulsar) -> str:
    """Such as J1909-3744:epta_dr2, or the bare name outside a combination."""
    return f"{data_set.name}:{data_set.release}" if data_set.release else data_set.name


def releases_of(pulsar: Pulsar) -> tuple[str, ...] | None:
    """None outside a combination."""
    return tuple(sorted(part.release for part in pulsar.parts or [pulsar] if part.release)) or None


def data_sets(pulsar: Pulsar) -> list[Pulsar]:
    """The pulsar's parts, with its present red noise and spectra; or itself, if it has no parts."""
    if not pulsar.parts:
        return [pulsar]
    spectra = {process.name: process.spectrum for process in pulsar.processes}
    red = tuple(replace(p, span=p.span or pulsar.span) for p in pulsar.processes if p.name == "red")
    return [
        replace(
            part,
            processes=red
            + tuple(replace(p, spectrum=spectra[p.name]) for p in _others(part) if p.name in spectra),
        )
        for part in pulsar.parts
    ]


def joined(parts: Sequence[Pulsar]) -> Pulsar:
    """One pulsar with the first part's name, position and red noise.

    Other processes get their release's name.
    """
    first, span = parts[0], array_span(parts)
    parts = [
        replace(part, name=first.name, processes=tuple(_named(p, part.release) for p in _others(part)))
        for part in parts
    ]
    edges = np.cumsum([0, *(part.n_toas for part in parts)])
    processes = [
        p if (p.span or first.span) >= span else stretched(p, first, span)
        for p in (replace(p, span=p.span or first.span) for p in first.processes if p.name == "red")
    ]
    for part, start in zip(parts, edges, strict=False):
        for process in part.processes:
            weight = np.zeros(edges[-1])
            weight[start : start + part.n_toas] = 1 if process.weight is None else process.weight
            processes.append(replace(process, span=process.span or part.span, weight=weight))
    return Pulsar(
        name=first.name,
        position=first.position,
        toas=np.concatenate([part.toas for part in parts]),
        white_variance=np.concatenate([part.white_variance for part in parts]),
        radio_mhz=np.concatenate([part.radio_mhz for part in parts]),
        design=scipy.linalg.block_diag(*(part.design for part in parts)),
        processes=tuple(processes),
        ecorr=_joined_ecorr(parts),
        residuals=_joined_values([part.residuals for part in parts]),
        background=first.background,
        wideband=_joined_wideband(parts, edges),
        parts=tuple(parts),
    )


def rejoined(pulsar: Pulsar, parts: Sequence[Pulsar]) -> Pulsar:
    """The pulsar with these in place of its `data_sets`."""
    return joined(parts) if pulsar.parts else parts[0]


def without_data_sets(pulsars: Sequence[Pulsar], labels: Collection[str]) -> list[Pulsar]:
    """A pulsar goes with the last of its data sets."""
    kept = []
    for pulsar in pulsars:
        if rest := [part for part in data_sets(pulsar) if label(part) not in labels]:
            kept.append(pulsar if len(rest) == len(pulsar.parts or rest) else rejoined(pulsar, rest))
    return kept


def stretched(process: NoiseProcess, pulsar: Pulsar, span: float) -> NoiseProcess:
    """A pulsar's process on the harmonics of a longer span, up to the frequency that it reached before."""
    ratio = span / (process.span or pulsar.span)
    if not process.multiples:
        return replace(process, span=span, n_frequencies=round(process.n_frequencies * ratio))
    growth = np.geomspace(1, ratio, process.n_frequencies)  # uneven frequencies keep their number
    return replace(process, span=span, multiples=tuple((growth * process.multiples).tolist()))


def at_toas(pulsar: Pulsar, rows: Ints) -> Pulsar:
    """The data set with these of its TOAs alone, each named once. Processes keep their frequencies."""
    wideband, design = pulsar.wideband, pulsar.design[rows]
    used = design.any(axis=0)
    if wideband is not None:
        place = np.full(pulsar.n_toas, -1)
        place[rows] = np.arange(len(rows))
        kept = np.flatnonzero(place[wideband.toa] >= 0)
        used |= wideband.design[kept].any(axis=0)
        wideband = Wideband(
            toa=place[wideband.toa[kept]],
            variance=wideband.variance[kept],
            design=wideband.design[kept][:, used],
            residuals=_taken(wideband.residuals, kept),
        )
    processes = (
        replace(p, span=p.span or pulsar.span, weight=_taken(p.weight, rows)) for p in pulsar.processes
    )
    arrays = ("toas", "white_variance", "radio_mhz", "residuals", "bare_backends", "backends")
    origin = pulsar.known_origin()
    return replace(
        pulsar,
        **{key: _taken(getattr(pulsar, key), rows) for key in arrays},
        design=design[:, used],
        processes=tuple(p for p in processes if p.weight is None or p.weight.any()),
        ecorr=pulsar.ecorr and Ecorr(pulsar.ecorr.epoch[..., rows], pulsar.ecorr.variance),
        wideband=wideband if wideband and len(wideband.toa) else None,
        origin=origin
        and Origin(origin.files, origin.rows[rows], origin.errors[rows], origin.parameters[used]),
        memory=Memory(),
    )


def without_toas(pulsar: Pulsar, dropped: np.ndarray) -> Pulsar:
    """As if its files had never held them."""
    if not dropped.any():
        return pulsar
    rest, spans = at_toas(pulsar, np.flatnonzero(~dropped)), {p.name: p.span for p in pulsar.processes}
    return replace(rest, processes=tuple(replace(p, span=spans[p.name]) for p in rest.processes))


def _taken(values: np.ndarray | None, rows: Ints) -> Any:
    return None if values is None else values[rows]


def _others(pulsar: Pulsar) -> list[NoiseProcess]:
    return [process for process in pulsar.processes if process.name != "red"]


def _named(process: NoiseProcess, release: str) -> NoiseProcess:
    suffix = f":{release}"
    return replace(process, name=process.name.removesuffix(suffix) + suffix)


def _joined_values(parts: Sequence[Floats | None]) -> Floats | None:
    present = [values for values in parts if values is not None]
    return np.concatenate(present) if len(present) == len(parts) else None


def _joined_ecorr(parts: Sequence[Pulsar]) -> Ecorr | None:
    ecorrs = [part.ecorr or Ecorr(np.full(part.n_toas, -1), np.empty(0)) for part in parts]
    layers = [np.atleast_2d(ecorr.epoch) for ecorr in ecorrs]
    offsets, depth = np.cumsum([0, *(len(ecorr.variance) for ecorr in ecorrs)]), max(map(len, layers))
    epochs = [
        np.pad(np.where(own < 0, -1, own + offset), ((0, depth - len(own)), (0, 0)), constant_values=-1)
        for own, offset in zip(layers, offsets, strict=False)
    ]
    epoch = np.hstack(epochs)[0] if depth == 1 else np.hstack(epochs)
    return Ecorr(epoch, np.concatenate([ecorr.variance for ecorr in ecorrs])) if offsets[-1] else None


def _joined_wideband(parts: Sequence[Pulsar], edges: Ints) -> Wideband | None:
    if not any(part.wideband for part in parts):
        return None
    each = [p.wideband or Wideband(np.empty(0, int), np.empty(0), p.design[:0], np.empty(0)) for p in parts]
    return Wideband(
        toa=np.concatenate([own.toa + start for own, start in zip(each, edges, strict=False)]),
        variance=np.concatenate([own.variance for own in each]),
        design=scipy.linalg.block_diag(*(own.design for own in each)),
        residuals=_joined_values([own.residuals for own in each]),
    )
