"""Every figure, table and animation: its files, the function that makes it, and the studies that it reads."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

#: The statistics that give ln Λ.
RATIOS = ("maximum_ratio", "true_ratio")


@dataclass(frozen=True)
class Need:
    """What a product asks of one study."""

    study: str
    statistics: tuple[str, ...] = ()  #: any of these; empty where the rankings are enough
    method: str | None = None
    keys: tuple[tuple[str, str], ...] = ()  #: config keys, each with the value that it must have
    dataset_of: str | None = None  #: a study whose results share a panel with this one's


@dataclass(frozen=True)
class Product:
    name: str  #: of its rule
    stem: str  #: its files under results/<name>/, less their suffixes
    suffixes: tuple[str, ...]  #: the report shows the first
    function: str  #: "module:function" within ptaselect
    needs: tuple[Need, ...]
    category: str  #: of the report
    caption: str  #: a file of workflow/report/, less its suffix
    by_name: bool = False  #: whether the function takes one mapping of studies, and not one argument each


def _figure(stem: str, function: str, *needs: Need) -> Product:
    name, function = stem.partition("_")[0], f"paper.figures.{function}"
    return Product(name, f"figures/{stem}", (".png", ".pdf"), function, needs, "Figures", name)


def _animation(words: str, need: Need) -> Product:
    name, function = f"animation_{words}", f"paper.figures.animations:{words}_frames"
    return Product(name, f"animations/{words}", (".gif",), function, (need,), "Animations", name)


def _table(name: str, suffixes: tuple[str, ...], function: str, *needs: Need) -> Product:
    return Product(name, name, suffixes, f"paper.{function}", needs, "Tables", name)


def _page(name: str, function: str, category: str, needs: Iterable[Need]) -> Product:
    """A table of many studies, which its function takes by name."""
    return replace(_table(name, (".html", ".csv"), function, *needs), category=category, by_name=True)


def _bayes(study: str, dataset_of: str | None = None) -> Need:
    return Need(study, ("bayes_factor",), dataset_of=dataset_of)


def _injected(correlation: str, dataset_of: str | None = None) -> Need:
    keys = (("injection", correlation),)
    return Need(f"epta_{correlation}", ("true_ratio",), keys=keys, dataset_of=dataset_of)


_UNIFORM = Need("uniform", method="snr-b")
_SHARES = Need("ipta_shares", ("cgw_shares",))
_ESTIMATES = Need("epta_estimates", keys=(("rank_at", "estimate"),))
_REALISTIC = Need("epta_realistic", ("maximum_ratio",))
_IPTA_CGW, _EPTA_CGW = (Need(study, ("cgw_coverage",)) for study in ("ipta_cgw", "epta_cgw"))
_MEERTIME, _SIMPLIFIED = _bayes("meertime"), _bayes("epta_simplified")
_TABLED = Need("epta_table", dataset_of="epta_cgw")

_DRAWN = (
    _figure("fig01_separations", "selection:separations_figure", Need("uniform")),
    _figure("fig02_cgw_cumulative", "waves:cumulative_figure", _SHARES),
    _figure("fig03_cgw_frequency", "waves:frequency_figure", _SHARES),
    _figure("fig04_galaxy", "bayes:both_tests_figure", _bayes("galaxy")),
    _figure("fig05_meertime", "bayes:both_tests_figure", _MEERTIME),
    _figure("fig06_epta_simplified", "bayes:both_tests_figure", _SIMPLIFIED),
    _figure("fig07_snr_growth", "selection:growth_figure", Need("epta_growth")),
    _figure("fig08_estimates", "estimates:estimates_figure", _ESTIMATES),
    _figure("fig09_selection", "selection:frequency_of_selection_figure", _ESTIMATES),
    _figure("fig10_likelihood_ratio", "ratios:ratio_figure", _REALISTIC),
    _figure("fig11_injections", "ratios:injections_figure", _injected("hd"), _injected("curn", "epta_hd")),
    _figure("fig12_cgw_coverage", "waves:coverage_figure", _IPTA_CGW, _EPTA_CGW),
    _figure("figA1_weights", "bayes:weights_figure", _bayes("epta_weights"), _bayes("meertime_weights")),
    _figure("figB1_meertime_rms", "bayes:stacked_figure", _MEERTIME, _bayes("meertime_rms", "meertime")),
    _figure("figB2_epta_rms", "bayes:stacked_figure", _SIMPLIFIED, _bayes("epta_rms", "epta_simplified")),
    _figure(
        "figB3_simple_selections",
        "ratios:simple_selections_figure",
        _REALISTIC,
        Need("epta_simple", ("maximum_ratio",), dataset_of="epta_realistic"),
        Need("epta_cadence", ("maximum_ratio",)),
    ),
    _animation("sky", _UNIFORM),
    _animation("separations", _UNIFORM),
    _animation("cgw", _SHARES),
    _table("table1", (".csv", ".tex"), "summaries.selections:selections_table", _EPTA_CGW, _TABLED),
)
_COMPARED = dict.fromkeys(need for product in _DRAWN for need in product.needs if need is not _UNIFORM)
#: The group `paper`.
PAPER = (
    *_DRAWN,
    _page("comparison", "verdicts.table:comparison_table", "Comparison with the paper", _COMPARED),
)


def _study_figure(kind: str, function: str, need: Need, category: str) -> Product:
    """One of several that share a caption, each named for its study."""
    name = f"{kind}_{need.study}"
    return replace(_figure(name, function, need), name=name, category=category)


def beyond(studies: list[str]) -> tuple[Product, ...]:
    """The group `beyond`, from the studies that have a forecast."""
    category, needs = "Beyond the paper", tuple(map(_bayes, studies))
    figures = (_study_figure("beyond", "gain:gain_figure", need, category) for need in needs)
    return (*figures, _page("gain", "summaries.gain:gain_table", category, needs))


def published(studies: list[str]) -> tuple[Product, ...]:
    """The group `published`, from the measured studies of public releases."""
    category, needs = "Published results", tuple(Need(study, ("measured",)) for study in studies)
    figure = _figure("published", "published:published_figure", *needs)
    return (
        replace(figure, name="published_figure", category=category, by_name=True),
        replace(
            _page("published", "summaries.published:published_table", category, needs), name="published_table"
        ),
    )


def overview(study: str, statistic: str, has_sources: bool = False) -> tuple[Product, ...]:
    """The figure and the summary of a study that is asked for by its own name."""
    function = {
        "none": "selection:growth_figure",
        "bayes_factor": "bayes:both_tests_figure",
        **dict.fromkeys(RATIOS, "ratios:ratio_figure"),
        "cgw_shares": "waves:cumulative_figure",
        "cgw_coverage": "waves:coverage_figure",
        "measured": "measured:measured_figure",
    }[statistic]
    need = Need(study, () if statistic == "none" else (statistic,))
    table = _table("summary", (".csv",), "summaries.overview:overview_table", need)
    summary = replace(table, name=f"summary_{study}", stem=f"summaries/{study}", category="Studies")
    figure = _study_figure("study", function, need, "Studies")
    if statistic == "measured":
        summary = replace(
            summary, function="paper.summaries.measured:measured_table", caption="measured_summary"
        )
        figure = replace(figure, caption="measured")
    if not has_sources:
        return figure, summary
    function, stem = "paper.summaries.measured:sources_table", f"summaries/{study}.sources"
    return (
        figure,
        summary,
        replace(summary, name=f"sources_{study}", stem=stem, function=function, caption="sources"),
    )
