"""ECSV, IPAC, CDS, FITS, VOTable and AASTeX, as astropy and the journals write them."""

import subprocess
import sys

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from ptaselect.errors import InputError
from ptaselect.model.sky import ra_dec_deg
from ptaselect.readers.chains import read_runs
from ptaselect.readers.recipes import recipe_files
from ptaselect.readers.tables.costs import read_column
from ptaselect.readers.tables.pulsars import read_table

FORMATS = ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "ascii.aastex", "fits", "votable"]
NAMES = ["J0030-0030", "J1909-3744"]
#: RA and Dec in degrees, RMS in µs, span in years, and TOAs.
VALUES = [(7.5, -0.5, 4.1, 15, 1907), (287.25, -37.75, 0.125, 10, 400)]

MRT = """Title: An array
Authors: None
Table: Pulsars
================================================================================
Byte-by-byte Description of file: table1.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label      Explanations
--------------------------------------------------------------------------------
   1- 10 A10    ---     PSR        Name
  12- 13 I2     h       RAh        Right ascension (J2000)
  15- 16 I2     min     RAm        Right ascension (J2000)
  18- 21 F4.1   s       RAs        Right ascension (J2000)
      23 A1     ---     DE-        Sign of the declination
  24- 25 I2     deg     DEd        Declination (J2000)
  27- 28 I2     arcmin  DEm        Declination (J2000)
  30- 31 I2     arcsec  DEs        Declination (J2000)
  33- 37 F5.2   0.1us   rms        Residual (1)
  39- 41 F3.1   0.1us e_rms        ? Its lower error
  43- 45 F3.1   0.1us E_rms        ? Its upper error
  47- 52 F6.1   d       Tspan      Span
  54- 57 I4     ---     Ntoa       TOAs
--------------------------------------------------------------------------------
Note (1): Weighted.
--------------------------------------------------------------------------------
"""
MRT_ROWS = """J0030-0030 00 30 00.0 -00 30 00 41.00 0.1 0.2 5478.8 1907
J1909-3744 19 09 00.0 -37 45 00  1.25         3652.5  400
"""
PAPER = r"""\documentclass{aastex631}
\begin{deluxetable}{ll}
\tablehead{\colhead{Telescope} & \colhead{Band}}
\startdata
GBT & L \\
\enddata
\end{deluxetable}
\begin{deluxetable*}{lccrrrcc}
\tablecaption{Name, RA, Dec, RMS and span of the pulsars\label{tab:1}}
\tablehead{
  \colhead{Pulsar} & \colhead{R.A.} & \colhead{Dec.} & \colhead{RMS\tablenotemark{a}} & \colhead{Span} &
  \colhead{$N_{\rm TOA}$} & \multicolumn{2}{c}{Red noise} \\ % 95\% of it
  \cline{7-8}
  \colhead{} & \colhead{(J2000)} & \colhead{(J2000)} & \colhead{(ns)} & \colhead{(yr)} & &
  \colhead{$\log_{10} A$} & \colhead{$\gamma$} \\
  \colhead{(1)} & \colhead{(2)} & (3) & (4) & (5) & (6) & (7) & (8)
}
\startdata
\cutinhead{Isolated}
PSR~J0030$-$0030 & 00:30:00\fs0 & $-$00:30:00 & $4.1\times10^{3}$ & 15.0 & 1907 &
   $-14.65^{+0.2}_{-0.3}$ & $5.43 \pm 0.4$ \\[2pt]
\hline
% J0000+0000 & 00:00:00 & 00:00:00 & 1 & 1 & 10 & & \\
J1909--3744\tablenotemark{b} & 19:09:00 & $-37$:45:00 & \phn125 & 10.0 & \phn400 & \nodata & \nodata
\enddata
\tablenotetext{a}{Weighted.}
\end{deluxetable*}
"""


def values(rows):
    return np.array([(*ra_dec_deg(r.position), r.rms * 1e6, r.span / u.yr.to("s"), r.n_toas) for r in rows])


def check(path, tolerance=1e-9):
    rows = read_table(path)
    assert [row.name for row in rows] == NAMES
    assert values(rows) == pytest.approx(np.array(VALUES), rel=tolerance)
    return rows


def array(rows=VALUES, angle=u.deg, rms=u.us, span=u.yr):
    ra, dec, sigma, years, count = zip(*rows, strict=True)
    columns = {"name": NAMES, "RA": (ra * u.deg).to(angle), "Dec": (dec * u.deg).to(angle)}
    return Table(columns | {"rms": (sigma * u.us).to(rms), "span": (years * u.yr).to(span), "n_toas": count})


def written(table, folder, form):
    """Under a name that tells nothing of the format."""
    table.write(folder / "array", format=form, overwrite=True)
    return folder / "array"


ROW = st.tuples(
    st.integers(1, 35999).map(lambda n: n / 100),
    st.integers(-8900, 8900).map(lambda n: n / 100),
    st.integers(1, 99999).map(lambda n: n / 1000),
    st.integers(1, 50),
    st.integers(6, 9999),
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=8)
@given(
    rows=st.tuples(ROW, ROW),
    angle=st.sampled_from([u.deg, u.rad]),
    rms=st.sampled_from([u.ns, u.us, u.ms]),
    span=st.sampled_from([u.yr, u.d, u.s]),
)
def test_tables_round_trip_in_any_units(tmp_path_factory, form, rows, angle, rms, span):
    table = array(rows, angle, rms, span)
    table["rms"].format = table["RA"].format = table["Dec"].format = ".12e"  # or MRT's writer rounds
    path = written(table, tmp_path_factory.getbasetemp(), form)
    assert values(read_table(path)) == pytest.approx(np.array(rows), rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("form", FORMATS)
def test_masked_red_noise_is_none_and_other_columns_are_costs(tmp_path, form):
    table = array()
    table["red_log10_A"], table["red_gamma"] = (MaskedColumn([v, 1.0], mask=[0, 1]) for v in (-14.5, 4.0))
    table["hours"] = [3.0, 5.0] * u.h
    first, second = check(path := written(table, tmp_path, form))
    assert (first.red.log10_A, first.red.gamma, second.red) == (-14.5, 4, None)
    assert read_column(path, "hours") == dict(zip(NAMES, [3, 5], strict=True))


@pytest.mark.parametrize("form", FORMATS)
def test_a_unit_that_contradicts_its_heading_is_refused_until_the_user_decides(tmp_path, form):
    table = array(rms=u.ns)
    table.rename_column("rms", "rms_us")
    with pytest.raises(InputError, match="no column rms_us"):
        read_table(path := written(table, tmp_path, form))
    assert read_table(path, headings={"rms_ns": "rms_us"})[0].rms == pytest.approx(4.1e-6)


@pytest.mark.parametrize("form", ["ascii.ecsv", "fits"])
def test_coordinates_and_dates_as_objects(tmp_path, form):
    table = array()
    table["where"] = SkyCoord(table["RA"], table["Dec"]).galactic
    table["start_mjd"] = [50000, 50000]
    table["finish"] = (
        Time(50000 + 365.25 * table["span"].value, format="mjd")
        if "ecsv" in form
        else 50000 + 365.25 * table["span"].value
    )
    table.remove_columns(["RA", "Dec", "span"])
    check(written(table, tmp_path, form))


def test_a_journal_s_machine_readable_table(tmp_path):
    (tmp_path / "datafile1.txt").write_text(MRT + MRT_ROWS)
    check(tmp_path / "datafile1.txt", 1e-4)


def test_vizier_s_table_beside_its_readme(tmp_path):
    other = MRT.replace("table1", "refs").replace("0.1us", "ms   ")
    (tmp_path / "ReadMe").write_text(other + MRT + "(End)\n")
    (path := tmp_path / "table1.dat").write_text(MRT_ROWS)
    check(path, 1e-4)
    assert (
        recipe_files({"table": path}) == recipe_files({"inputs": [path]})[::-1] == [path, tmp_path / "ReadMe"]
    )
    with pytest.raises(InputError, match="name the data file"):
        read_table(tmp_path / "ReadMe")


def test_a_deluxetable_in_a_paper(tmp_path):
    (path := tmp_path / "paper.tex").write_text(PAPER)
    first, second = check(path)
    assert (first.red.log10_A, first.red.gamma, second.red) == (-14.65, 5.43, None)
    for text, message in [
        (PAPER.replace("10.0", "ten"), "line 24, column span_yr"),
        (PAPER[: PAPER.index("\\hline")], "no .enddata"),
        (PAPER * 2, "second table"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            read_table(path)


def test_the_table_is_found_among_others(tmp_path):
    parts = [fits.PrimaryHDU(), fits.table_to_hdu(Table({"x": [1]})), fits.table_to_hdu(array())]
    fits.HDUList(parts).writeto(tmp_path / "one.fits")
    check(tmp_path / "one.fits")
    fits.HDUList([*parts, fits.table_to_hdu(array())]).writeto(tmp_path / "two.fits")
    with pytest.raises(InputError, match="2 of its tables fit"):
        read_table(tmp_path / "two.fits")


def test_a_sign_below_an_ipac_bar_is_not_lost(tmp_path):
    (tmp_path / "array.tbl").write_text(
        "|name|ra_deg|dec_deg|rms_us|span_yr|n_toas|\n A    1     -2       3      4       50\n"
    )
    with pytest.raises(InputError, match="line 2: align"):
        read_table(tmp_path / "array.tbl")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<TABLEDATA>", '<FITS><STREAM href="{rows}"/></FITS><TABLEDATA>', "link, which is not followed"),
        ("<TABLEDATA>", '<BINARY><STREAM href="{rows}"/></BINARY><TABLEDATA>', "link, which is not followed"),
        ("<VOTABLE", '<!DOCTYPE VOTABLE [<!ENTITY a SYSTEM "{rows}">]><VOTABLE', "entities"),
        ("<TABLE>", '<TABLE nrows="99999999999">', "limit of 5,000 rows"),
        ('arraysize="10"', 'arraysize="99999x99999"', "limit of 10,000 elements"),
    ],
)
def test_a_votable_s_links_and_claimed_sizes_are_refused(tmp_path, old, new, message):
    array().write(tmp_path / "rows.fits")
    path = written(array(), tmp_path, "votable")
    path.write_text(path.read_text().replace(old, new.format(rows=(tmp_path / "rows.fits").as_uri())))
    with pytest.raises(InputError, match=message):
        read_table(path)


@pytest.mark.parametrize("form", FORMATS)
def test_limits_are_kept_before_astropy_reads_a_row(tmp_path, form, monkeypatch):
    path = written(array()[[0, 1] * 3], tmp_path, form)
    monkeypatch.setattr("ptaselect.readers.tables.astropy_formats._grid_among", None)
    monkeypatch.setattr("ptaselect.readers.tables.pulsar_sheets.MAX_PULSARS", 4)
    with pytest.raises(InputError, match="limit of 4 rows"):
        read_table(path)
    with path.open("ab") as file:
        file.truncate(50_000_001)
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_table(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", FORMATS)
def test_a_damaged_file_is_read_or_gets_one_line(tmp_path, form):
    content = (path := written(array(), tmp_path, form)).read_bytes()

    @settings(max_examples=15)
    @given(st.integers(0, len(content)), st.integers(0, 4000), st.binary(max_size=3))
    def read(at, cut, junk):
        path.write_bytes(content[:at] + junk + content[at + cut :])
        try:
            assert all(row.rms > 0 for row in read_table(path))
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)

    read()


@pytest.mark.parametrize("form", ["ascii.ecsv", "fits", "votable"])
def test_samples_may_be_in_these_formats_too(tmp_path, form):
    path = written(Table({"gw_gamma": [3.0, 4.0], "gw_log10_A": [-14.0, -15.0]}), tmp_path, form)
    assert list(read_runs([path], 2)[0].values("gw_log10_A")) == [-14, -15]


def test_without_astropy_the_remedy_is_one_line_and_other_tables_work(tmp_path):
    (tmp_path / "paper.tex").write_text(PAPER)
    script = "import sys; sys.modules['astropy'] = None; from ptaselect.cli import main; main()"
    inputs = [tmp_path / "paper.tex", written(array(), tmp_path, "fits"), "--skip-unreadable"]
    result = subprocess.run(
        [sys.executable, "-c", script, "inspect", *inputs], capture_output=True, text=True
    )
    (line,) = result.stderr.splitlines()
    assert "FITS needs astropy; run `pip install astropy`" in line and "Pulsars: 2." in result.stdout
