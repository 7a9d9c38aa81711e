"""ECSV, IPAC, CDS, FITS and VOTable, through astropy. It is given content, and never a name to fetch."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from math import prod
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from ptaselect.errors import InputError
from ptaselect.readers.tables.grid import MAX_TABLE_BYTES, Grid, Heading, Record, Wanted, check_columns
from ptaselect.readers.text import begins_with, plain, read_bytes, read_text

#: The most elements in one cell of a VOTable, for which astropy makes room in every row.
MAX_ARRAY_SIZE = 10_000

#: CDS gives a position in parts. Declination has its sign apart, for the sake of -00.
_PARTS = {"RAJ": ("", "RAh", "RAm", "RAs"), "DECJ": ("DE-", "DEd", "DEm", "DEs")}

_CDS_TITLE = re.compile(r"\s*Byte-by-byte Description of file:?(.*)", re.IGNORECASE)
_ECSV_COLUMN = re.compile(r"\bname[\"']?:")
_IPAC_TYPES = re.compile(r"\|([ -]*(c|i|l|d|f|r|char|int|integer|long|double|float|real|date)[ -]*\|)+\s*")


def is_fits(path: Path) -> bool:
    return begins_with(path, b"SIMPLE  =")


@contextmanager
def through_astropy(path: Path, form: str) -> Iterator[None]:
    """Keep astropy quiet and off the network, and give one line for whatever it raises."""
    try:
        from astropy.utils import data
    except ImportError:
        raise InputError(
            f"{path}: {form} needs astropy; run `pip install astropy`, or save it as CSV"
        ) from None
    try:
        with warnings.catch_warnings(action="ignore"), data.conf.set_temp("allow_internet", False):
            yield
    except InputError:
        raise
    except Exception as error:  # its parsers raise errors of every kind
        reason = "".join(filter(str.isprintable, str(error).strip().partition("\n")[0]))[:120]
        raise InputError(f"{path}: not sound {form} ({reason}); copy or save it again") from None


def fits_grid(path: Path, wanted: Wanted) -> Grid:
    content = read_bytes(path, MAX_TABLE_BYTES)
    with through_astropy(path, "FITS"):
        from astropy.io import fits
        from astropy.table import Table

        with fits.open(io.BytesIO(content)) as file:
            parts = [part for part in file if isinstance(part, fits.BinTableHDU | fits.TableHDU)]
            wanted.check_rows(path, max((part.header["NAXIS2"] for part in parts), default=0))
            return _grid_among(path, [Table.read(part) for part in parts], wanted)


def text_grid(path: Path, lines: list[str], wanted: Wanted) -> Grid | None:
    """The table, if the lines are in one of astropy's formats."""
    first = next((line.strip() for line in lines if line.strip()), "")
    if first.startswith("<") and any("<VOTABLE" in line for line in lines):
        return _votable_grid(path, "\n".join(lines), wanted)
    if re.match(r"#\s*%ECSV", first):
        form, n_rows = "ECSV", sum(line.lstrip()[:1] not in ("", "#") for line in lines) - 1
        n_columns = sum(len(_ECSV_COLUMN.findall(line)) for line in lines if line.startswith("#"))
    elif rows := _ipac_rows(path, lines):
        form, n_rows = "IPAC", len(rows)
        n_columns = next(line.count("|") - 1 for line in lines if line.startswith("|"))
    elif cds := _cds_parts(path, lines):
        form, n_rows, lines = "CDS", len(cds[1]), cds[0] + cds[1]
        n_columns = sum(line.lstrip()[:1].isdigit() for line in cds[0])
    else:
        return None
    wanted.check_rows(path, n_rows)
    check_columns(path, n_columns)
    with through_astropy(path, form):
        from astropy.io import ascii

        return _grid_among(path, [ascii.read(lines, format=form.lower(), guess=False)], wanted)


def _ipac_rows(path: Path, lines: list[str]) -> list[str]:
    """The rows of an IPAC table. Unlike Markdown, it has bars in its header alone."""
    content = [line for line in lines if line.strip() and not line.startswith("\\")]
    header = list(takewhile(lambda line: line.startswith("|"), content))
    rows = content[len(header) :]
    if not header or any("|" in row for row in rows) or not all(map(_IPAC_TYPES.fullmatch, header[1:2])):
        return []
    bars = [bar.start() for bar in re.finditer(r"\|", header[0])]
    for row in rows:  # astropy would drop what stands below a bar, such as a minus sign
        if "\t" in row or any(row[bar : bar + 1].strip() for bar in bars) or row[bars[-1] :].strip():
            raise InputError(
                f"{path}, line {lines.index(row) + 1}: align each value between the header's bars"
            )
    return rows


def _cds_parts(path: Path, lines: list[str]) -> tuple[list[str], list[str]] | None:
    """A CDS table's description and rows. A journal has both in one file; VizieR has a ReadMe."""
    if any(map(_CDS_TITLE.match, lines)):
        described = lines
        rules = [index for index, line in enumerate(lines) if _is_cds_rule(line)]
        rows = lines[rules[-1] + 1 :] if rules else lines
        start = next(index for index, line in enumerate(lines) if _CDS_TITLE.match(line))
    elif readme := cds_readme(path):
        described, rows = read_text(readme, MAX_TABLE_BYTES).split("\n"), lines
        titles = ((index, _CDS_TITLE.match(line)) for index, line in enumerate(described))
        starts = [
            i for i, title in titles if title and any(map(path.match, re.findall(r"[^\s,]+", title[1])))
        ]
        if not starts:
            return None
        start = starts[0]
    else:
        return None
    ends = [index for index in range(start, len(described)) if _is_cds_rule(described[index])]
    description = [line for line in described[start : ends[2] + 1 if ends[2:] else None] if line.strip()]
    if not (rows := [row for row in rows if row.strip() and not row.startswith("(End)")]):
        raise InputError(f"{path}: describes a table, but has no rows; name the data file beside the ReadMe")
    return description, rows


def cds_readme(path: Path) -> Path | None:
    """The file that may describe one of VizieR's, such as table1.dat."""
    readme = path.with_name("ReadMe")
    return readme if path.suffix == ".dat" and readme.is_file() else None


def _is_cds_rule(line: str) -> bool:
    return line.startswith(("------", "======"))


def _votable_grid(path: Path, text: str, wanted: Wanted) -> Grid:
    content = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()  # it is UTF-8 now, whatever it declares
    with through_astropy(path, "VOTable"):
        from astropy.io import votable

        _check_votable(path, content, wanted)
        file = votable.parse(io.BytesIO(b'<?xml version="1.0" encoding="utf-8"?>' + content), verify="ignore")
        tables = [part.to_table(use_names_over_ids=True) for part in file.iter_tables()]
        return _grid_among(path, tables, wanted)


def _check_votable(path: Path, content: bytes, wanted: Wanted) -> None:
    """Refuse links, which astropy follows whatever its settings, and sizes that it would make room for."""
    n_rows = n_columns = 0

    def element(name: str, attributes: dict[str, str]) -> None:
        nonlocal n_rows, n_columns
        name, attributes = name.rpartition(":")[2], {k.rpartition(":")[2]: v for k, v in attributes.items()}
        if name == "STREAM" and "href" in attributes:
            raise InputError(
                f"{path}: its rows are behind a link, which is not followed; save it with its rows"
            )
        n_rows = 0 if name == "TABLE" else n_rows + (name == "TR")
        wanted.check_rows(path, max(n_rows, int(attributes.get("nrows", 0))))
        n_columns += name in ("FIELD", "PARAM")
        check_columns(path, n_columns)
        if prod(map(int, re.findall(r"\d+", attributes.get("arraysize", "")))) > MAX_ARRAY_SIZE:
            raise InputError(
                f"{path}: a cell is above the limit of {MAX_ARRAY_SIZE:,} elements; remove its column"
            )

    def entity(*_: Any) -> None:
        raise InputError(f"{path}: XML entities are not read; save the table again without them")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = element, entity
    parser.Parse(content, True)


def _grid_among(path: Path, tables: list[Any], wanted: Wanted) -> Grid:
    """The one of a file's tables that has the wanted header."""
    grids = []
    for table in tables:
        wanted.check_rows(path, len(table))
        columns = dict(_columns(table))
        if wanted.is_header(list(columns)):
            rows = enumerate(zip(*columns.values(), strict=True), 1)
            records = [Record(f"{path}, row {number}", list(cells)) for number, cells in rows]
            grids.append(Grid(str(path), list(columns), records, decimal="."))
    if len(grids) > 1:
        raise InputError(f"{path}: {len(grids)} of its tables fit; keep one table in a file")
    if not grids:
        raise wanted.not_found(path)
    return grids[0]


def _columns(table: Any) -> Iterator[tuple[Heading, list[str]]]:
    from astropy.coordinates import SkyCoord
    from astropy.time import Time

    joined: set[str] = set()
    for name, parts in _PARTS.items():
        if {*parts[:3]} - {""} <= {*table.colnames}:
            joined.update(parts)
            cells = (_cells(table[part]) if part in table.colnames else [""] * len(table) for part in parts)
            rows = zip(*cells, strict=True)
            yield Heading(name), [sign + ":".join(rest).rstrip(":") for sign, *rest in rows]
    for name, column in table.columns.items():
        if isinstance(column, SkyCoord):
            yield Heading("RA", "deg"), _cells(column.icrs.ra.deg)
            yield Heading("Dec", "deg"), _cells(column.icrs.dec.deg)
        elif isinstance(column, Time):
            yield Heading(name, "MJD"), _cells(column.mjd)
        elif name not in joined:
            yield Heading(plain(name), _unit(getattr(column, "unit", None))), _cells(column)


def _cells(column: Any) -> list[str]:
    """As text, with "" for what is masked or NaN."""
    values = np.asarray(column)
    if values.ndim != 1:
        return ["an array"] * len(values)
    blank = np.broadcast_to(getattr(column, "mask", False), values.shape)
    texts = (value.decode(errors="replace") if isinstance(value, bytes) else str(value) for value in values)
    return [
        "" if gap or text == "nan" else plain(text).strip() for text, gap in zip(texts, blank, strict=True)
    ]


def _unit(unit: Any) -> str:
    """A time or an angle as a multiple of the second or the degree. Hours may be either."""
    from astropy import units

    if unit is None or unit == units.hour:
        return "" if unit is None else "h"
    for base in (units.s, units.deg):
        if unit.is_equivalent(base):
            return f"{float(unit.to(base))!r} {base}"
    return str(unit)
