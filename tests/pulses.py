"""Par and tim files whose residuals are known without any timing package."""

from decimal import Decimal

import numpy as np
from release_files import tim_text, write_pair

SETTINGS = "F0 200 1\nF1 0 1\nPEPOCH 55000\nUNITS TDB\nEPHEM DE421\nCLK TT(TAI)\n"
DAYS = np.arange(53000, 57000, 40)


def par_text(name="J1909-3744", more=""):
    return f"PSR {name}\nRAJ {name[1:3]}:{name[3:5]}:00\nDECJ {name[5:8]}:{name[8:10]}:00\n{SETTINGS}{more}"


def barycentric_pair(folder, delays, name="J1909-3744", more="", flags=lambda i: ""):
    """A pulse reaches the barycentre at every whole second, and is late by these delays."""
    rows = [
        f"t 1400 {int(day) + Decimal((1 + delay) / 86400)} 1 @ -f A {flags(index)}"
        for index, (day, delay) in enumerate(zip(DAYS, delays, strict=True))
    ]
    return write_pair(folder, par_text(name, "T2EFAC -f A 1\n" + more), tim_text(rows), stem=name)


def small_release(folder, count=3):
    rng = np.random.default_rng(count)
    for index in range(count):
        red = 2e-6 * np.sin(2 * np.pi * DAYS / 1500 + index)
        barycentric_pair(
            folder, red + rng.normal(0, 1e-6, len(DAYS)), f"J{3 + 5 * index:02}00+{10 * index + 10}00"
        )
    return folder


def write_clocks(folder, offset=0.0, last=63000, site="pks"):
    """With these, a site's clock is `offset` seconds behind UTC."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "gps2utc.clk").write_text("# UTC(GPS) UTC\n45000 0\n63000 0\n")
    rows = "".join(f"{mjd} {offset}\n" for mjd in range(50000, last + 1, 10))
    (folder / f"{site}2gps.clk").write_text(f"# UTC({site.upper()}) UTC(GPS)\n{rows}")
    return folder
