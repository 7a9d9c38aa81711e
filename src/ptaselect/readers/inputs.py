"""An array from any mixture of files, folders, bundled arrays and pulsar objects."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, warn
from ptaselect.model.projection import column_space
from ptaselect.model.pulsar import TABLE_END, Pulsar
from ptaselect.model.units import DAY
from ptaselect.model.wideband import toa_design
from ptaselect.readers.array_warnings import warn_of_oddities
from ptaselect.readers.bundled import project_root
from ptaselect.readers.input_kinds import discover, noise_files
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.names import canonical_name
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.recipe_rows import recipe_rows, table_path
from ptaselect.readers.skipping import Skipped
from ptaselect.readers.tables.astropy_formats import cds_readme
from ptaselect.readers.tables.pulsar_sheets import MAX_PULSARS
from ptaselect.readers.tables.pulsars import MAX_TOAS, TableRow, read_table


def load(inputs: Sequence[object], options: ReadOptions) -> list[Loaded]:
    """Every pulsar of the inputs: objects first, then those with real TOAs, then table rows."""
    sources, noise = discover(inputs, options.headings), options.noise
    skipped = Skipped(options.skip_unreadable)
    readings = [Loaded(pulsar, "Pulsar object", ()) for pulsar in sources.pulsars]
    if options.timing not in (None, "auto"):
        _check_timing(options, sources.releases)
    if sources.releases:
        from ptaselect.readers.releases.assembly import read_releases
        from ptaselect.readers.releases.exported import read_exported

        exported, others = read_exported(sources.releases, options, skipped)
        readings += exported
        readings += read_releases(others, replace(options, noise=tuple(noise_files(noise))), skipped)
    elif noise:
        raise InputError(f"{noise[0]}: noise files apply to files with real TOAs; add those, or leave it out")
    elif options.dm_convention and not options.combine:
        warn("the DM convention applies only to files with real TOAs")
    if not (sources.tables or options.combine) and options.headings.keys() - {
        "name"
    }:  # a table of costs has names too
        warn("--column applies only to tables that are given as files")
    rows: list[TableRow] = []
    for path in sources.tables:
        with skipped.guard():
            rows += read_table(path, skipped=skipped, headings=options.headings)
    for name, recipe in sources.bundled.items():
        rows += [replace(row, source=f"bundled array {name}") for row in recipe_rows(recipe)]
    return assemble(readings, rows, skipped)


def _check_timing(options: ReadOptions, releases: Sequence[object]) -> None:
    if any(isinstance(source, Path) and source.suffix.lower() == ".par" for source in releases):
        from ptaselect.readers.releases.timing.packages import installed

        installed(str(options.timing))
    elif not options.combine:
        warn("--timing applies only to par and tim files")


def source_files(
    inputs: Sequence[object],
    noise: Sequence[str | os.PathLike[str]] = (),
    headings: Mapping[str, str] | None = None,
) -> list[Path]:
    """Every file whose content `load` depends on."""
    sources = discover(inputs, headings)
    files = [source for source in sources.releases if isinstance(source, Path)]
    if files:
        from ptaselect.readers.releases.assembly import included_files

        files += included_files(files)
    files += filter(None, map(cds_readme, sources.tables))
    if sources.bundled:
        files.append(project_root() / "config" / "datasets.yaml")
    files += [table_path(recipe["table"]) for recipe in sources.bundled.values() if "table" in recipe]
    return list(dict.fromkeys([*files, *sources.tables, *noise_files(noise)]))


def assemble(readings: list[Loaded], rows: list[TableRow], skipped: Skipped) -> list[Loaded]:
    """One checked array. The table rows get TOAs that finish with the last of the `readings`."""
    _check_size(
        len(readings) + len(rows), sum(r.pulsar.n_toas for r in readings) + sum(r.n_toas for r in rows)
    )
    readings = _usable(readings, skipped)
    notes = ("table row: evenly spaced TOAs of equal error",)
    readings = aligned(
        readings + _usable([Loaded(row.pulsar(), row.source, notes + row.notes) for row in rows], skipped)
    )
    skipped.report(len(readings))
    if not readings:
        raise InputError(
            "no pulsar could be read; give at least one readable table, release or bundled array"
        )
    _check_distinct(readings)
    warn_of_oddities([reading.pulsar for reading in readings])
    return readings


def aligned(readings: list[Loaded]) -> list[Loaded]:
    """Table rows are moved to end with the last real TOA."""
    ends = [float(r.pulsar.toas.max()) for r in readings if not _is_undated(r.pulsar)]
    if len(ends) in (0, len(readings)):
        return readings
    note = f"taken to end with the other pulsars' last TOA, at MJD {max(ends) / DAY:.0f}"
    warn(f"the table rows are {note}")

    def moved(reading: Loaded) -> Loaded:
        pulsar = replace(reading.pulsar, toas=reading.pulsar.toas + (max(ends) - TABLE_END))
        return Loaded(pulsar, reading.source, (note, *reading.notes))

    return [moved(reading) if _is_undated(reading.pulsar) else reading for reading in readings]


def _is_undated(pulsar: Pulsar) -> bool:
    return pulsar.tabulated and pulsar.toas.max() == TABLE_END


def _check_size(n_pulsars: int, n_toas: int) -> None:
    if n_pulsars > MAX_PULSARS:
        raise InputError(f"the inputs hold {n_pulsars:,} pulsars; give at most {MAX_PULSARS:,}")
    if n_toas > MAX_TOAS:
        raise InputError(
            f"the inputs hold {n_toas:,} TOAs, above the limit of {MAX_TOAS:,}; check the cadences"
        )


def _usable(readings: list[Loaded], skipped: Skipped) -> list[Loaded]:
    usable = []
    for reading in readings:
        with skipped.guard():
            if reason := fault(reading.pulsar):
                raise InputError(f"{reading.source}: {reading.pulsar.name} {reason}")
            usable.append(reading)
    return usable


def fault(pulsar: Pulsar) -> str | None:
    """Why no method can use the pulsar, if none can."""
    count = pulsar.n_toas
    if not pulsar.name or not pulsar.name.isprintable():
        return "has a name that is empty or holds control characters; rename it"
    if {len(pulsar.white_variance), len(pulsar.radio_mhz), len(pulsar.design)} != {count}:
        return "has arrays of different lengths; give each one entry per TOA"
    if not all(np.isfinite(values).all() for values in (pulsar.toas, pulsar.white_variance, pulsar.design)):
        return "has a TOA, variance or design matrix entry that is not finite; correct it"
    if not (pulsar.white_variance > 0).all():
        return "has a TOA variance that is not positive; correct it"
    if not abs(np.linalg.norm(pulsar.position) - 1) < 1e-6:
        return "has a position that is not a unit vector; correct it"
    few = count <= pulsar.design.shape[1]
    if count < 2 or (few and (pulsar.tabulated or column_space(toa_design(pulsar)).shape[1] == count)):
        return f"has {count} TOAs, all of which its timing fit absorbs; give more, or leave it out"
    if pulsar.span < DAY:
        return "has TOAs that span less than a day; give more, or leave it out"
    return None


def _check_distinct(readings: list[Loaded]) -> None:
    seen: dict[str, Loaded] = {}
    for reading in readings:
        name = reading.pulsar.name
        first = seen.setdefault(canonical_name(name), reading)
        if first is not reading:
            alias = "" if first.pulsar.name == name else f", as {first.pulsar.name}"
            raise InputError(
                f"{reading.source}: {name} is also in {first.source}{alias}; keep one of them, "
                f"or join releases with --combine"
            )
