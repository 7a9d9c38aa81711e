import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from snakemake.utils import update_config

from ptaselect.errors import InputError
from ptaselect.readers.bundled import project_root
from ptaselect.study.config import checked
from ptaselect.study.plan import Plan
from ptaselect.study.preflight import check_studies


def config_with(*overrides):
    """As Snakemake lays one config over another."""
    config = {}
    defaults = [(project_root() / "config" / name).read_text() for name in ("datasets.yaml", "config.yaml")]
    for text in (*defaults, *overrides):
        update_config(config, yaml.safe_load(text))
    return config


def step_keys(*overrides):
    return set(Plan(checked(config_with(*overrides))).steps)


@pytest.mark.parametrize("name", ["gain", "epta_dr2"])
def test_the_other_bundled_configs_weigh_the_evidence_methods(name):
    config = checked(config_with((project_root() / f"config/{name}.yaml").read_text()))
    forecasts = [study for study in config["studies"].values() if study["forecast"]]
    assert forecasts
    for study in forecasts:
        assert {"evidence-curn", "evidence-systematics"} < {*study["methods"], *study["baselines"]}


def test_the_bundled_measured_study_is_in_order():
    config = checked(config_with((project_root() / "config/measured.yaml").read_text()))
    assert [config["studies"][name]["statistic"] for name in config["outputs"]] == ["measured"] * 2


def test_the_paper_config_has_the_papers_scale():
    config = checked(config_with((project_root() / "config/paper.yaml").read_text()))
    check_studies(config)
    counts = {name: study["realizations"] for name, study in config["studies"].items()}
    assert (counts["galaxy"], counts["epta_weights"], counts["epta_realistic"]) == (20, 45, 1000)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sead: 1", "sead: unknown key; did you mean seed?"),
        ("analysis: {prior: {gama: [0, 1]}}", "analysis.prior.gama: unknown key"),
        ("analysis: {prior: {gamma: [5, 1]}}", "analysis.prior.gamma: [5, 1] is empty"),
        ("analysis: {tolerance: .nan}", "analysis.tolerance: 'nan' is not"),
        ("analysis: null", "analysis: None is not"),
        ("background: {log10_A: 3.0e-15}", "background.log10_A: 3e-15 is greater"),
        ("name: ../up", "name: '../up' does not match"),
        ("integrator: emcee", "integrator: 'emcee' is not one of"),
        ("studies: {galaxy: {realizations: 0}}", "studies.galaxy.realizations: 0 is less"),
        ("studies: {galaxy: {realizations: 2.5}}", "studies.galaxy.realizations: 2.5 is not"),
        (
            "studies: {galaxy: {methods: [snr_b]}}",
            "studies.galaxy.methods: 'snr_b' is unknown; did you mean snr-",
        ),
        ("studies: {galaxy: {dataset: galxy}}", "studies.galaxy.dataset: 'galxy' is unknown"),
        ("studies: {galaxy: {baselines: [random]}}", "studies.galaxy.baselines: random is also"),
        ("studies: {galaxy: {sizes: [5, 2]}}", "studies.galaxy.sizes: [5, 2] is out of order"),
        ("studies: {galaxy: {sizes: null}}", "studies.galaxy.sizes: missing"),
        ("studies: {galaxy: {sizes: 201}}", "studies.galaxy.sizes: 201 is more than the 200"),
        ("studies: {galaxy: {rank_at: estimate}}", "studies.galaxy.rank_at: the estimate"),
        ("studies: {epta_hd: {sizes: 3}}", "studies.epta_hd.start: 6 pulsars do not fit"),
        (
            "studies: {epta_hd: {start: [J1909-3745]}}",
            "studies.epta_hd.start: no pulsar is named 'J1909-3745'",
        ),
        ("studies: {mine: {methods: [rms]}}", "studies.mine: 'dataset' is a required property"),
        ("datasets: {uniform: {columns: {rms_us: -1}}}", "datasets.uniform: columns.rms_us"),
        ("datasets: {ipta: {inputs: [absent]}}", "datasets.ipta: absent"),
    ],
)
def test_a_fault_gets_one_line_that_names_its_key(override, message):
    with pytest.raises(InputError) as raised:
        config = checked(config_with(override))
        check_studies(config)
        Plan(config)
    assert f"config: {message}" in str(raised.value)
    assert "\n" not in str(raised.value)


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2),
    max_leaves=4,
)


@given(
    st.sampled_from(["sizes", "start", "methods", "realizations", "forecast", "frequency", "dataset"]), junk
)
def test_any_value_is_accepted_or_named(key, value):
    config = config_with()
    config["studies"]["galaxy"][key] = value
    try:
        assert Plan(checked(config)).studies["galaxy"].needs["pulsars"].batches
    except InputError as error:
        assert f"studies.galaxy.{key}" in str(error)


def test_equal_numbers_in_other_spellings_are_the_same_run():
    respelled = """
    seed: "2022"
    analysis: {tolerance: 1e-1, n_frequencies: 14.0, prior: {log10_A: ["−18.0", -11]}}
    studies: {gain_galaxy: {forecast: "True"}, ipta_shares: {frequency: 5e-9}}
    """
    assert step_keys(respelled) == step_keys()


@pytest.mark.parametrize(
    ("override", "stages"),
    [
        ("studies: {galaxy: {realizations: 50, batch_size: 7}}", set()),
        ("analysis: {tolerance: 0.05}", {"evaluation"}),
        ("ranking: {coupling_form: printed}", {"ranking", "evaluation"}),
        ("analysis: {prior: {gamma: [1, 7]}}", {"estimate", "ranking", "evaluation"}),
        ("background: {gamma: 4}", {"simulation", "estimate", "ranking", "evaluation"}),
        ("datasets: {galaxy: {seed: 1}}", {"dataset", "simulation", "ranking", "evaluation"}),
    ],
)
def test_a_change_renames_the_steps_that_depend_on_it(override, stages):
    assert {stage for stage, _ in step_keys(override) - step_keys()} == stages


def test_editing_an_input_file_renames_its_steps(tmp_path):
    table = tmp_path / "mine.csv"
    override, keys = f"datasets: {{ipta: {{inputs: ['{table}']}}}}", []
    for rms in (1, 2):
        table.write_text(f"name,ra_deg,dec_deg,rms_us,span_yr,n_toas\nA,0,0,{rms},10,100\n")
        keys.append(step_keys(override))
    assert {key.split(".")[0] for _, key in keys[1] - keys[0]} == {"ipta"}


@pytest.mark.parametrize(("integrator", "jobs"), [("native", 2), ("dynesty", 20)])
def test_batch_scale_lengthens_native_jobs_only(integrator, jobs):
    study = "studies: {galaxy: {realizations: 100, batch_size: 5}}"
    plan = Plan(checked(config_with(f"{{name: unrun, batch_scale: 10, integrator: {integrator}}}", study)))
    assert len(plan.studies["galaxy"].needs["evaluations/snr-b"].batches) == jobs
