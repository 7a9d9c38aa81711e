"""A panel of means over realizations against subset size, with the whole array's line."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from ptaselect.model.units import Floats
from ptaselect.paper.figures.titles import realizations_of
from ptaselect.paper.summaries.statistics import deviation, standard_error
from ptaselect.paper.summaries.subsets import curve_of, methods_of
from ptaselect.plots.style import counted, line_of, signed, size_axis
from ptaselect.study.study_file import WHOLE_ARRAY, Study

#: By method, the sizes and the values (realizations, sizes).
Curves = Mapping[str, tuple[Sequence[int], Floats]]

#: The axis breaks where the whole array would leave the curves less than this share of the panel.
LEAST_ROOM = 0.6
MOST_MARKERS = 8
#: The heights of the break and of the strip above it, in inches.
GAP, STRIP = 0.07, 0.38


def curves_of(quantity: str, *studies: Study) -> Curves:
    """A method that several studies hold comes from the first."""
    curves: dict[str, tuple[Sequence[int], Floats]] = {}
    for study in studies:
        for method in (*methods_of(study), WHOLE_ARRAY):
            curves.setdefault(method, curve_of(study, method, quantity))
    return curves


def spread_note(*studies: Study, joint: str = " ") -> str:
    """What the lines, bands and bars of `draw_curves` are."""
    realizations = realizations_of(*studies)
    if all(study.parameters["realizations"] == 1 for study in studies):
        return realizations
    return (
        f"Mean of {realizations}. Bands: its standard error.{joint}Bars: standard deviation at the last size."
    )


def draw_curves(axes: Axes, curves: Curves, title: str, spread: bool = True) -> None:
    """Each method's mean. With `spread`, a band of its standard error and a bar of the last deviation."""
    methods = {method: curve for method, curve in curves.items() if method != WHOLE_ARRAY}
    first = min(sizes[0] for sizes, _ in methods.values())
    last = max(sizes[-1] for sizes, _ in methods.values())
    step = max(last - first, 1) / 55
    for place, (method, (sizes, values)) in enumerate(methods.items(), 2):
        line, mean = line_of(method), values.mean(axis=0)
        axes.plot(sizes, mean, marker="o" if len(sizes) <= MOST_MARKERS else "", **line)
        if spread and len(values) > 1:
            error = standard_error(values)
            axes.fill_between(sizes, mean - error, mean + error, color=line["color"], alpha=0.15, linewidth=0)
            _bar(axes, sizes[-1] + place * step, values[:, -1], line["color"])
    size_axis(axes)
    top = axes
    if WHOLE_ARRAY in curves:
        (count,), values = curves[WHOLE_ARRAY]
        top = _whole_array(axes, values[:, 0], count, last + (len(methods) + 2) * step, spread)
    top.set_title(title)


def _bar(axes: Axes, x: float, values: Floats, colour: str) -> None:
    axes.errorbar(x, values.mean(), deviation(values), color=colour, marker="_", linewidth=0.9)


def _whole_array(axes: Axes, values: Floats, count: int, bar_at: float, spread: bool) -> Axes:
    """Returns the axes that hold the line: a strip above a break, where it lies far over the curves."""
    line, mean = line_of(WHOLE_ARRAY), values.mean()
    low, high = axes.get_ylim()
    spread = spread and len(values) > 1
    reach = float(deviation(values)) if spread else 0
    is_broken = high - low < LEAST_ROOM * (mean + reach - low) and mean - reach > high
    target = _strip_above(axes) if is_broken else axes
    target.axhline(mean, **line)
    if spread:
        error = standard_error(values)
        target.axhspan(mean - error, mean + error, color=line["color"], alpha=0.15, linewidth=0)
        _bar(target, bar_at, values, line["color"])
    else:
        target.update_datalim([(bar_at, mean)], updatex=False)
        target.autoscale_view()
    if is_broken:
        margin = 1.3 * reach or 0.1 * (mean - high)
        target.set_ylim(mean - margin, mean + margin)
    target.annotate(
        f"{counted(count, 'pulsar')}: {signed(mean, 0 if abs(mean) > 30 else 1)}",
        (0.02, mean),
        (0, 2),
        xycoords=target.get_yaxis_transform(),
        textcoords="offset points",
        color="0.3",
        fontsize=6.5,
    )
    return target


def _strip_above(axes: Axes) -> Axes:
    """Its height is in inches, so that the layout knows how much room to leave."""
    inches_up = axes.figure.dpi_scale_trans + ScaledTranslation(0, 1, axes.transAxes)  # type: ignore[arg-type]
    above = blended_transform_factory(axes.transAxes, inches_up)
    strip = axes.inset_axes((0, GAP, 1, STRIP), transform=above, sharex=axes)
    strip.spines["bottom"].set_visible(False)
    strip.xaxis.set_visible(False)
    strip.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], prune="lower"))
    slash = [(-1, -0.5), (1, 0.5)]
    style: dict[str, Any] = {
        "marker": slash,
        "markersize": 6,
        "markeredgewidth": 0.6,
        "color": "black",
        "linestyle": "",
    }
    axes.add_artist(Line2D([0, 0], [0, GAP], transform=above, clip_on=False, **style))
    return strip
