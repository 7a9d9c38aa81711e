"""An answer describes itself once. Its text, HTML, CSV, JSON and data frames all come from that."""

import csv
import html
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

#: Longer tables lose their middle in a `repr`, and in a notebook.
REPR_ROWS, HTML_ROWS = 12, 200


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    left: Sequence[int] = (0,)  #: the columns of names. Numbers are set to the right

    def lines(self, most: int | None = None) -> list[list[str]]:
        """The header and at most so many rows, as text."""
        rows = [[one_line(str(cell)) for cell in row] for row in (self.header, *self.rows)]
        if most and len(self.rows) > most:
            rows[most - 3 : -3] = [["..."] * len(self.header)]
        return rows

    def text(self, most: int | None = None) -> str:
        lines = self.lines(most)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        forms = [f"{{:{'<' if index in self.left else '>'}{width}}}" for index, width in enumerate(widths)]
        return "\n".join("  ".join(forms).format(*line).rstrip() for line in lines)

    def html(self) -> str:
        def cells(line: list[str], tag: str) -> str:
            sides = ("left" if index in self.left else "right" for index in range(len(line)))
            pairs = zip(sides, map(html.escape, line), strict=True)
            return "".join(f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in pairs)

        header, *lines = self.lines(HTML_ROWS)
        body = "".join(f"<tr>{cells(line, 'td')}</tr>" for line in lines)
        return f"<table><thead><tr>{cells(header, 'th')}</tr></thead><tbody>{body}</tbody></table>"

    def csv(self) -> str:
        """In which a spreadsheet takes no text for a formula."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        guarded = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        for row in (self.header, *self.rows):
            # Spreadsheets in many countries split at a semicolon, unless it is within quotation marks.
            has_semicolon = any(isinstance(cell, str) and ";" in cell for cell in row)
            (guarded if has_semicolon else writer).writerow(map(_inert, row))
        return text.getvalue().removesuffix("\n")


#: A line of text, or a table.
Block: TypeAlias = str | Table


class Record:
    """An answer. `print` shows all of it, and its `repr` shortens long tables."""

    def _rows(self) -> Table:
        """Its numbers as one table, with None where a cell does not apply."""
        raise NotImplementedError

    def _blocks(self) -> list[Block]:
        """What a person reads."""
        table = self._rows()
        return [Table(table.header, [list(map(_shown, row)) for row in table.rows], table.left)]

    def _verdict(self) -> str:
        """One line that follows those, and that the command prints on stderr."""
        return ""

    def _text(self, most: int | None = None) -> str:
        return "\n\n".join(
            each.text(most) if isinstance(each, Table) else one_line(each) for each in self._blocks()
        )

    def __str__(self) -> str:
        return f"{self._text()}\n\n{self._verdict()}".rstrip()

    def __repr__(self) -> str:
        return f"{self._text(REPR_ROWS)}\n\n{self._verdict()}".rstrip()

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))  # IPython would print a list's items, or a dataclass's fields

    def _repr_html_(self) -> str:
        blocks = filter(None, [*self._blocks(), self._verdict()])
        parts = (each.html() if isinstance(each, Table) else f"<p>{html.escape(each)}</p>" for each in blocks)
        # These classes keep MathJax from taking a name between dollar signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _json(self) -> str:
        """Strict JSON, without the fields that do not apply."""

        def shown(part: Any) -> dict[str, Any]:
            return {key: value for key, value in vars(part).items() if value is not None and key[0] != "_"}

        return json.dumps(self, default=shown, indent=2, allow_nan=False)

    def to_pandas(self) -> Any:
        """The table that `--format csv` prints. It needs pandas.

        Returns:
            A `pandas.DataFrame`, with missing values where a cell does not apply.
        """
        import pandas

        table = self._rows()
        return pandas.DataFrame(list(map(list, table.rows)), columns=table.header)

    def to_astropy(self) -> Any:
        """The table that `--format csv` prints. It needs astropy.

        Returns:
            An `astropy.table.Table`, which is masked where a cell does not apply.
        """
        import astropy.table
        import numpy as np

        table = self._rows()
        rows = [[np.ma.masked if cell is None else cell for cell in row] for row in table.rows]
        return astropy.table.Table(rows=rows, names=table.header)


def one_line(text: str) -> str:
    """Text from a user's file, without the characters that would break a line or command a terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def significant(value: float) -> str:
    """Four figures, trailing zeros included."""
    return f"{value:#.4g}".rstrip(".")


def chance(p: float) -> str:
    """A probability to two figures."""
    return "< 1e-300" if p < 1e-300 else f"{p:.2g}" if p >= 1e-3 else f"{p:.1e}"


def _shown(cell: object) -> object:
    return "-" if cell is None else significant(cell) if isinstance(cell, float) else cell


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
