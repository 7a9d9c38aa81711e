from pathlib import Path

import pytest
from studies import settings

from ptaselect.errors import InputError
from ptaselect.paper.catalog import PAPER, beyond, overview, published
from ptaselect.paper.targets import targets
from ptaselect.readers.bundled import project_root
from ptaselect.study.sources import source_files

OVERVIEWS = (*overview("x", "none"), *overview("y", "measured", has_sources=True))
PRODUCTS = {product.name: product for product in (*PAPER, *beyond(["x"]), *published(["y"]), *OVERVIEWS)}


def listed(*overrides):
    return [product.name for product in targets(settings(*overrides))["all"]]


def test_the_default_outputs_hold_all_sixteen_figures():
    figures = [f"fig{number:02}" for number in range(1, 13)] + ["figA1", "figB1", "figB2", "figB3"]
    assert [name for name in listed() if name.startswith("fig")] == figures
    assert {"table1", "comparison", "gain", "beyond_gain_galaxy"} < set(listed())


def test_a_study_by_name_gets_a_figure_and_a_summary():
    assert listed("outputs: [fig04, uniform, fig04]") == ["fig04", "study_uniform", "summary_uniform"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("outputs: [fig4]", "outputs: 'fig4' is unknown; did you mean fig04"),
        ("studies: {galaxy: null}", "studies.galaxy: missing, and fig04 needs it"),
        (
            "studies: {galaxy: {statistic: true_ratio}}",
            "galaxy.statistic: fig04 needs bayes_factor, not true",
        ),
        ("studies: {galaxy: {methods: []}}", "galaxy.methods: fig04 needs at least one method"),
        ("studies: {uniform: {methods: [rms]}}", "uniform.methods: animation_sky needs snr-b"),
        ("studies: {epta_curn: {injection: hd}}", "epta_curn.injection: fig11 needs curn, not hd"),
        ("studies: {epta_rms: {dataset: galaxy}}", "epta_rms.dataset: figB2 needs epta_simplified"),
        ("studies: {gain_galaxy: null}", "no study has `forecast: true`"),
        ("studies: {paper: {dataset: galaxy}}", "paper is both a study and a product"),
    ],
)
def test_an_impossible_output_gets_one_line(override, message):
    with pytest.raises(InputError, match=message):
        listed(override)


def test_only_what_is_asked_for_must_be_possible():
    without = "studies: {galaxy: null}"
    assert "fig04" not in [
        product.name for product in targets(settings(without, "outputs: [fig05]"))["possible"]
    ]
    with pytest.raises(InputError, match="fig04 needs it"):
        listed(without, "outputs: [fig04]")


def test_a_product_depends_on_its_own_sources():
    def sources(name):
        return {Path(file).name for file in source_files(PRODUCTS[name].function)}

    assert {"bayes.py", "curves.py", "style.py", "statistics.py", "registry.py"} < sources("fig04")
    assert "bayes.py" not in sources("fig02")
    assert {"paper_values.csv", "measures.py", "rule.py"} < sources("comparison")


def test_every_product_has_a_caption():
    captions = {path.stem for path in (project_root() / "workflow/report").glob("*.rst")}
    assert captions == {product.caption for product in PRODUCTS.values()} | {"workflow"}
