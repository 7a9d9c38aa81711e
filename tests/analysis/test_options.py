"""Every option either acts or is declined, for every method. And each is documented."""

import inspect
import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from arrays import observed_array, uneven_array
from commands import HEADER
from timed import clean_array

import ptaselect
from ptaselect.analysis.options import Ranking
from ptaselect.model.continuous import BAND, normalised_snr_squared
from ptaselect.model.data_sets import data_sets, joined, label
from ptaselect.options import declared, flag_of
from ptaselect.ranking.registry import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    """For each option: an array, a value, and the other options that it needs."""
    folder = tmp_path_factory.mktemp("options")
    stated = ptaselect.Array(uneven_array(5))
    observed = ptaselect.Array(observed_array(4))
    twins = ptaselect.Array([replace(uneven_array(1)[0], name=f"T{index}") for index in range(6)])
    timed = ptaselect.Array(clean_array(3, spread=0.5, n_toas=30))
    halves = {"a": uneven_array(3), "b": [replace(p, toas=p.toas + 4e8) for p in uneven_array(3)]}
    (costs := folder / "costs.csv").write_text("name,cost,hours\n" + "".join(f"P{a},1,2\n" for a in range(5)))
    (new := folder / "new.csv").write_text(HEADER + "N,10,10,0.05,1,50\n")
    (sources := folder / "sources.csv").write_text("name,ra,dec,frequency\nA,40,30,4e-9\n")
    rows = "".join(f"{-14 - k / 8},4,{-12 - k / 4},3,{-11 - k / 4},2\n" for k in range(8))
    columns = (
        f"{signal}_{key}" for signal in ("gw", "P0_red_noise", "P1_dm_gp") for key in ("log10_A", "gamma")
    )
    (samples := folder / "samples.csv").write_text(",".join(columns) + "\n" + rows)
    sampled = {"posterior": samples, "size": 3, "draws": 2}
    return {
        "by": (ptaselect.Array(halves, combine=True), "data-set", {}),
        "size": (stated, 2, {"target": 1}),
        "target": (stated, 1e-6, {"size": 5}),
        "budget": (stated, 1e6, {}),
        "budget_unit": (stated, "data-sets", {"budget": 1e6}),
        "cost_column": (stated, "hours", {"budget": 1e6, "costs": costs}),
        "costs": (stated, costs, {"budget": 1e6}),
        "start": (stated, "P4,P0,P2", {}),
        "test": (stated, "systematics", {}),
        "frequency": (stated, 2e-8, {}),
        "source": (stated, "40,30", {}),
        "sources": (stated, sources, {}),
        "l_max": (stated, 1, {}),
        "coupling_form": (stated, "printed", {}),
        "exclude": (stated, "P1", {}),
        "log10_amplitude": (stated, -13.5, {}),
        "gamma": (stated, 2, {}),
        "harmonics": (stated, 2, {}),
        "seed": (twins, 1, {"size": 6}),
        "red_noise": (timed, "fit", {}),
        "fit": (timed, ptaselect.fit(timed.pulsars, seed=1), {}),
        "years": (stated, 3, {}),
        "candidates": (stated, new, {"years": 3}),
        "posterior": (stated, samples, {"size": 3}),
        "draws": (stated, 3, sampled),
        "burn": (stated, 0.5, sampled),
        "posterior_dm_convention": (observed, "enterprise", sampled),
    }


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_each_option_acts_on_each_method_or_is_declined(trials, method):
    assert trials.keys() == declared(Ranking).keys()
    silent = []
    for name, (array, value, others) in trials.items():
        if name == "test" and METHODS[method].test == value:
            value = "curn"
        if name == "red_noise" and method != "cgw":  # where a fit is the default
            value = "total"
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = array.rank(method, **others | {name: value})
        except ptaselect.InputError as error:
            assert flag_of(name) in str(error)
            continue
        declined = any(f"{flag_of(name)} has no effect" in str(warning.message) for warning in caught)
        if (result == array.rank(method, **others)) and not declined:
            silent.append(name)
    assert silent == []


def test_cgw_takes_the_best_data_sets_that_a_budget_pays_for():
    """Against every subset."""
    early = uneven_array(4)
    late = [
        replace(p, toas=p.toas + 4e8, white_variance=p.white_variance / (1 + a)) for a, p in enumerate(early)
    ]
    array = ptaselect.Array({"a": early, "b": late}, combine=True)
    parts = [part for pulsar in array.pulsars for part in data_sets(pulsar)]
    budget = 0.45 * sum(part.n_toas for part in parts)

    def share(members):
        groups = [joined(list(own)) for _, own in itertools.groupby(members, lambda part: part.name)]
        shares = normalised_snr_squared([*groups, *array.pulsars], BAND)
        return np.mean(shares[: len(groups)].sum(axis=0) / shares[len(groups) :].sum(axis=0))

    subsets = (each for size in range(1, 6) for each in itertools.combinations(parts, size))
    best = max((each for each in subsets if sum(part.n_toas for part in each) <= budget), key=share)
    ranking = array.rank("cgw", by="data-set", budget=budget)
    assert sorted(ranking.names) == sorted(map(label, best))
    assert ranking.pulsars[-1].fraction == pytest.approx(share(best))
    assert sum(step.score for step in ranking.pulsars) == pytest.approx(share(best))


def test_every_public_function_and_method_documents_its_parameters():
    public = [getattr(ptaselect, name) for name in ptaselect.__all__]
    members = [
        m for cls in filter(inspect.isclass, public) for name, m in inspect.getmembers(cls) if name[0] != "_"
    ]
    functions = [ptaselect.Array.__init__, *filter(inspect.isfunction, public + members)]
    assert len(functions) > 40
    for function in functions:
        text = inspect.getdoc(function)
        assert text, function
        assert [name for name in inspect.signature(function).parameters if f"{name}: " not in text] in (
            [],
            ["self"],
        )
