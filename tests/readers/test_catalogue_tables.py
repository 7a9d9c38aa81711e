"""The output of psrcat and psrqpy, units in headings, and --column."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from astropy.table import MaskedColumn, Table
from commands import ranked, refusal, run
from hypothesis import given
from hypothesis import strategies as st

import ptaselect
from ptaselect import load
from ptaselect.errors import InputError, InputWarning
from ptaselect.model.sky import ra_dec_deg
from ptaselect.readers.recipes import build
from ptaselect.readers.tables.costs import read_column
from ptaselect.readers.tables.pulsars import read_table

pytestmark = pytest.mark.filterwarnings("ignore:.*TRES is taken")

PSRCAT = Path(__file__).with_name("psrcat")
NAMES = ["J0030+0451", "J1857+0943", "J1909-3744"]
#: RA and Dec in degrees, RMS in µs, and span in years.
VALUES = [(7.6143, 4.8610, 0.5, 10), (284.4016, 9.7214, 1.25, 20), (287.4476, -37.7374, 0.12, 10)]
N_TOAS = [262, 1500, 400]
YEAR = 365.25 * 86400


def values(rows):
    return np.array([(*ra_dec_deg(row.position), row.rms * 1e6, row.span / YEAR) for row in rows])


def check(rows, n_toas=N_TOAS):
    assert [(row.name, row.n_toas) for row in rows] == list(zip(NAMES, n_toas, strict=True))
    assert values(rows) == pytest.approx(np.array(VALUES), abs=5e-4)


@pytest.fixture
def table(tmp_path):
    def write(text, name="array.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("style", ["long", "long_error", "long_error_csv", "long_nonumber", "publish"])
def test_psrcat_s_long_styles(style):
    with pytest.warns(InputWarning, match="TRES is taken for the white noise"):
        check(read_table(PSRCAT / f"{style}.txt"))


@pytest.mark.parametrize("style", ["short", "short_error", "short_csv"])
def test_psrcat_s_misprinted_counts_are_never_used(style):
    with pytest.warns(InputWarning, match="misprint"):
        check(read_table(PSRCAT / f"{style}.txt", headings={"cadence_days": "36.525"}), [101, 201, 101])
        with pytest.raises(InputError, match="no column cadence_days or n_toas"):
            read_table(PSRCAT / f"{style}.txt")


@pytest.mark.parametrize("separator", ",\t")
def test_psrcat_s_csv_saved_by_a_spreadsheet(table, separator):
    check(read_table(table((PSRCAT / "long_error_csv.txt").read_text().replace(";", separator))))


@pytest.mark.parametrize("rows", ["D,,,,,\nA,1,2,3,4,50\n", "J1 -- -- -- -- --\nA 1 2 3 4 50\n--- ---\n"])
def test_a_row_without_values_is_not_taken_for_units(table, rows):
    header = "name,ra_deg,dec_deg,rms_us,span_yr,n_toas\n".replace(",", "," if "," in rows else " ")
    with pytest.raises(InputError, match=r"line 2, column ra_deg: .* has no value"):
        read_table(table(header + rows))


def test_a_declination_in_whole_degrees(table):
    path = table("PSRJ RAJ DECJ rms_us span_yr n_toas\nJ0406+30 04:06 +30 1 4 50\n")
    assert values(read_table(path)) == pytest.approx(np.array([[61.5, 30, 1, 4]]))


def test_the_heading_as_typed_comes_first(table):
    path = table("name,ra_deg,dec_deg,σ′,σ,span_yr,n_toas\nA,1,2,9,3,4,50\n")
    assert read_table(path, headings={"rms_us": "σ"})[0].rms == 3e-6


def test_an_error_that_overflows_its_column_shifts_no_value(table):
    text = (PSRCAT / "long.txt").read_text()
    assert text.count("   11  abc") == 1
    check(read_table(table(text.replace("   11  abc", " 110000  abc"))))


@pytest.mark.parametrize("rule", ["-" * 70 + "\n", ""])
def test_row_numbers_under_a_hash(table, rule):
    path = table(
        f"{rule}#  PSRJ  RAJ  DECJ  rms_us  span_yr  cadence_days\n{rule}"
        "1  J0030+0451  00:30:27.4  +04:51:39  0.5  10  14\n"
        "2  J1909-3744  19:09:47.4  -37:44:14  0.1  10  14\n"
    )
    assert [(row.name, row.rms) for row in read_table(path)] == [(NAMES[0], 0.5e-6), (NAMES[2], 0.1e-6)]


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@given(
    st.sampled_from(sorted(PSRCAT.glob("*.txt"))),
    st.floats(0, 1),
    st.integers(0, 9),
    st.text(" *#-;\n(0e", max_size=3),
)
def test_damaged_psrcat_output_is_read_or_gets_one_line(tmp_path_factory, source, share, cut, junk):
    text, path = source.read_text(), tmp_path_factory.getbasetemp() / "damaged.txt"
    at = int(share * len(text))
    path.write_text(text[:at] + junk + text[at + cut :])
    try:
        assert all(row.rms > 0 for row in read_table(path, headings={"n_toas": "99"}))
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)


def psrqpy_table():
    """With the columns, units and gaps of `QueryATNF().table`."""
    columns = {
        "F1": MaskedColumn([-4e-16, 0, -1.6e-15], mask=[0, 1, 0], unit="1/s2"),
        "NAME": ["J0030+0451", "B1855+09", "J1909-3744"],
        "RAJ": ["00:30:27.428", "18:57:36.39", "19:09:47.43"],
        "RAJ_ERR": [5e-5, 0.02, 1e-6],
        "DECJ": ["+04:51:39.7", "+09:43:17.2", "-37:44:14.47"],
        "DM": MaskedColumn([4.33, 13.3, 10.39], unit="pc/cm3"),
        "DM_ERR": MaskedColumn([0.1, 0.1, 0.1], unit="pc/cm3"),
        "JNAME": NAMES,
        "PSRJ": NAMES,
        "PSRB": MaskedColumn(["", "B1855+09", ""], mask=[1, 0, 1]),
        "TRES": [0.5, 1.25, 0.12],
        "NTOA": np.array(N_TOAS, float),
        "START": [53000.0, 50000, 54000],
        "FINISH": [56652.5, 57305, 57652.5],
    }
    return Table(columns)


@pytest.mark.filterwarnings("error")
@pytest.mark.filterwarnings("ignore:.*TRES is taken")
@pytest.mark.parametrize("form", ["print", "repr", "ascii", "csv", "ascii.fixed_width", "ascii.ecsv"])
def test_psrqpy_s_table(tmp_path, form):
    path, source = tmp_path / "query", psrqpy_table()
    if form in ("print", "repr"):
        path.write_text("\n".join(source.pformat(-1, -1, show_dtype=form == "repr")) + "\n")
    else:
        source.write(path, format=form)
    check(read_table(path))


def test_a_printed_data_frame(table):
    rows = (f"{i}  {NAMES[i]}  {' '.join(map(str, VALUES[i]))} {N_TOAS[i]}.0\n" for i in range(3))
    check(read_table(table("   JNAME  RAJD  DECJD  TRES  span_yr  NTOA\n" + "".join(rows))))


@pytest.mark.parametrize("limits", [(7, -1), (-1, 100)])
def test_a_shortened_print_out_is_refused(table, limits):
    source = psrqpy_table()[[0, 1, 2] * 4]
    with pytest.raises(InputError, match="shortened"):
        read_table(table("\n".join(source.pformat(*limits)) + "\n"))


def test_a_catalogue_s_gaps_get_one_warning(table):
    text = "PSRJ;RAJD;DECJD;TRES;NTOA;START;FINISH\nA;1;2;1;99;50000;55000\n" + "B;1;2;*;*;*;*\n" * 30
    with pytest.warns(InputWarning) as caught:
        assert len(load(table(text), skip_unreadable=True)) == 1
    assert sum("skipped" in str(w.message) for w in caught) == 1 and "27 more" in str(caught[-1].message)
    with pytest.raises(InputError, match="line 2, column start_mjd"):
        read_table(table(text.replace("50000;55000", "2001;2019")))


@pytest.mark.filterwarnings("error")
@given(
    rms=st.sampled_from([("ns", 1e3), ("µs", 1), (r"$\mu$s", 1), ("ms", 1e-3), ("s", 1e-6)]),
    span=st.sampled_from([("yr", 1), ("days", 365.25), ("s", YEAR)]),
    ra=st.sampled_from([("deg", 1), ("rad", np.pi / 180), ("hours", 1 / 15)]),
    layout=st.sampled_from(["{}_{}", "{} ({})", "{} [{}]", "{}/{}", "row", "bracketed row"]),
    separator=st.sampled_from(",;\t&"),
)
def test_units_are_converted_wherever_they_stand(tmp_path_factory, rms, span, ra, layout, separator):
    units = {"RA": ra, "Dec": ("deg", 1), "RMS": rms, "Span": span}
    if layout.endswith("row"):
        below = [f"({unit})" if "bracket" in layout else unit for unit, _ in units.values()]
        lines = [["Pulsar", *units, "NTOA"], ["", *below, ""]]
    else:
        lines = [["Pulsar", *(layout.format(text, unit) for text, (unit, _) in units.items()), "NTOA"]]
    for name, row, count in zip(NAMES, VALUES, N_TOAS, strict=True):
        lines.append(
            [name, *(repr(v * size) for v, (_, size) in zip(row, units.values(), strict=True)), count]
        )
    path = tmp_path_factory.getbasetemp() / "units.txt"
    path.write_text("".join(separator.join(map(str, line)) + "\n" for line in lines), encoding="utf-8")
    check(read_table(path))


@pytest.mark.parametrize("heading", ["rms", "RMS (m/s)", "rms_us (ns)", "rms_min", "RMS (mP)"])
def test_an_unclear_unit_is_never_guessed(table, heading):
    with pytest.raises(InputError, match=r"no column rms_us .if it is .*, in µs, add --column"):
        read_table(table(f"name,ra_deg,dec_deg,{heading},span_yr,n_toas\nA,1,2,3,4,50\n"))


def test_our_own_headings_come_before_their_stand_ins(table):
    text = (
        "name,ra_deg,dec_deg,TRES,rms_ns,rms_us,start,finish,span_yr,n_toas\nA,1,2,7,8000,3,May,June,4,50\n"
    )
    assert values(read_table(table(text))) == pytest.approx(np.array([[1, 2, 3, 4]]))


FOREIGN = "Source,alpha,delta,sigma_ns,Baseline,Nobs,hours\n" + "".join(
    f"{name},{ra},{dec},{rms * 1000},{span},{count},{span}\n"
    for name, (ra, dec, rms, span), count in zip(NAMES, VALUES, N_TOAS, strict=True)
)
HEADINGS = {"name": "Source", "ra_deg": "alpha", "dec_deg": "delta", "rms_us": "sigma_ns"}
HEADINGS |= {"span_yr": "Baseline", "n_toas": "Nobs"}
OPTIONS = [word for pair in HEADINGS.items() for word in ("--column", "=".join(pair))]


def test_the_suggested_options_read_the_table(table):
    line = refusal("inspect", table(FOREIGN))
    suggested = [word for part in line.split("add ")[1:] for word in shlex.split(part.partition(")")[0])]
    assert suggested == OPTIONS
    check(read_table(table(FOREIGN), headings=HEADINGS))


def test_headings_reach_folders_costs_and_recipes(table, tmp_path):
    path = table(FOREIGN, "array.csv")
    chosen = ranked(tmp_path, *OPTIONS, "--budget", 20, "--cost-column", "hours")
    assert {(p["name"], p["cost"]) for p in chosen} == {(NAMES[0], 10), (NAMES[2], 10)}
    for source in ({"table": str(path)}, {"inputs": [str(tmp_path)]}):
        assert [p.n_toas for p in build(source | {"headings": HEADINGS | {"red_gamma": None}})] == N_TOAS


def test_a_column_may_be_given_in_another_unit_or_as_a_number(table):
    path = table("name,ra_deg,dec_deg,rms,rms_us,span_yr\nA,1,2,300,9,4\n")
    (pulsar,) = ptaselect.load(path, headings={"rms_ns": "rms", "cadence_days": 30.4375})
    assert (pulsar.rms, pulsar.n_toas) == (pytest.approx(3e-7), 49)


def test_a_cost_stays_in_its_own_unit(table):
    path = table("name,Time (h),rms_ns,RMS (us)\nA,3,200,5\n")
    assert [read_column(path, column)["A"] for column in ("time", "rms_ns", "rms_us")] == [3, 200, 5]


def test_a_heading_that_applies_to_nothing_is_reported(table):
    path = table("name,ra_deg,dec_deg,rms_us,span_yr,n_toas\nA,1,2,3,4,50\n")
    assert "has no heading sigma" in run("inspect", path, "--column", "rms_us=sigma").stderr
    assert "only to tables" in run("inspect", "epta_simplified", "--column", "rms_us=sigma").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("rms_us", "has no ="),
        ("sigma=rms_us", "put ours first"),
        ("rms=sigma", "with its unit"),
        ("rms_us=", "no heading"),
        ("rms_us=a rms_us=b", "twice"),
        ("rms_us=a rms_ns=b", "twice"),
        ("rms_us=a span_yr=a", "two columns"),
        ("rms_us=1e-7", "sign and unit"),
        ("ra_deg=3", "one number"),
    ],
)
def test_a_bad_column_option_gets_one_line(options, message):
    assert message in refusal("inspect", "ipta", *(f"--column={option}" for option in options.split()))
