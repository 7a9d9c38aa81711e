"""The paper's three animations. Each function yields one figure again and again, changed for each frame."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptaselect.model.sky import ra_dec_deg, unit_vector
from ptaselect.model.units import Floats, Ints
from ptaselect.paper.figures.selection import COSINE_EDGES, pair_counts, separation_axis
from ptaselect.paper.figures.waves import cumulative_axes, cumulative_title, shown_count
from ptaselect.paper.summaries.subsets import best_first, pair_cosines
from ptaselect.plots.style import counted, journal, line_of, name_ticks
from ptaselect.study.study_file import WHOLE_ARRAY, Study

MOST_FRAMES = 25
METHOD = "snr-b"


def sky_frames(study: Study) -> Iterator[Figure]:
    """SNR_B's pulsars as they are added, on a globe that turns. The far side is faint."""
    positions, order = study.pulsars["position"], study.rankings[METHOD]["order"][0]
    with journal():
        figure, axes = _stage((3.2, 3.5), (0.02, 0.06, 0.96, 0.86))
        axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
        axes.set_axis_off()
        figure.text(0.5, 0.02, "Ring: the latest pulsar. Faint: the far side.", ha="center", fontsize=7)
        (grid,) = axes.plot([], [], color="0.85", linewidth=0.5, zorder=0)
        turn = np.linspace(0, 2 * np.pi, 120)
        axes.plot(np.cos(turn), np.sin(turn), color="0.6", linewidth=0.7)
        dots = [
            axes.plot([], [], "o", color=colour, markersize=size, alpha=alpha, markeredgewidth=0)[0]
            for colour, size in (("0.45", 2), (line_of(METHOD)["color"], 6))
            for alpha in (0.3, 1)
        ]
        (latest,) = axes.plot([], [], "o", color="black", markerfacecolor="none", markersize=9)
    graticule = _graticule()
    # Along their main axis, a cluster and its antipodes are both in the middle of the globe.
    axis = np.linalg.svd(positions[order], full_matrices=False)[2][0]
    ra, dec = ra_dec_deg(np.copysign(1, axis @ positions[order[0]]) * axis)
    for frame, count in enumerate(_frames(len(order)) + 1):
        view = _view(float(ra) + 2.5 * (frame - MOST_FRAMES / 2), float(np.clip(dec, -50, 50)))
        lines, seen = graticule @ view, positions @ view
        grid.set_data(*np.where(lines[:, 2:] > 0, lines[:, :2], np.nan).T)
        is_chosen, is_near = np.isin(np.arange(len(seen)), order[:count]), seen[:, 2] > 0
        for kind, dot in enumerate(dots):
            dot.set_data(*seen[2 * is_chosen + is_near == kind, :2].T)
        latest.set_data(*seen[order[count - 1 : count], :2].T)
        axes.title.set_text(_progress(study, count))
        yield figure


def separations_frames(study: Study) -> Iterator[Figure]:
    """The histogram of separations as SNR_B adds pulsars."""
    order = study.rankings[METHOD]["order"][0]
    final = pair_counts(pair_cosines(study, order))
    with journal():
        figure, axes = _stage((3.8, 2.8), (0.15, 0.16, 0.8, 0.74))
        bars = axes.stairs(final, COSINE_EDGES, fill=True, color=line_of(METHOD)["color"])
        separation_axis(axes)
        axes.set(ylim=(0, 1.05 * max(final.max(), 1)), ylabel="Number of pairs")
    for count in _frames(len(order)) + 1:
        bars.set_data(pair_counts(pair_cosines(study, order[:count])))
        axes.title.set_text(_progress(study, count))
        yield figure


def cgw_frames(study: Study) -> Iterator[Figure]:
    """Fig. 2, from the lowest frequency of the band to the highest."""
    band, shares = (study.evaluations[WHOLE_ARRAY][name][0] for name in ("band", "band_shares"))
    frames, line = _frames(len(band)), line_of("cgw")
    shown = shown_count(max(best_first(shares[:, column])[1] for column in frames))
    with journal():
        figure, axes = _stage((4.4, 3.3), (0.13, 0.24, 0.84, 0.64))
        cumulative_axes(axes)
        (curve,) = axes.plot([], [], marker="o", markerfacecolor="white", markeredgewidth=0.7, **line)
        (kept,) = axes.plot([], [], "o", color=line["color"])
    for column in frames:
        order, needed = best_first(shares[:, column])
        order = order[:shown]
        points = np.array([np.arange(1, len(order) + 1), np.cumsum(shares[order, column])])
        curve.set_data(points)
        kept.set_data(points[:, :needed])
        name_ticks(axes, study.pulsars["name"][order])
        axes.title.set_text(cumulative_title(study, band[column], shares[:, column]))
        yield figure


def _stage(size: tuple[float, float], box: tuple[float, float, float, float]) -> tuple[Figure, Axes]:
    """A fixed layout, so that nothing jumps between frames."""
    figure = Figure(figsize=size, dpi=130)
    axes = figure.add_axes(box)
    axes.set_title("", y=1)
    return figure, axes


def _frames(count: int) -> Ints:
    return np.linspace(0, count - 1, min(count, MOST_FRAMES)).round().astype(int)


def _progress(study: Study, count: int) -> str:
    return (
        f"Selection by {line_of(METHOD)['label']}: {count} of {counted(len(study.pulsars['name']), 'pulsar')}"
    )


def _view(ra: float, dec: float) -> Floats:
    """As columns: right, up, and towards a viewer above this point."""
    return unit_vector([ra + 90, ra, ra], [0, dec + 90, dec]).T


def _graticule() -> Floats:
    """Meridians and parallels, as one path with gaps."""
    along = np.append(np.linspace(0, 360, 91), np.nan)
    meridians = [unit_vector(np.full_like(along, ra), along) for ra in range(0, 180, 30)]
    parallels = [unit_vector(along, np.full_like(along, dec)) for dec in range(-60, 90, 30)]
    return np.concatenate(meridians + parallels)
