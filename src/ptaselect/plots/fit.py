"""A joint fit: the common process's posterior, and each pulsar's red noise against it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from ptaselect.inference.fit.joint import JointFit
from ptaselect.model.spectra import harmonics, variances
from ptaselect.model.units import MICROSECOND, Floats
from ptaselect.plots.style import BLUE, GREY, ORANGE, PAGE, journal, new_figure, shortened

COLUMNS = 6
#: The shares of the posterior within its contours.
LEVELS = (0.9, 0.5)


@journal()
def fit_figure(fit: JointFit) -> Figure:
    rows = -(-len(fit.own) // COLUMNS)
    figure = new_figure(PAGE, 2.9 + 0.85 * rows)
    top, bottom = figure.subfigures(2, height_ratios=(2.3, 0.6 + 0.85 * rows), squeeze=False).ravel()
    _draw_common(top.subplots(1, 3, width_ratios=(1.5, 1, 1)), fit)
    top.suptitle("The common process" + ("" if fit.converged else " (not converged)"), fontsize=9)
    panels = bottom.subplots(
        rows, min(COLUMNS, len(fit.own)), sharex=True, sharey=True, squeeze=False
    ).ravel()
    frequencies = harmonics(fit.basis.span, fit.basis.n_red)
    common = _band(variances(fit.basis.common, fit.common))
    # The panels share these, and would otherwise each set them for all the others.
    margin = (frequencies[-1] / frequencies[0]) ** 0.05
    panels[0].set(xscale="log", yscale="log", xlim=frequencies[[0, -1]] * [1e9 / margin, 1e9 * margin])
    panels[0].set_ylim(common[1, 0] / 200, common[1, 0] * 50)
    panels[0].minorticks_off()
    for axes, (name, own) in zip(panels, fit.own.items(), strict=False):
        for band, colour, label in (
            (_band(variances(frequencies, own["red"])), ORANGE, "Own red noise"),
            (common, BLUE, "Common process"),
        ):
            shown = frequencies[: band.shape[1]] * 1e9
            axes.fill_between(shown, band[0], band[2], color=colour, alpha=0.25, linewidth=0)
            axes.plot(shown, band[1], color=colour, linewidth=0.9, label=label)
        axes.set_title(shortened(name), fontsize=6.5, pad=1.5, y=1, parse_math=False)
    for axes in panels[len(fit.own) :]:
        axes.set_visible(False)
    for axes in panels[: len(fit.own)][-COLUMNS:]:
        axes.tick_params(labelbottom=True)
    decades = 10.0 ** np.arange(-5, 5)
    decades = decades[(decades > common[1, 0] / 200) & (decades < common[1, 0] * 50)]
    panels[0].set_yticks(decades, [f"{decade:g}" for decade in decades])
    ticks = [tick for tick in (1, 3, 10, 30, 100, 300) if frequencies[0] <= tick * 1e-9 <= frequencies[-1]]
    panels[0].set_xticks(ticks, map(str, ticks))
    bottom.supxlabel("Frequency (nHz)", fontsize=8)
    bottom.supylabel("RMS delay at each frequency (µs)", fontsize=8)
    title = "Medians, and the middle 90% of the posterior"
    bottom.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, title=title)
    return figure


def _band(drawn: Floats) -> Floats:
    """Three percentiles of √φ in µs over the drawn φ, (3, n_frequencies)."""
    return np.percentile(np.sqrt(drawn[:, ::2]), [5, 50, 95], axis=0) / MICROSECOND


def _draw_common(panels: np.ndarray, fit: JointFit) -> None:
    joint, *marginals = panels
    amplitude, slope = fit.common.T
    labels = (r"$\log_{10} A$ at 1/yr", "γ")
    joint.plot(slope[::2], amplitude[::2], ".", color=BLUE, markersize=1, alpha=0.3, rasterized=True)
    if np.ptp(fit.common, axis=0).all():
        _draw_contours(joint, slope, amplitude)
    joint.axvline(13 / 3, color=GREY, linewidth=0.6, linestyle="--", label="γ = 13/3")
    joint.set(xlabel=labels[1], ylabel=labels[0])
    joint.legend(loc="lower left", handlelength=2)
    for axes, values, label in zip(marginals, fit.common.T, labels, strict=True):
        low, median, high = np.percentile(values, [5, 50, 95])
        axes.hist(values, 40, density=True, color=BLUE, alpha=0.6)
        within = f"({low:.2f} to {high:.2f})" if high > low else "(fixed)"
        axes.set(xlabel=label, yticks=[], title=f"{median:.2f} {within}".replace("-", "−"))
        axes.spines["left"].set_visible(False)


def _draw_contours(axes: Axes, x: Floats, y: Floats) -> None:
    counts, *edges = np.histogram2d(x, y, 70)
    density = gaussian_filter(counts, 1.2)
    falling = np.sort(density, axis=None)[::-1]
    heights = np.unique(falling[np.searchsorted(np.cumsum(falling) / falling.sum(), LEVELS)])
    axes.contour(*((e[1:] + e[:-1]) / 2 for e in edges), density.T, heights, colors="black", linewidths=0.7)
