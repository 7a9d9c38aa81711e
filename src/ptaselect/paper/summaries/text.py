"""Tables as CSV and HTML, and the names that tables and figures give to things."""

import csv
import html
import io
import math
from collections.abc import Sequence
from typing import Any

#: The two tests of section 3.1, by the rival hypothesis.
TESTS = {"curn": "HD vs CURN", "systematics": "HD vs CURN + MN + DN"}

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{title}</title>
<style>
body {{ font: 13px/1.4 sans-serif; margin: 1em; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ border-bottom: 1px solid #ddd; padding: .3em .6em; text-align: left; vertical-align: top; }}
td:first-child {{ overflow-wrap: anywhere; min-width: 10em; }}
th {{ background: #eee; position: sticky; top: 0; }}
.agrees, .gain {{ background: #e3f3ec; }} .close {{ background: #fdf6dc; }}
.differs, .loss {{ background: #fbe5d9; }}
</style>
<h1>{title}</h1><p>{note}</p>
<table><tr>{header}</tr>
{rows}
</table></html>
"""


def cell(value: Any) -> str:
    """A number keeps five digits, or all before its point. NaN is an empty cell."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if abs(value) >= 1e4 else f"{value + 0:.5g}"


def csv_text(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([columns, *(map(cell, row) for row in rows)])
    return stream.getvalue()


def verdict_table(
    title: str, note: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> dict[str, str]:
    """By suffix, the CSV and a page for the report, on which the last column colours the row."""

    def cells(tag: str, row: Sequence[Any]) -> str:
        return "".join(f"<{tag}>{html.escape(cell(value))}</{tag}>" for value in row)

    body = "\n".join(f'<tr class="{html.escape(row[-1].split()[0])}">{cells("td", row)}</tr>' for row in rows)
    page = _PAGE.format(title=title, note=html.escape(note), header=cells("th", columns), rows=body)
    return {".csv": csv_text(columns, rows), ".html": page}
