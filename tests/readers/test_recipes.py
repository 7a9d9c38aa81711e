import numpy as np
import pytest

from ptaselect.errors import InputError
from ptaselect.readers.bundled import bundled_recipes, bundled_tables, project_root
from ptaselect.readers.recipes import build, recipe_files

RECIPES = bundled_recipes()
YEAR = 365.25 * 86400


def named(recipe):
    return {pulsar.name: pulsar for pulsar in build(recipe)}


def test_the_bundled_arrays_have_the_papers_sizes():
    sizes = {name: len(build(recipe)) for name, recipe in RECIPES.items()}
    epta = dict.fromkeys(["epta_simplified", "epta_realistic", "epta_cadence"], 40)
    assert sizes.items() >= {"uniform": 200, "galaxy": 200, "meertime": 189, "ipta": 65, **epta}.items()


def test_an_extension_ends_together_and_keeps_the_rate():
    fortnightly, own_rate = named(RECIPES["epta_realistic"]), named(RECIPES["epta_cadence"])
    assert len({pulsar.toas[-1] for pulsar in fortnightly.values()}) == 1
    # The table has 907 TOAs in 15.1 yr for this pulsar.
    assert own_rate["J0030+0451"].span == pytest.approx(20.93 * YEAR)
    assert own_rate["J0030+0451"].n_toas == round(906 * 20.93 / 15.1) + 1
    assert fortnightly["J0030+0451"].n_toas == round(20.93 * 365.25 / 14) + 1


def test_red_noise_and_timing_model():
    assert not any(pulsar.processes for pulsar in build(RECIPES["epta_simplified"]))
    assert not any(pulsar.processes for pulsar in build({"inputs": ["ipta"], "red_noise": False}))
    assert build({**RECIPES["ipta"], "timing_model": "spin"})[0].design.shape[1] == 3


@pytest.mark.parametrize("name", ["uniform", "galaxy"])
def test_the_seed_alone_fixes_the_sky(name):
    default, zero, one = (
        np.array([p.position for p in build(RECIPES[name] | seed)]) for seed in ({}, {"seed": 0}, {"seed": 1})
    )
    assert np.array_equal(default, zero) and not np.array_equal(zero, one)
    assert len(np.unique(zero, axis=0)) > 150


def test_inputs_win_over_the_table_of_a_merged_config():
    epta = bundled_tables()["epta_dr1"]
    recipe = RECIPES["epta_realistic"] | {"inputs": [str(epta)], "columns": None, "extend_yr": None}
    pulsars = named(recipe)
    assert (len(pulsars), pulsars["J0030+0451"].n_toas) == (40, 907)
    assert recipe_files(recipe) == [epta]


def test_the_files_behind_a_recipe():
    ipta = bundled_tables()["ipta_dr2"]
    assert recipe_files(RECIPES["uniform"]) == []
    assert recipe_files(RECIPES["ipta"]) == [ipta]
    assert recipe_files({"inputs": "ipta"}) == [project_root() / "config" / "datasets.yaml", ipta]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"table": None}, "no source"),
        ({"table": "absent"}, "table: absent is not a file"),
        ({"table": "meertime_census"}, "no column span_yr"),
        ({"table": None, "uniform_sky": 5}, "columns: no column rms_us"),
        ({"drow": 3}, "drow: not a key"),
        ({"draw": 66}, "draw: .* 1 to 65"),
        ({"noise": ["a.json"]}, "noise: does not apply"),
        ({"inputs": ["ipta"], "extend_yr": 1}, "extend_yr: does not apply"),
        ({"extend_yr": float("nan")}, "extend_yr"),
        ({"exclude": ["J0000+0000"]}, "exclude: no pulsar"),
        ({"columns": {"rms_us": -1}}, "columns.rms_us"),
        ({"columns": {"rms": 1}}, "columns: rms"),
        ({"columns": {"n_toas": 50, "cadence_days": 7}}, "both set"),
        ({"columns": {"n_toas": 5}}, "timing fit absorbs"),
        ({"columns": {"n_toas": 1e6}}, "above the limit"),
        ({"timing_model": "full"}, "timing_model"),
    ],
)
def test_a_bad_recipe_names_its_key(change, message):
    with pytest.raises(InputError, match=message):
        build(RECIPES["ipta"] | change)


def test_red_frequencies_sets_the_harmonics_of_each_rows_red_noise():
    recipe = {"table": "epta_dr1", "draw": 2}
    assert build(recipe)[0].process_basis().shape[1] == 60
    assert build(recipe | {"red_frequencies": 7})[0].process_basis().shape[1] == 14
