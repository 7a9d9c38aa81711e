"""A simulation of an array as large as the next IPTA release, as files that any version of ptaselect reads.

    python benchmarks/large_array.py FOLDER [PULSARS]

Each pulsar has 260 TOAs over 10 to 20 years, white noise of 0.1 to 3 µs, and red noise. The background has
A = 3e-15 and γ = 13/3.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from injected import injected
from pyarrow import feather, table

from ptaselect.model.pulsar import Pulsar, tabulated_pulsar
from ptaselect.model.sky import isotropic_positions
from ptaselect.model.units import YEAR

PULSARS, TOAS = 120, 260


def simulated(count: int = PULSARS) -> list[Pulsar]:
    """The first `count` of the same 120."""
    rng = np.random.default_rng(0)
    rows = (
        isotropic_positions(PULSARS, rng),
        10 ** rng.uniform(-7, -5.5, PULSARS),
        rng.uniform(10, 20, PULSARS),
    )
    array = [
        replace(tabulated_pulsar(f"P{index:03}", position, rms, years * YEAR, TOAS), tabulated=False)
        for index, (position, rms, years) in enumerate(zip(*rows, strict=True))
    ]
    red = rng.uniform((-15.5, 1.5), (-13.5, 5), (PULSARS, 2))
    return injected(array, red, np.array([np.log10(3e-15), 13 / 3]), "hd", rng)[:count]


def write(folder: Path, count: int = PULSARS) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for pulsar in simulated(count):
        columns = {
            "toas": pulsar.toas,
            "toaerrs": np.sqrt(pulsar.white_variance),
            "residuals": pulsar.residuals,
        }
        columns |= {"freqs": pulsar.radio_mhz, "backend_flags": ["x"] * TOAS}
        columns |= {f"Mmat_{index}": column for index, column in enumerate(pulsar.design.T)}
        about = {
            "name": pulsar.name,
            "pos": pulsar.position.tolist(),
            "noisedict": {f"{pulsar.name}_x_efac": 1},
        }
        feather.write_feather(
            table(columns, metadata={"json": json.dumps(about)}), folder / f"{pulsar.name}.feather"
        )


if __name__ == "__main__":
    write(Path(sys.argv[1]), *map(int, sys.argv[2:]))
