"""The solar-system ephemeris and the clock standard that residuals refer to, each in one spelling."""

import re
from collections.abc import Iterable

_KEYS = {
    "EPHEM": "ephemeris",
    "EPHEM_FILE": "ephemeris",
    "EPH_FILE": "ephemeris",
    "CLK": "clock",
    "CLOCK": "clock",
}
_EPHEMERIS = re.compile(r"(?<![A-Z])(DE[_-]?[24]\d\d(?!\d)|INPOP\d\d[A-Z]?(?![A-Z]))")
_BIPM = re.compile(r"BIPM[_-]?(\d{4}|\d\d)(?!\d)")


def references_in_name(name: str) -> dict[str, str]:
    """Those that a name such as v1p1_de440_pint_bipm2019-B1855+09.feather spells out."""
    name, found = name.upper(), {}
    if ephemerides := _EPHEMERIS.findall(name):
        found["ephemeris"] = re.sub("[_-]", "", ephemerides[-1])
    if years := _BIPM.findall(name):
        century = "" if len(years[-1]) == 4 else "19" if years[-1] > "80" else "20"
        found["clock"] = f"TT(BIPM{century}{years[-1]})"
    return found


def references_in(par_lines: Iterable[str]) -> dict[str, str]:
    """Those that a par file's lines state, such as DE440 and TT(BIPM2019)."""
    found = {}
    for words in map(str.split, par_lines):
        if len(words) > 1 and (kind := _KEYS.get(words[0].upper())):
            value = words[1].upper()[-200:]
            found[kind] = references_in_name(value).get(kind, "TT(TAI)" if value == "TAI" else value)
    return found
