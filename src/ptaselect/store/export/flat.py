"""A pulsar as enterprise wants it: one table of TOAs in order of time, and independent timing parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy

from ptaselect.model.data_sets import at_toas
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Origin, Pulsar
from ptaselect.model.units import Floats
from ptaselect.store.export.layout import distinct

#: The backend of TOAs that have none. discovery would give a nameless one no white noise.
NO_BACKEND = "unlabelled"


@dataclass(frozen=True, eq=False)
class Extras:
    """What the source of a data set holds beyond our own model, under enterprise's names."""

    columns: Mapping[str, np.ndarray] = field(default_factory=dict)  #: such as `stoas` and `flags_fe`
    metadata: Mapping[str, Any] = field(default_factory=dict)  #: such as `pdist`


def flattened(pulsar: Pulsar, extras: Sequence[Extras]) -> tuple[Pulsar, Extras]:
    """The pulsar as one data set, and the `extras` of its data sets as one.

    In a pulsar of several releases, the names of backends and of timing parameters begin with the release.
    """
    parts = pulsar.parts or (pulsar,)
    prefixes = [f"{part.release}_" * bool(pulsar.parts) for part in parts]
    backends, names, errors = [], [], []
    for part, prefix in zip(parts, prefixes, strict=True):
        backends += [prefix + (name or NO_BACKEND) for name in part.backend_of_each().tolist()]
        origin = part.known_origin()
        known = origin.parameters.tolist() if origin else [""] * part.design.shape[1]
        names += [prefix + (name or f"column_{index}") for index, name in enumerate(known)]
        errors.append(origin.errors if origin else np.sqrt(part.white_variance))
    kept, order = _independent(pulsar), np.argsort(pulsar.toas, kind="stable")
    whole = replace(
        pulsar,
        design=pulsar.design[:, kept],
        wideband=pulsar.wideband and replace(pulsar.wideband, design=pulsar.wideband.design[:, kept]),
        backends=np.array(backends),
        bare_backends=None,
        origin=Origin(
            (), np.arange(pulsar.n_toas), np.concatenate(errors), np.array(distinct(names), str)[kept]
        ),
        references=dict(set.intersection(*(set(part.references.items()) for part in parts))),
        period=parts[0].period,
        parts=(),
    )
    columns = {
        name: _joined([own.columns.get(name) for own in extras], [part.n_toas for part in parts])[order]
        for name in dict.fromkeys(name for own in extras for name in own.columns)
    }
    metadata = {key: value for own in reversed(extras) for key, value in own.metadata.items()}
    if pulsar.parts:  # these belong to one timing model
        metadata = {key: metadata[key] for key in metadata.keys() - {"dmx", "setpars"}}
    return at_toas(whole, order), Extras(columns, metadata)


def _joined(pieces: Sequence[np.ndarray | None], lengths: Sequence[int]) -> np.ndarray:
    """With NaN or "" for the data sets that lack the column."""
    is_text = any(piece is not None and piece.dtype.kind == "U" for piece in pieces)
    blank, kind = ("", str) if is_text else (np.nan, float)
    return np.concatenate(
        [np.full(n, blank) if p is None else p.astype(kind) for p, n in zip(pieces, lengths, strict=True)]
    )


def _independent(pulsar: Pulsar) -> list[int]:
    """Design columns with the span of all. enterprise would take a degeneracy for one more parameter."""
    design: Floats = pulsar.design / np.sqrt(pulsar.white_variance)[:, None]
    if pulsar.wideband:
        design = np.vstack([design, pulsar.wideband.design / np.sqrt(pulsar.wideband.variance)[:, None]])
    norms = np.linalg.norm(design, axis=0)
    used, rank = np.flatnonzero(norms), pulsar.n_measurements - InverseNoise(pulsar).project.freedom
    if rank < len(used):
        used = np.sort(
            used[scipy.linalg.qr(design[:, used] / norms[used], mode="r", pivoting=True)[1][:rank]]
        )
    return used.tolist()
