"""Small release files, written as the timing packages and enterprise write them."""

import json
import warnings
from types import SimpleNamespace

import h5py
import numpy as np
import pyarrow
import pyarrow.feather

from ptaselect.errors import InputWarning
from ptaselect.model.sky import unit_vector
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.releases.assembly import read_releases
from ptaselect.readers.remarks import warn_grouped

NAME = "J1909-3744"
PAR = f"""PSRJ {NAME}
RAJ 19:09:47.4 1 1e-6
DECJ -37:44:14.5 1 1e-5
F0 339.3157 1 1e-12
F1 -1.6D-15 1 1e-20
PEPOCH 55000
DM 10.39
"""


def toa_lines(count=40, first=54000.0):
    """Pairs of TOAs a fraction of a second apart, from backend A and B in turn, with errors of 1 µs."""
    return [
        f"obs{i} {1400 + 100 * (i % 2)} {first + 61.3 * (i // 2) + 1e-6 * (i % 2):.9f} 1.0 pks "
        f"-f {'AB'[i // 2 % 2]} -snr {10 + i}"
        for i in range(count)
    ]


def tim_text(*parts):
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    return "\n".join(["FORMAT 1", *lines, ""])


def write_pair(folder, par=PAR, tim=None, stem=NAME):
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{stem}.par", folder / f"{stem}.tim"]
    paths[0].write_text(par)
    paths[1].write_text(tim or tim_text(toa_lines()))
    return paths


def write_json(path, values, name=NAME):
    path.write_text(json.dumps({f"{name}_{key}": value for key, value in values.items()}))
    return path


def enterprise_pulsar(name=NAME, visits=100, noise=None, **changes):
    """An object like enterprise's Pulsar: three TOAs a visit, with backends A and B in turn."""
    rng = np.random.default_rng(0)
    toas = np.repeat(np.sort(rng.uniform(54000, 58000, visits)) * 86400, 3) + np.tile([0, 0.1, 0.2], visits)
    values = {
        "name": name,
        "pos": unit_vector(287.4475, -37.7374),
        "toas": toas,
        "toaerrs": rng.uniform(0.5e-6, 2e-6, len(toas)),
        "freqs": np.tile([700.0, 1400, 3000], visits),
        "Mmat": np.vander((toas - toas.mean()) / 1e8, 3),
        "backend_flags": np.repeat(np.resize(["A", "B"], visits), 3),
    }
    if noise is not None:
        values["noisedict"] = {f"{name}_{key}": value for key, value in noise.items()}
    return SimpleNamespace(**values | changes)


def write_feather(path, pulsar):
    values = vars(pulsar)
    keys = ("toas", "toaerrs", "freqs", "residuals", "backend_flags")
    columns = {key: values[key] for key in keys if key in values}
    for key in ("Mmat", "pos_t"):
        columns |= {f"{key}_{i}": column for i, column in enumerate(np.transpose(values.get(key, [])))}
    metadata = {"name": pulsar.name, "pos": list(pulsar.pos), "noisedict": values.get("noisedict")}
    pyarrow.feather.write_feather(pyarrow.table(columns, metadata={"json": json.dumps(metadata)}), path)
    return path


def write_hdf5(path, pulsar):
    with h5py.File(path, "w") as file:
        file["Name"] = np.array([pulsar.name.encode()])
        file["Pulsar sky position"] = pulsar.pos
        file["TOAs in seconds"] = pulsar.toas
        file["TOA uncertainties"] = pulsar.toaerrs
        file["Radio frequencies"] = pulsar.freqs
        file["Design matrix"] = pulsar.Mmat
        file["Flags/f"] = pulsar.backend_flags.astype("S")
    return path


def read(sources, *noise, **options):
    """The pulsars, and all warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", InputWarning)
        warnings.simplefilter("ignore", ImportWarning)
        readings = read_releases(sources, ReadOptions(noise, **{"every_remark": True} | options))
        warn_grouped((each.pulsar.name, doubt) for each in readings for doubt in each.doubts)
    return [reading.pulsar for reading in readings], "\n".join(str(warning.message) for warning in caught)


def read_one(sources, *noise, **options):
    (pulsar,), said = read(sources, *noise, **options)
    return pulsar, said
