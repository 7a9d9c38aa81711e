"""The figures of the comparison page. They hold no text of the user's."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.model.units import Floats
from ptaselect.plots.style import BLUE, GREY, ORANGE, journal, line_of, new_figure, size_axis
from ptaselect.ranking.registry import METHODS

CHOSEN, CONTESTED = BLUE, ORANGE
#: Numbers on the sky map keep this many points from each other and from every chosen pulsar.
CLEARANCE = 7.5


def style_of(method: str) -> dict[str, Any]:
    """How the curves draw a method, for a legend outside them."""
    return {
        "colour": METHODS[method].colour,
        "dashes": () if method == "evidence" else METHODS[method].dashes,
    }


@journal()
def curves_figure(curves: Mapping[str, Floats], size: int, whole: float, label: str) -> Figure:
    """A figure of merit along each method's order, with the subset's size marked."""
    figure = new_figure(3.7, 3.0)
    axes = figure.subplots()
    for method, values in curves.items():
        lead: dict[str, Any] = (
            {"linestyle": "-", "linewidth": 1.8, "zorder": 3} if method == "evidence" else {}
        )
        axes.plot(np.arange(1, len(values) + 1), values, **line_of(method) | lead)
    axes.axvline(size, color=GREY, linewidth=0.6, zorder=0)
    axes.plot(size, curves["evidence"][size - 1], "o", color="black", markersize=5, zorder=4)
    axes.set(ylabel=label, ylim=(0, None))
    size_axis(axes)
    share = axes.secondary_yaxis(
        "right", (lambda v: 100 * np.asarray(v) / whole, lambda p: np.asarray(p) * whole / 100)
    )
    share.set_ylabel("Share of the whole array (%)")
    axes.grid(color="0.93")
    return figure


@journal()
def sky_figure(ra_dec_deg: Floats, chosen: Sequence[int], contested: Sequence[int]) -> Figure:
    """An equal-area map with 12h in the middle and east to the left. The chosen pulsars are numbered."""
    figure = new_figure(5.2, 2.75)
    axes = figure.add_subplot(projection="mollweide")
    points = np.radians(np.column_stack([180 - ra_dec_deg[:, 0] % 360, ra_dec_deg[:, 1]]))
    rest = np.delete(points, [*chosen, *contested], axis=0)
    axes.plot(*rest.T, "o", markersize=2.2, color="0.65", markeredgewidth=0)
    axes.plot(*points[list(contested)].T, "o", markersize=3.6, color=CONTESTED, fillstyle="none", mew=0.8)
    axes.plot(*points[list(chosen)].T, "o", markersize=4.5, color=CHOSEN, mec="white", mew=0.4)
    hours, degrees = range(4, 24, 4), range(-60, 61, 30)
    axes.set_xticks(np.radians([180 - 15 * h for h in hours]), [f"{h}h" for h in hours], color=GREY, zorder=1)
    axes.set_yticks(np.radians(degrees), [f"{d}°".replace("-", "−") for d in degrees], color=GREY)
    axes.grid(color="0.9", linewidth=0.5)
    axes.set_axisbelow(True)
    figure.draw_without_rendering()
    _number(axes, points[list(chosen)], 72 / figure.dpi)
    return figure


def _number(axes: Axes, points: Floats, points_per_pixel: float) -> None:
    """Put each number at the nearest free spot, with a line to its pulsar."""
    turns = np.exp(1j * np.pi * (0.25 + np.arange(12) / 6))
    offsets = np.outer(CLEARANCE * np.arange(1.01, 6, 0.6), turns).ravel()
    spots = axes.transData.transform(points) @ np.array([1, 1j]) * points_per_pixel
    taken = list(spots)
    for number, (point, spot) in enumerate(zip(points, spots, strict=True), 1):
        room = np.abs(np.subtract.outer(spot + offsets, taken)).min(axis=1)
        offset = offsets[np.argmax(np.minimum(room, CLEARANCE))]
        taken += [spot + offset - 2, spot + offset + 2]
        axes.annotate(
            str(number),
            point,
            (offset.real, offset.imag),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=6.5,
            color=CHOSEN,
            zorder=5,
            bbox={"pad": 0, "facecolor": "white", "alpha": 0.7, "edgecolor": "none"},
            arrowprops={"arrowstyle": "-", "color": CHOSEN, "linewidth": 0.3, "shrinkA": 0, "shrinkB": 2},
        ).set_in_layout(False)


def data_uri(figure: Figure) -> str:
    """The figure as SVG, the same bytes each time, for an image's `src`."""
    stream = io.BytesIO()
    with journal(), rc_context({"svg.hashsalt": "ptaselect"}):
        if engine := figure.get_layout_engine():  # or `savefig` would draw the figure twice
            engine.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(stream, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
