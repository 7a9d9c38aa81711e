"""Each pulsar's residuals by backend, as they are and whitened, with the problems marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.inference.checks.review import Review
from ptaselect.model.data_sets import label
from ptaselect.model.projection import column_space
from ptaselect.model.units import DAY, MICROSECOND, Floats
from ptaselect.plots.style import PAGE, journal, shortened

#: In inches. More rows than `MOST_ROWS` are set in several columns.
ROW, MOST_ROWS = 1.45, 40
#: In inches: a panel's size, and where the two of a row begin. The rest is for labels and the legend.
PANEL, EDGES, BOTTOM = np.array([3.15, 1.05]), (0.7, 4.45), 0.45
#: Whitened residuals are drawn linearly up to this, and logarithmically beyond.
LINEAR = 5
#: A legend names so many backends, the faulty and the largest first.
NAMED = 10
_COLOURS = [
    colormaps["tab20"](index) for index in (0, 2, 4, 8, 10, 12, 14, 16, 18, 1, 3, 5, 9, 11, 13, 15, 17, 19)
]


@journal()
def residuals_figure(reviews: Sequence[Review]) -> Figure:
    columns = -(-len(reviews) // MOST_ROWS)
    rows = -(-len(reviews) // columns)
    size = np.array([1.4 * PAGE * columns, ROW * rows + 0.3])
    figure = Figure(figsize=tuple(size))  # with no layout to solve, which would take as long as all the rest
    for index, review in enumerate(reviews):
        column, row = divmod(index, rows)
        corners = ((1.4 * PAGE * column + edge, ROW * (rows - 1 - row) + BOTTOM) for edge in EDGES)
        left, right = (figure.add_axes((*(corner / size), *(PANEL / size))) for corner in corners)
        _draw(left, right, review)
        if row == rows - 1 or index == len(reviews) - 1:
            left.set_xlabel("MJD")
            right.set_xlabel("MJD")
    return figure


def _draw(left: Axes, right: Axes, review: Review) -> None:
    pulsar, backends = review.read, review.read.backend_of_each()
    mjd, z = pulsar.toas / DAY, np.full(pulsar.n_toas, np.nan) if review.z is None else review.z
    refitted = {problem.backend or "" for problem in review.problems if problem.kind == "backend"}
    names, counts = np.unique(backends, return_counts=True)
    order = sorted(range(len(names)), key=lambda index: (names[index] not in refitted, -counts[index]))
    for axes, values in ((left, _post_fit(review) / MICROSECOND), (right, z)):
        for place, name in enumerate(names[order].tolist()):
            text = (shortened(name) or "no backend").replace("$", r"\$").lstrip("_")
            axes.plot(
                mjd[backends == name],
                values[backends == name],
                "x" if name in refitted else ".",
                color=_COLOURS[place % len(_COLOURS)],
                markersize=2,
                markeredgewidth=0.4,
                rasterized=True,
                zorder=2 - counts[order[place]] / pulsar.n_toas,
                label=text + " (wrong white noise)" * (name in refitted) if place < NAMED else None,
            )
        if review.faulty.any():
            marked = mjd[review.faulty], values[review.faulty]
            axes.plot(
                *marked, "o", color="red", fillstyle="none", markersize=5, markeredgewidth=0.6, label="Faulty"
            )
    kinds = ", ".join(dict.fromkeys(problem.kind for problem in review.problems))
    left.set_title(
        label(pulsar) + (kinds and f": {kinds}"),
        loc="left",
        y=1,
        color="red" if kinds else "black",
        parse_math=False,
    )
    left.set_ylabel("Residual (µs)")
    reach = 1.5 * max(np.nanmax(abs(z), initial=0), LINEAR)
    right.set_yscale("symlog", linthresh=LINEAR, linscale=2)
    ticks = [0, LINEAR, *[10.0 ** np.floor(np.log10(reach))] * bool(reach > 30)]
    ticks += [-tick for tick in ticks[1:]]
    right.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    right.set(ylabel="Whitened (σ)", ylim=(-reach, reach), xlim=left.get_xlim())
    right.legend(
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        fontsize=5,
        handlelength=1,
        markerscale=1.5,
        labelspacing=0.2,
    )


def _post_fit(review: Review) -> Floats:
    """The residuals less the timing model that fits the sound TOAs."""
    pulsar = review.read
    weight = np.where(review.faulty, 1e-6, 1) / np.sqrt(pulsar.white_variance)
    timing = column_space(pulsar.design * weight[:, None])
    weighted = np.asarray(pulsar.residuals) * weight
    return (weighted - timing @ (timing.T @ weighted)) / weight
