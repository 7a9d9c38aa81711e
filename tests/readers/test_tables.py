import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptaselect import load
from ptaselect.errors import InputError, InputWarning
from ptaselect.model.sky import ra_dec_deg
from ptaselect.readers.tables.cells import parse_number, parse_sexagesimal
from ptaselect.readers.tables.costs import read_column
from ptaselect.readers.tables.pulsar_sheets import MAX_PULSARS
from ptaselect.readers.tables.pulsars import read_table

CLEAN = """name,ra_deg,dec_deg,rms_us,span_yr,n_toas,red_log10_a,red_gamma
J0030-0030,7.5,-0.5,4.1,15.1,1907,-14.65,5.43
J1909-3744,287.25,-37.75,0.125,10,400,,
"""
HEADER = CLEAN.split("\n")[0] + "\n"

FORMS = {
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped in German": CLEAN.replace(",", ";").replace(".", ",").replace("1907", "1.907"),
    "grouped in English": CLEAN.replace("1907", '"1,907"'),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and dashes": CLEAN.replace(",,", ",--,--").replace(",", " "),
    "savetxt": "# " + CLEAN.replace(",,", ",nan,nan").replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '" , "') + '"\n' for line in CLEAN.splitlines()),
    "upper case": CLEAN.upper(),
    "title and gaps": "sep=,\nTable 1: name, RA and more,,\n\n" + CLEAN.replace("\n", "\n,,,\n\n# remark\n"),
    "no last line end": CLEAN.rstrip(),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "repeated header": CLEAN + HEADER,
    "pandas index": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "markdown": "".join(f"|{line}|\n|---|---|\n" for line in CLEAN.replace(",", "|").splitlines()),
    "fenced": f"```csv\n{CLEAN}```\n",
    "aligned by tabs": CLEAN.replace(",", "\t").replace("name", "name\t"),
    "described in a comment": f"# Columns: {HEADER}{CLEAN}",
    "latex": CLEAN.replace(",", " & ").replace("\n", " \\\\\n\\hline\n").replace("-", "$-$"),
    "journal": "Pulsar  RAJ  DECJ  RMS (µs)  Span (yr)  N_TOA  red_log10_A  red_gamma\n-----\n"
    "PSR J0030−0030  00:30:00.0(2)  −00:30:00  4.1(3)  15.1  1907  −14.65  5.43\n"
    "PSR J1909−3744  19h09m00s  −37°45′00″  1.25D-1  10  400  …  …\n",
}


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "array.csv").write_text(text, encoding="utf-8")
        return tmp_path / "array.csv"

    return write


@pytest.mark.parametrize("text", [CLEAN, *FORMS.values()], ids=["clean", *FORMS])
@pytest.mark.filterwarnings("error")
def test_every_form_gives_the_same_pulsars(table, text):
    first, second = (row.pulsar() for row in read_table(table(text)))
    assert [(p.name, p.n_toas) for p in (first, second)] == [("J0030-0030", 1907), ("J1909-3744", 400)]
    assert (*ra_dec_deg(first.position), *ra_dec_deg(second.position)) == pytest.approx(
        (7.5, -0.5, 287.25, -37.75)
    )
    assert (first.rms, second.rms, first.span) == pytest.approx(
        (4.1e-6, 1.25e-7, 15.1 * 365.25 * 86400), rel=1e-12, abs=0
    )
    assert [(term.spectrum.log10_A, term.spectrum.gamma) for term in first.processes] == [(-14.65, 5.43)]
    assert second.processes == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rms_us", "sigma", "no column rms_us"),
        ("rms_us", "rms_mjy", "no column rms_us"),
        ("red_gamma", "slope", "no column red_gamma"),
        ("span_yr", "RMS_US", "line 1: two columns mean rms_us"),
        ("ra_deg", "ra", "line 2, column raj.*decimal degrees"),
        ("4.1", "nan", "line 2, column rms_us.*not a finite number"),
        ("4.1", "1e999", "not a finite number"),
        ("4.1", "0", "line 2, column rms_us"),
        ("4.1", "4.1e-6", "unit"),
        ("4.1", "", "line 2, column rms_us.*no value"),
        ("4.1", "4,1", "line 2: 9 cells under 8"),
        ("4.1", '"4,100"', "decimal mark or a thousands"),
        ("15.1", "5515", "column span_yr"),
        ("-0.5", "-90.5", "column dec_deg"),
        ("1907", "19.5", "whole number"),
        ("1907", "1e9", "column n_toas"),
        ("-14.65", "14.65", "sign"),
        ("5.43", "", "column red_gamma"),
        ("5.43", "nan", "column red_gamma"),
        ("J0030-0030", "", "line 2, column name"),
        ("J0030-0030", "J\x1b[2J", "printable"),
        ("J0030-0030", '"J0030', "line 2: a quotation mark"),
        ("400,,\n", "40", "line 3.*cut short"),
        (CLEAN, HEADER, "no rows"),
        (CLEAN, "", "no header"),
        pytest.param(CLEAN, HEADER + "a,1,1,1,1,9,,\n" * (MAX_PULSARS + 1), "limit", id="too long"),
    ],
)
def test_a_fault_is_named_with_its_place(table, old, new, message):
    with pytest.raises(InputError, match=rf"array\.csv.*{message}"):
        read_table(table(CLEAN.replace(old, new)))


def test_a_gap_among_spaces_does_not_shift_the_columns(table):
    text = "name ra_deg dec_deg rms_us span_yr n_toas cost\nA 1 2   10 100 50\n"
    with pytest.raises(InputError, match="line 2: 6 cells under 7"):
        read_table(table(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("5.43", "-5.43"), "line 2: red_gamma is negative"),
        (CLEAN + "Total,294.75,-38.25,4.225,25.1,2307,-14.65,5.43\n", "line 4: passed over"),
        (CLEAN + "Values in brackets are errors,,\n", "line 4: passed over"),
        (CLEAN.replace("\n", ",14\n").replace("red_gamma,14", "red_gamma,cadence_days"), "n_toas was used"),
        (CLEAN.replace("\n", ",2\n").replace("red_gamma,2", "red_gamma,dm_gamma"), "did not use dm_gamma"),
    ],
)
def test_corrections_are_reported(table, text, message):
    with pytest.warns(InputWarning, match=message):
        rows = read_table(table(text))
    assert ([row.n_toas for row in rows], rows[0].red.gamma) == ([1907, 400], 5.43)


def test_an_unreadable_row_can_be_skipped(table):
    with pytest.warns(InputWarning, match="skipped .*line 2"):
        rows = load(table(CLEAN.replace("4.1", "-4.1")), skip_unreadable=True)
    assert [row.name for row in rows] == ["J1909-3744"]


def test_a_cadence_gives_both_end_points(table):
    (row,) = read_table(table("name,ra_deg,dec_deg,rms_us,span_yr,cadence_days\nA,1,2,1,4,30.4375\n"))
    assert np.diff(row.pulsar().toas) == pytest.approx(np.full(48, 30.4375 * 86400))


def test_any_numeric_column_can_be_read(table):
    costs = table("Pulsar;Cost\nA;1.200,5\nB;3,5\nC;\n")
    assert read_column(costs, "cost") == {"A": 1200.5, "B": 3.5}
    with pytest.raises(InputError, match="name and hours"):
        read_column(costs, "hours")


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_numbers_round_trip(value, mark):
    assert parse_number(repr(value).replace(".", mark), mark) == value


@given(
    st.sampled_from("+-"), st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999), st.sampled_from(": ")
)
def test_angles_round_trip(sign, degrees, minutes, hundredths, mark):
    cell = mark.join([f"{sign}{degrees:02}", f"{minutes:02}", f"{hundredths / 100:05.2f}"])
    assert parse_sexagesimal(cell) == pytest.approx(
        int(f"{sign}1") * (degrees + minutes / 60 + hundredths / 36e4)
    )


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@given(at=st.integers(0, len(CLEAN)), cut=st.integers(0, 9), junk=st.text(',;"\n\t -.e9#&|(µ', max_size=4))
def test_a_damaged_table_gives_sound_rows_or_one_line(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(CLEAN[:at] + junk + CLEAN[at + cut :], encoding="utf-8")
    try:
        assert all(row.rms > 0 and row.n_toas >= 2 for row in read_table(path))
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)


@pytest.mark.parametrize("cell", ["#NAME?", "#N/A", "#REF!"])
def test_a_spreadsheet_error_in_the_first_cell_is_no_comment(tmp_path, cell):
    path = tmp_path / "array.csv"
    path.write_text(f"name,ra_deg,dec_deg,rms_us,span_yr,n_toas\nA,0,0,1,10,99\n{cell},9,9,1,10,99\n")
    with pytest.raises(InputError, match=r"line 3: #.* is a spreadsheet's error"):
        read_table(path)
