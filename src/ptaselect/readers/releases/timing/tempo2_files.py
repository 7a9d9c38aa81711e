"""The files that tempo2 gets to read: a runtime folder with just the clock files that a pulsar can need."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ptaselect.readers.releases.partim.par import ParFile
from ptaselect.readers.releases.timing.clocks import Chain, ClockFile, clock_files, folders_in
from ptaselect.readers.releases.timing.exchange import Lacking
from ptaselect.readers.releases.timing.supplies import Supplies
from ptaselect.readers.text import read_text

_TABLES = ("atmosphere", "earth", "observatory", "solarWindModel")
#: The time ephemerides, and those of the planets that tempo2 takes by default or when it emulates tempo.
_ALWAYS = re.compile(r"TDB.*|TIMEEPH.*")
_DEFAULTS = ("DE405", "DE200")
#: Sites without a clock: the barycentre, the geocentre, spacecraft, and that of simulations.
_NO_CLOCK = ("bat", "coe", "stl_geo", "stl_bat", "axis")


def runtime_folder() -> Path | None:
    """That in TEMPO2. Without that variable, where libstempo itself would look."""
    if given := os.environ.get("TEMPO2"):
        return Path(given) if Path(given, "ephemeris").is_dir() else None
    prefixes = [Path(os.environ.get("HOME", "/"), ".local")]
    prefixes += [Path(program).parents[1] for program in filter(None, [shutil.which("tempo2")])]
    return next((found.parent for p in prefixes for found in sorted(p.glob("share/*/ephemeris"))), None)


def tempo2_supplies(par: ParFile, sites: set[str] | None, own_folders: Sequence[Path]) -> Supplies:
    """Clock files are the release's own, then those of TEMPO2_CLOCK_DIR, then tempo2's."""
    if (runtime := runtime_folder()) is None:
        raise Lacking(
            "finds no ephemeris folder; run `make timing` in a checkout of ptaselect, or set TEMPO2 to "
            "tempo2's runtime folder (with conda, $CONDA_PREFIX/share/tempo2)"
        )
    paths = clock_files([*own_folders, *folders_in("TEMPO2_CLOCK_DIR"), runtime / "clock"])
    files, target = _tables(paths), par.word("CLK") or "TT(TAI)"
    scales = _site_scales(runtime, sites) if sites else {}
    chains: dict[str, Sequence[Chain]] = {}
    if sites and re.fullmatch(r"TT\((TAI|BIPM\w*)\)", target) and "CLK_CORR_CHAIN" not in par:
        chains = {site: list(_chains(files, scale, target)) for site, scale in scales.items()}
        # tempo2 would read them all, which takes far longer than a pulsar does.
        needed = [chain for each in chains.values() for chain in each]
        needed += [chain for scale in (*scales.values(), "UTC") for chain in _chains(files, scale, "TT(TAI)")]
        needed += [chain for scale in (target, "UT1") for chain in _chains(files, "UTC", scale)]
        files = [file for file in files if any(file in chain for chain in needed)]
    names = {file.name for file in files}
    clocks = {name: path for name, path in paths.items() if name in names or not name.endswith(".clk")}
    tables = [path for name in _TABLES for path in sorted((runtime / name).rglob("*")) if path.is_file()]
    links = {str(path.relative_to(runtime)): path for path in (*tables, *_ephemerides(runtime, par))}
    links |= {f"clock/{name}": path for name, path in clocks.items()}
    named = [Path(line.word()) for line in par.matching("EPH(EM)?_FILE")]
    return Supplies("TEMPO2", links=links, clocks=clocks, others=named, chains=chains)


def _ephemerides(runtime: Path, par: ParFile) -> list[Path]:
    files, named = sorted((runtime / "ephemeris").iterdir()), par.word("EPHEM")
    wanted = [named] * bool(named) + [*_DEFAULTS] * (not named or par.word("EPHVER") != "5")
    if named and not any(file.name.upper().partition(".")[0] == named for file in files):
        raise Lacking(f"lacks the ephemeris {named}; put {named}.1950.2050 in {runtime / 'ephemeris'}")
    return [f for f in files if _ALWAYS.fullmatch(f.name) or f.name.upper().partition(".")[0] in wanted]


def _tables(paths: Mapping[str, Path]) -> list[ClockFile]:
    """Of the files between two time scales, those in the folder that comes first, whatever their names."""
    files, homes = [], dict[frozenset[str], Path]()
    for name, path in paths.items():
        if name.endswith(".clk") and len((file := ClockFile.read(path)).scales) == 2:
            files += [file] * (homes.setdefault(frozenset(file.scales), path.parent) == path.parent)
    return files


def _chains(files: Sequence[ClockFile], start: str, target: str, is_first: bool = True) -> Iterator[Chain]:
    """Each way from one time scale to another. An observatory's own file may be written backwards."""
    if start == target:
        yield []
        return
    for file in files:
        if start in file.scales[: 1 + (is_first and start != "UTC")]:
            rest = [other for other in files if start not in other.scales]
            for chain in _chains(rest, file.scales[file.scales[0] == start], target, is_first=False):
                yield [file, *chain]


def _site_scales(runtime: Path, sites: set[str]) -> dict[str, str]:
    """The time scale of each site's clock, from tempo2's lists of observatories and of their aliases."""

    def rows(pattern: str) -> list[list[str]]:
        texts = map(read_text, sorted((runtime / "observatory").glob(pattern)))
        return [row.partition("#")[0].upper().split() for text in texts for row in text.splitlines()]

    codes = {alias: row[0] for row in reversed(rows("aliases")) for alias in row[1:]}
    listed = [row for row in reversed(rows("*.dat")) if len(row) > 4]
    scales = {name: (*row[5:], f"UTC({row[4]})")[0] for row in listed for name in row[3:5]}
    clocked = {site: codes.get(site.upper(), site.upper()) for site in sorted(sites) if site not in _NO_CLOCK}
    if unknown := [site for site, code in clocked.items() if code not in scales]:
        raise Lacking(
            f"does not know the site {unknown[0]}; add it to {runtime}/observatory/observatories.dat"
        )
    return {site: scales[code] for site, code in clocked.items()}
