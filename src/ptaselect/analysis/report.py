"""A comparison as one HTML page that needs no network and no script."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ptaselect import __version__
from ptaselect.analysis.combination import Combination, DataSetValue
from ptaselect.analysis.inspection import Summaries
from ptaselect.analysis.records import chance
from ptaselect.inference.checks.problems import worst_first
from ptaselect.plots.report import curves_figure, data_uri, sky_figure, style_of
from ptaselect.ranking.registry import BASELINES, METHODS

if TYPE_CHECKING:
    from ptaselect.analysis.comparison import Comparison

#: The page draws the residuals of so many pulsars: those with problems, and then the subset's.
MOST_DRAWN = 12
RIVAL_NAMES = {"curn": "CURN", "systematics": "CURN + monopole + dipole"}


def page(result: "Comparison", command: str | None) -> str:
    test, forecast, methods, pulsars = result.test, result.forecast, result.methods, result.array
    names, key = [pulsar.name for pulsar in forecast.pulsars], f"ln_ratio_{test}"
    places = {m.method: {name: i for i, name in enumerate(m.names[: len(names)], 1)} for m in methods}
    voters = [method for method in places if METHODS[method].family != BASELINES]
    votes = Counter(name for method in voters for name in places[method])
    array = {pulsar.name: pulsar for pulsar in pulsars}
    sky = sky_figure(
        np.array([(pulsar.ra_deg, pulsar.dec_deg) for pulsar in pulsars]),
        chosen=[list(array).index(name) for name in names],
        contested=[index for index, name in enumerate(array) if votes[name] and name not in names],
    )

    def curves(figure: str, label: str) -> str:
        values = {m.method: np.array(getattr(m, figure)) for m in methods}
        return data_uri(curves_figure(values, len(names), forecast.whole[figure], label))

    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": "{:.1%}".format,
        "count": "{:,}".format,
        "figure": _three_figures,
        "chance": chance,
    }
    drawn = {
        "outlook": forecast if forecast.years else None,
        "measured": result.measurement,
        "fitted": result.fit,
    }
    found = (each.problems for each in (result, result.fit, result.measurement) if each)
    problems = worst_first(dict.fromkeys(problem for own in found for problem in own))
    first = dict.fromkeys([*(problem.pulsar for problem in problems), *names])
    shown = Summaries([array[name] for name in first if name in array and array[name]._reviews][:MOST_DRAWN])
    template = environment.get_template("report.html.jinja")
    return template.render(
        result=result,
        command=command,
        labels={method: _label(method) for method in places},
        forecast=forecast,
        size=len(names),
        key=key,
        rivals=RIVAL_NAMES,
        ranked=sorted(methods, key=lambda m: -float(f"{getattr(m, key)[len(names) - 1]:.8e}")),
        styles={method: style_of(method) for method in places},
        places=places,
        voters=voters,
        votes=votes,
        outsiders=[name for name, _ in votes.most_common() if name not in names],
        array=array,
        sky=data_uri(sky),
        evidence_curves=curves(key, f"Expected ln Λ\nagainst {RIVAL_NAMES[test]}"),
        snr_curves=curves("snr_b", r"SNR$_\mathrm{B}$"),
        version=__version__,
        problems=problems,
        residuals_figure=data_uri(shown.plot()) if shown else None,
        grid=_grid(result.combination) if result.combination else None,
        **{f"{name}_figure": data_uri(each.plot()) if each else None for name, each in drawn.items()},
    )


def _three_figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def _label(method: str) -> Markup:
    return Markup(METHODS[method].label.replace(r"$_\mathrm{", "<sub>").replace("}$", "</sub>"))


def _grid(combination: Combination) -> dict[str, dict[str, DataSetValue]]:
    """The data sets by pulsar and release. Pulsars with one to take come first."""
    grid: dict[str, dict[str, DataSetValue]] = {}
    for each in sorted(combination.data_sets, key=lambda each: (each.rank or np.inf, -each.loss)):
        grid.setdefault(each.name, {})[each.release] = each
    return grid
