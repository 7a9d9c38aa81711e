"""Continuous waves: the strain in reach, and the Fe statistic, over the sky and over the band."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from ptaselect.model.sky import unit_vector
from ptaselect.plots.style import BLUE, GREY, ORANGE, shortened

#: The fields of a result's part, such as a `Reach` or a `MeasuredSource`.
Fields = Mapping[str, Any]
#: So many of the loudest sources are named.
NAMED = 3


def draw_reach(figure: Figure | SubFigure, reach: Fields, sources: Sequence[Fields]) -> None:
    """The map, beside each source's reach and expected strain against frequency."""
    power = int(np.floor(np.log10(min(reach["strain"]))))
    label = f"Strain for ρ = 5 at {reach['frequency'] * 1e9:.3g} nHz, in units of $10^{{{power}}}$"
    strain = np.array(reach["strain"]) / 10.0**power
    sky, axes = _panels(
        figure, reach, strain, Normalize(vmax=min(strain.max(), 10 * strain.min())), "viridis_r", label
    )
    _mark(sky, sources)
    axes.loglog(
        1e9 * np.array(reach["frequencies"]), reach["median_strain"], color=GREY, label="Reach, sky median"
    )
    known = sorted((source for source in sources if source["strain"]), key=lambda source: -source["snr"])
    for shown, key, marker, colour, label in (
        (sources, "strain_reach", "_", BLUE, "Reach at a source"),
        (known, "strain", "d", ORANGE, "Its expected strain"),
    ):
        if shown:
            points = [1e9 * each["frequency"] for each in shown], [each[key] for each in shown]
            axes.plot(*points, marker, color=colour, markersize=3.5, label=label)
    for source in known[:NAMED]:
        _name(axes, source, source["strain"])
    axes.set_ylabel("Strain")


def draw_scan(figure: Figure | SubFigure, scan: Fields, sources: Sequence[Fields]) -> None:
    """The map at the peak's frequency, beside the highest 2Fe at each frequency."""
    peak = vars(scan["peak"])
    label = f"2Fe at {peak['frequency'] * 1e9:.3g} nHz"
    sky, axes = _panels(figure, scan, scan["two_fe"], Normalize(0), "magma", label)
    _mark(sky, sources)
    sky.plot(*_projected(peak["ra_deg"], peak["dec_deg"]), "x", color="#009E73", markersize=6, label="Peak")
    nanohertz = 1e9 * np.array(scan["frequencies"])
    marker = "o" * (len(nanohertz) == 1)
    axes.semilogx(
        nanohertz, scan["highest_curn"], "--", marker=marker, color=GREY, label="Background as CURN"
    )
    axes.semilogx(
        nanohertz, scan["highest"], marker=marker, color=BLUE, label="Background with Hellings-Downs"
    )
    axes.set(ylabel="Highest 2Fe on the sky", ylim=(0, 1.1 * max(*scan["highest"], *scan["highest_curn"])))


def draw_sources(figure: Figure | SubFigure, sources: Sequence[Fields]) -> None:
    """Each source's 2Fe."""
    axes, nanohertz = figure.subplots(), [1e9 * source["frequency"] for source in sources]
    axes.axhline(4, color="0.85", linewidth=0.6, zorder=0)
    axes.semilogx(
        nanohertz, [s["two_fe_curn"] for s in sources], "o", mfc="none", color=GREY, label="2Fe, CURN"
    )
    axes.semilogx(nanohertz, [s["two_fe"] for s in sources], "o", color=BLUE, label="2Fe, Hellings-Downs")
    for source in sorted(sources, key=lambda source: -source["two_fe"])[:NAMED]:
        _name(axes, source, source["two_fe"])
    axes.set(xlabel="Frequency (nHz)", ylabel="2Fe of each source", xlim=(0.9, 110), ylim=(0, None))


def _panels(
    figure: Figure | SubFigure,
    grid: Fields,
    values: ArrayLike,
    norm: Normalize,
    colours: str,
    label: str,
) -> tuple[Axes, Axes]:
    """The sky with the pulsars, RA rising to the left as on a star chart; and axes for the band."""
    places = figure.add_gridspec(1, 2, width_ratios=(1.35, 1))
    sky, axes = figure.add_subplot(places[0], projection="mollweide"), figure.add_subplot(places[1])
    x, y = np.meshgrid(np.linspace(-np.pi, np.pi, 181), np.linspace(-np.pi / 2, np.pi / 2, 91))
    cosines = unit_vector(180 - np.degrees(x), np.degrees(y)) @ unit_vector(grid["ra_deg"], grid["dec_deg"]).T
    weights = np.exp(np.maximum(300 * (cosines - 1), -30))  # about one cell wide
    smooth = weights @ np.array(values) / weights.sum(axis=-1)
    image = sky.pcolormesh(x, y, smooth, norm=norm, cmap=colours, shading="gouraud", rasterized=True)
    figure.colorbar(image, ax=sky, location="bottom", shrink=0.85, aspect=30, label=label)
    pulsars = _projected(grid["pulsar_ra_deg"], grid["pulsar_dec_deg"])
    sky.plot(*pulsars, "*", color="white", mec="black", mew=0.4, markersize=6, label="Pulsars")
    sky.set_xticks(np.radians([-120, -60, 0, 60, 120]), [""] * 5)
    sky.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    halo = [withStroke(linewidth=1.5, foreground="white")]
    for hours in range(4, 24, 4):
        sky.text(
            *_projected(15 * hours, -58), f"{hours}h", fontsize=6, ha="center", path_effects=halo, zorder=1.5
        )
    sky.grid(color="white", alpha=0.3, linewidth=0.4)
    axes.set_xlabel("Frequency (nHz)")
    return sky, axes


def _mark(sky: Axes, sources: Sequence[Fields]) -> None:
    if sources:
        places = _projected(
            [source["ra_deg"] for source in sources], [source["dec_deg"] for source in sources]
        )
        size = 2.5 if len(sources) > 10 else 5
        sky.plot(*places, "o", color="#E4002B", mec="white", mew=0.3, markersize=size, label="Sources")


def _name(axes: Axes, source: Fields, height: float) -> None:
    is_right = source["frequency"] > 3e-8
    axes.annotate(
        shortened(source["name"]),
        (1e9 * source["frequency"], height),
        (-4 if is_right else 4, 0),
        textcoords="offset points",
        fontsize=5.5,
        ha="right" if is_right else "left",
        va="center",
        parse_math=False,
    )


def _projected(ra_deg: Any, dec_deg: Any) -> tuple[Any, Any]:
    return np.radians(180 - np.array(ra_deg)), np.radians(dec_deg)
