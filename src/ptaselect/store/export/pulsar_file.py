"""A pulsar's feather file, out and in again.

It is enterprise's file, with the noise values in its `noisedict`. What no such key can say is in a second
entry of the metadata, which `run_enterprise.py` reads too, and in columns that enterprise passes over.
"""

import json
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.feather

from ptaselect.errors import InputError
from ptaselect.model.backend_noise import BackendNoise, with_backend_noise
from ptaselect.model.pulsar import FITTED_MARK, NoiseProcess, Origin, Pulsar, Wideband
from ptaselect.model.spectra import Excess, PowerLaw
from ptaselect.model.units import Floats
from ptaselect.store.export.flat import Extras
from ptaselect.store.export.layout import distinct

#: The key of our own entry in the file's metadata.
MODEL = b"ptaselect"
FORMAT_VERSION = 1
#: log10 of an EQUAD or ECORR in s that a backend does not have.
ABSENT = -20.0
#: enterprise's reader needs these columns. They are NaN where the source has none.
EPHEMERIS = [
    *(f"sunssb_{axis}" for axis in range(6)),
    *(f"planetssb_{planet}_{axis}" for planet in range(9) for axis in range(6)),
]
_SIGNALS = {
    "red": "red_noise",
    "dm": "dm_gp",
    "chromatic": "chrom_gp",
    "high-frequency": "hf_noise",
    "solar-wind": "gp_sw",
}
_MARKED = ("red", "dm", "chromatic")


def signals(pulsar: Pulsar) -> list[str]:
    """enterprise's name of each process, such as `dm_gp`, `band_noise_low` or `epta_dr2_dm_gp`."""
    names = []
    for process in pulsar.processes:
        kind, _, release = process.name.partition(":")
        signal = _SIGNALS.get(kind, kind.replace(" ", "_noise_", 1))
        names.append("_".join(f"{release} {signal}".split()))
    return distinct(names)


def noise_values(pulsar: Pulsar, white: BackendNoise) -> dict[str, float]:
    """The pulsar's keys of the noise dictionary. Each EQUAD is there in both forms, to take either."""
    values: dict[str, float] = {}
    for backend, (efac, equad, ecorr) in white.values.items():
        values[f"{backend}_efac"] = efac
        for term, seconds in {"tnequad": equad, "t2equad": equad / efac, "ecorr": ecorr}.items():
            values[f"{backend}_log10_{term}"] = float(np.log10(seconds)) if seconds else ABSENT
    for number, (ecorr, _) in enumerate(white.further, 1):
        values[f"basis_ecorr_{number}_log10_ecorr"] = float(np.log10(ecorr))
    for process, signal in zip(pulsar.processes, signals(pulsar), strict=True):
        fields = {
            "log10_A": float(process.spectrum.log10_A),
            "gamma": float(process.spectrum.gamma),
            "components": int(process.n_frequencies),
            "Tspan": float(process.span or pulsar.span),
        }
        fields |= {"idx": float(process.chromatic_index)} if process.chromatic_index else {}
        fields |= {FITTED_MARK: 1} if process.name in _MARKED else {}
        values |= {f"{signal}_{field}": value for field, value in fields.items()}
    return {f"{pulsar.name}_{key}": value for key, value in sorted(values.items())}


def feather_bytes(pulsar: Pulsar, white: BackendNoise, extras: Extras) -> memoryview:
    """Of a `flattened` pulsar. Without residuals, it has zeros."""
    count, (x, y, z) = pulsar.n_toas, pulsar.position.tolist()
    columns: dict[str, Any] = {
        "stoas": np.full(count, np.nan),
        "telescope": np.full(count, ""),
        **dict.fromkeys(EPHEMERIS, np.full(count, np.nan)),
        **_numbered("pos_t", np.tile(pulsar.position, (count, 1))),
        **extras.columns,
        "toas": pulsar.toas,
        "toaerrs": white.errors,
        "residuals": np.zeros(count) if pulsar.residuals is None else pulsar.residuals,
        "freqs": pulsar.radio_mhz,
        "backend_flags": pulsar.backend_of_each(),
        **_numbered("Mmat", pulsar.design),
    }
    for axis in range(3):  # of a data set whose source had none
        track = columns[f"pos_t_{axis}"]
        columns[f"pos_t_{axis}"] = np.where(np.isnan(track), pulsar.position[axis], track)
    processes = {}
    for process, signal in zip(pulsar.processes, signals(pulsar), strict=True):
        less = astuple(process.spectrum.less) if isinstance(process.spectrum, Excess) else None
        processes[signal] = {"name": process.name, "multiples": process.multiples, "less": less}
        columns |= {} if process.weight is None else {f"weight_{signal}": process.weight}
    if measured := pulsar.wideband:
        rows = np.full((count, 2 + measured.design.shape[1]), np.nan)
        residuals = np.zeros(len(measured.toa)) if measured.residuals is None else measured.residuals
        rows[measured.toa] = np.column_stack([np.sqrt(measured.variance), residuals, measured.design])
        columns |= {"dm_errors": rows[:, 0], "dm_residuals": rows[:, 1], **_numbered("dm_Mmat", rows[:, 2:])}
    theirs = {
        **dict.fromkeys(("dm", "dmx", "pdist", "setpars")),
        **extras.metadata,
        "_pdist": extras.metadata.get("pdist"),
        "name": pulsar.name,
        "pos": [x, y, z],
        "theta": float(np.arctan2(np.hypot(x, y), z)),
        "phi": float(np.arctan2(y, x) % (2 * np.pi)),
        "fitpars": pulsar.origin and pulsar.origin.parameters.tolist(),
        "noisedict": noise_values(pulsar, white),
    }
    ours = {
        "format_version": FORMAT_VERSION,
        "processes": processes,
        "epochs": {f"basis_ecorr_{number}": rows for number, (_, rows) in enumerate(white.further, 1)},
        "background": pulsar.background and astuple(pulsar.background),
        **{
            key: getattr(pulsar, key) for key in ("sampled", "is_mended", "tabulated", "references", "period")
        },
    }
    table = pyarrow.table(columns, metadata={"json": json.dumps(theirs), MODEL: json.dumps(ours)})
    content = pyarrow.BufferOutputStream()
    pyarrow.feather.write_feather(table, content)
    return memoryview(content.getvalue())


def pulsar_in(path: Path, metadata: Mapping[bytes, bytes], columns: Mapping[str, np.ndarray]) -> Pulsar:
    """The inverse of `feather_bytes`. A damaged file raises a KeyError, a TypeError or the like."""
    theirs, ours = json.loads(metadata[b"json"]), json.loads(metadata[MODEL])
    if ours["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path}: was exported by a later ptaselect; upgrade to read it")
    name, toas, backends = str(theirs["name"]), columns["toas"], columns["backend_flags"]
    values = {key.removeprefix(f"{name}_"): float(value) for key, value in theirs["noisedict"].items()}

    def seconds(key: str) -> float:
        return 10 ** values[key] if values[key] > ABSENT else 0.0

    white = BackendNoise(
        columns["toaerrs"],
        {
            each: (values[f"{each}_efac"], seconds(f"{each}_log10_tnequad"), seconds(f"{each}_log10_ecorr"))
            for each in np.unique(backends).tolist()
        },
        further=tuple((seconds(f"{signal}_log10_ecorr"), rows) for signal, rows in ours["epochs"].items()),
    )
    processes = []
    for signal, about in ours["processes"].items():
        law = values[f"{signal}_log10_A"], values[f"{signal}_gamma"]
        processes.append(
            NoiseProcess(
                about["name"],
                Excess(*law, PowerLaw(*about["less"])) if about["less"] else PowerLaw(*law),
                values.get(f"{signal}_idx", 0.0),
                int(values[f"{signal}_components"]),
                values[f"{signal}_Tspan"],
                columns.get(f"weight_{signal}"),
                about["multiples"] and tuple(about["multiples"]),
            )
        )
    residuals, wideband = columns["residuals"] if columns["residuals"].any() else None, None
    if "dm_errors" in columns:
        rows = np.flatnonzero(np.isfinite(columns["dm_errors"]))
        measured = None if residuals is None else columns["dm_residuals"][rows]
        wideband = Wideband(
            rows, columns["dm_errors"][rows] ** 2, _matrix("dm_Mmat", columns)[rows], measured
        )
    variance, ecorr = with_backend_noise(white, toas, backends)
    return Pulsar(
        name=name,
        position=np.array(theirs["pos"], float),
        toas=toas,
        white_variance=variance,
        radio_mhz=columns["freqs"],
        design=_matrix("Mmat", columns),
        processes=tuple(processes),
        ecorr=ecorr,
        residuals=residuals,
        tabulated=bool(ours["tabulated"]),
        background=ours["background"] and PowerLaw(*ours["background"]),
        wideband=wideband,
        references=dict(ours["references"]),
        backends=backends,
        period=ours["period"],
        origin=Origin(
            (str(path.absolute()),), np.arange(len(toas)), white.errors, np.array(theirs["fitpars"], str)
        ),
        sampled=tuple(ours["sampled"]),
        is_mended=bool(ours["is_mended"]),
    )


def _matrix(stem: str, columns: Mapping[str, np.ndarray]) -> Floats:
    """The columns STEM_0, STEM_1, ... side by side."""
    count = sum(name.startswith(f"{stem}_") for name in columns)
    return np.column_stack([columns[f"{stem}_{index}"] for index in range(count)])


def _numbered(stem: str, values: Floats) -> dict[str, Floats]:
    return {f"{stem}_{index}": column for index, column in enumerate(values.T)}
