import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptaselect.readers.names import Parameter, canonical_name, parse_parameter


@pytest.mark.parametrize(
    ("rest", "meaning"),
    [
        ("red_noise_log10_A", ("red", "log10_A")),
        ("rn_gamma", ("red", "gamma")),
        ("red_components", ("red", "components")),
        ("dm_gp_log10_A", ("dm", "log10_A")),
        ("chrom_gp_idx", ("chromatic", "index")),
        ("cn_4.0_gp_gamma", ("chromatic", "gamma", "", 4.0)),
        ("efac", ("white", "efac")),
        ("log10_equad", ("white", "equad")),
        ("L-wide_ASP_log10_t2equad", ("white", "t2equad", "L-wide_ASP")),
        ("EFF.P200.1380_log10_tnequad", ("white", "tnequad", "EFF.P200.1380")),
        ("basis_ecorr_20CM_uwl_log10_ecorr", ("white", "ecorr", "20CM_uwl")),
        ("basis_ecorr_log10_ecorr", ("white", "ecorr")),
    ],
)
def test_spellings(rest, meaning):
    assert parse_parameter(f"B1855+09_{rest}") == Parameter("B1855+09", *meaning)


@pytest.mark.parametrize(
    "key", ["gw_log10_A", "lnlike", "", "J1_band_noise_gamma", "J1_exp1_t0", "J1_A_dmx", "J1_gw_gamma"]
)
def test_other_parameters_are_not_mistaken_for_noise(key):
    assert parse_parameter(key) is None


def test_a_known_name_may_hold_underscores():
    assert parse_parameter("sim_1_red_noise_gamma", ["sim_1", "sim"]) == Parameter("sim_1", "red", "gamma")


@given(
    st.from_regex(r"[A-Z][A-Z0-9_.-]{0,12}", fullmatch=True), st.sampled_from(["t2equad", "equad", "ecorr"])
)
def test_any_backend_is_recovered(backend, kind):
    assert parse_parameter(f"J1_{backend}_log10_{kind}") == Parameter("J1", "white", kind, backend)


@given(st.text("BJPSR 0123456789+-A", max_size=14))
def test_canonical_names_are_stable(name):
    assert canonical_name(canonical_name(name)) == canonical_name(name)


def test_b_and_j_names_match_but_neighbours_do_not():
    assert canonical_name("PSR B1855+09") == canonical_name("J1857+0943")
    assert canonical_name("1939+2134") == canonical_name("B1937+21")
    assert canonical_name("B1907+12") != canonical_name("J1910+1256")
