"""What all figures share: a journal's sizes, and each method's colour and dashes."""

from collections.abc import Iterable
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ptaselect.ranking.registry import METHODS

#: The widths of one column and of the page in MNRAS, in inches.
COLUMN, PAGE = 3.33, 6.97
GREY, BLUE, ORANGE = "0.45", "#0B5394", "#C55A00"
MAX_NAME_LENGTH = 20

_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "figure.constrained_layout.hspace": 0.05,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "patch.linewidth": 1.2,
    "legend.fontsize": 7,
    "legend.title_fontsize": 6.5,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.35,
}


def journal() -> Any:
    """A decorator, or a context, within which figures get the journal's style and none of the user's."""
    return style.context(_SETTINGS, after_reset=True)


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def line_of(method: str) -> dict[str, Any]:
    """The keywords that draw a method, or the whole array."""
    if method not in METHODS:
        return {"color": GREY, "linestyle": "-", "label": "Whole array"}
    entry = METHODS[method]
    return {
        "color": entry.colour,
        "linestyle": (0, entry.dashes) if entry.dashes else "-",
        "label": entry.label,
    }


def counted(count: int, noun: str = "realization") -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def signed(value: float, decimals: int = 2) -> str:
    """With the minus sign of the axes."""
    return f"{value:.{decimals}f}".replace("-", "−")


def name_ticks(axes: Axes, names: Iterable[str], size: float = 6) -> None:
    """Pulsar names at 1, 2, ... of the horizontal axis, never read as mathematics."""
    labels = list(map(shortened, names))
    axes.set_xticks(range(1, len(labels) + 1), labels, rotation=90, fontsize=size, parse_math=False)
    axes.set_xlim(0.3, len(labels) + 0.7)


def size_axis(axes: Axes) -> None:
    axes.set_xlabel("Number of pulsars")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def shared_legend(figure: Figure, columns: int, note: str | None = None) -> None:
    """One entry for each label of any panel, below them all, under a note on how to read them."""
    entries = {
        label: handle
        for outer in figure.axes
        for axes in (outer, *outer.child_axes)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)  # type: ignore[attr-defined]
    }
    legend = figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, title=note)
    legend.get_title().set_multialignment("center")


def shortened(name: str) -> str:
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[: MAX_NAME_LENGTH - 1]}…"
