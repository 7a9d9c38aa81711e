"""Results as text."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any


def as_table(rows: Sequence[Sequence[str]], *name_columns: int) -> str:
    """Aligned columns: names, by default the first column, to the left, and numbers to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if index in (name_columns or (0,)) else ">" for index in range(len(widths))]
    lines = (
        "  ".join(f"{c:{side}{width}}" for c, side, width in zip(row, sides, widths, strict=True))
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which a spreadsheet takes no text for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    guarded = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        # Spreadsheets in many countries split at a semicolon, unless it is within quotation marks.
        has_semicolon = any(isinstance(cell, str) and ";" in cell for cell in row)
        (guarded if has_semicolon else writer).writerow(map(_inert, row))
    return text.getvalue().removesuffix("\n")


def as_json(result: Any) -> str:
    """A dataclass of the API as strict JSON, without the fields that do not apply."""

    def public(part: Any) -> dict[str, Any]:
        return {key: value for key, value in vars(part).items() if value is not None and key[0] != "_"}

    return json.dumps(result, default=public, indent=2, allow_nan=False)


def significant(value: float) -> str:
    """Four figures, trailing zeros included."""
    return f"{value:#.4g}".rstrip(".")


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
