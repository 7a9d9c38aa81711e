import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G, c
from astropy.coordinates import SkyCoord
from astropy.cosmology import Planck18
from hypothesis import given
from hypothesis import strategies as st

from ptaselect import InputError, InputWarning
from ptaselect.analysis.sources import source_at, sources_in
from ptaselect.readers.tables.pulsars import read_table
from ptaselect.readers.tables.sources import read_sources

PLACE = (35.7979167, -0.5083333)


def table(tmp_path, text):
    (tmp_path / "sources.csv").write_text(text)
    return tmp_path / "sources.csv"


@pytest.mark.parametrize(
    "given",
    [
        "35.7979167,-0.5083333",
        "35.7979167 −0.5083333",
        "02:23:11.5,-00:30:30",
        "02 23 11.5 -00 30 30",
        "02h23m11.5s, -00d30m30s",
        "35d47m52.5s,-0°30′30″",
        "2.38652778h,-0.5083333deg",
        "35.7979167d,-0.5083333",
        PLACE,
        np.array(PLACE),
        SkyCoord(*PLACE, unit="deg").galactic,
    ],
)
def test_a_position_may_be_written_in_many_ways(given):
    source = source_at(given, "--source")
    assert (source.ra_deg, source.dec_deg) == pytest.approx(PLACE, abs=1e-6)


@given(st.floats(0, 359.99), st.floats(-90, 90), st.sampled_from(["hms", ":", " "]))
def test_astropys_sexagesimal_forms_come_back(ra, dec, separator):
    place = SkyCoord(ra, dec, unit="deg")
    first = place.ra.to_string(u.hourangle, sep=separator, precision=4)
    second = place.dec.to_string(sep=separator.replace("h", "d"), precision=3, alwayssign=True)
    source = source_at(f"{first},{second}", "--source")
    assert (source.ra_deg, source.dec_deg) == pytest.approx((ra, dec), abs=1e-5)


@given(st.text("0123456789hdms:+-., °e", max_size=24))
def test_any_text_is_a_position_or_a_clear_error(text):
    try:
        source = source_at(text, "--source")
    except InputError as error:
        assert str(error).startswith("--source: ")
    else:
        assert 0 <= source.ra_deg <= 360 and abs(source.dec_deg) <= 90


@pytest.mark.parametrize("given", ["3C66B", "35.8", "1,2,3", "25:00:00,10", "10,95", "10:61:00,5", 5])
def test_what_is_no_position_is_refused(given):
    with pytest.raises(InputError, match="--source: "):
        source_at(given, "--source")


@pytest.mark.parametrize(
    "text",
    [
        "name,ra,dec,frequency\nA,35.7979167,-0.5083333,6e-8",
        "Target,RA,DEC,log10_freq,freq citation\nA,02h23m11.5s,-00d30m30s,-7.22184875,none",
        "id,Galaxy,RAJ2000,DEJ2000,f_GW (nHz)\n1,A,02 23 11.5,-00 30 30,60",
        "source;ra_hours;dec_deg;frequency_uhz\nA;2,38652778;-0,5083333;0,06",
        "name ra_rad dec_rad log10_fgw\nA 0.62479151 -0.00887209 -7.22184875",
    ],
)
def test_headings_give_the_units(tmp_path, text):
    (source,) = read_sources(table(tmp_path, text + "\n"))
    assert source.name == "A" and source.strain is None
    assert (source.ra_deg, source.dec_deg, 1e9 * source.frequency) == pytest.approx((*PLACE, 60), abs=1e-5)


@pytest.mark.parametrize("columns", ["distance_gpc,z", "distance_gpc,other", "other,redshift"])
def test_the_strain_is_that_of_the_redshifted_chirp_mass(tmp_path, columns):
    distance = Planck18.luminosity_distance(1.5)
    text = f"name,ra,dec,frequency,log10_Mc,{columns}\nA,10,10,1e-8,9.5,{distance.to_value('Gpc')},1.5\n"
    mass = 2.5 * 10**9.5 * u.Msun * G / c**3
    expected = 2 * mass ** (5 / 3) * (np.pi * 1e-8 * u.Hz) ** (2 / 3) * c / distance
    assert read_sources(table(tmp_path, text))[0].strain == pytest.approx(
        expected.to_value(""), rel=1e-3, abs=0
    )


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("name,ra,dec,frequency\nA,10,10,60", "line 2, column frequency: 60 is not between"),
        ("name,ra,dec,frequency,mc\nA,10,10,1e-8,9.5", "column chirp_mass: 9.5"),
        ("name,ra,dec,frequency\nA,10,100,1e-8", "column dec: 100"),
        ("name,ra,dec,frequency\nA,,10,1e-8", "column ra: "),
        ("name,ra,dec,period\nA,10,10,3", "no row has a frequency"),
        ("name,ra,dec,frequency" + "\nA,10,10,1e-8" * 4, "may be hours"),
        ("name,l,b,frequency\nA,10,10,1e-8", "found no header"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, fault):
    with pytest.raises(InputError, match=fault):
        sources_in(table(tmp_path, text + "\n"))


def test_rows_without_a_frequency_or_outside_the_band_are_named(tmp_path):
    path = table(tmp_path, "name,ra,dec,frequency\nA,40,1,1e-9\nB,50,2,\nC,60,3,2e-7\nD,70,4,1e-7\n")
    with pytest.warns(InputWarning) as said:
        assert [source.name for source in sources_in(path)] == ["A", "D"]
    assert [str(each.message).rpartition(": ")[2] for each in said] == ["B", "C (200 nHz)"]
    with pytest.warns(InputWarning, match="outside the band"):
        assert [source.frequency for source in sources_in(path, 5e-9)] == [1e-9, 5e-9, 1e-7]
    with pytest.raises(InputError, match="every row"):
        sources_in(table(tmp_path, "name,ra,dec,frequency\nA,40,1,1e-9\n"), 5e-9)


def test_a_frequency_that_is_given_apart_also_gives_the_strain(tmp_path):
    apart = sources_in(table(tmp_path, "name,ra,dec,mc,z\nA,40,1,1e9,0.1\n"), 5e-9)
    assert (
        apart == sources_in(table(tmp_path, "name,ra,dec,mc,z,freq\nA,40,1,1e9,0.1,5e-9\n"))
        and apart[0].strain
    )


def test_nanogravs_candidates_are_read_as_shipped(releases):
    sources = {each.name: each for each in read_sources(releases / "ng15_published/all_targets_info.csv")}
    assert len(sources) == 127 and [name for name in sources if not sources[name].frequency] == ["NGC_3115"]
    assert sources["MDC"].ra_deg == 191  # the one that is written in degrees
    assert (sources["3C66B"].ra_deg, 1e9 * sources["3C66B"].frequency) == pytest.approx(
        (35.798, 60.4), abs=1e-3
    )


def test_a_pulsars_right_ascension_in_degrees_is_not_taken_for_hours(tmp_path):
    text = "name,raj,decj,rms_us,span_yr,n_toas\nA,19d30m00s,+10d00m00s,1,10,100\n"
    x, y, _ = read_table(table(tmp_path, text))[0].position
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(19.5)
