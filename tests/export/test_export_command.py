"""What `export` chooses and writes, and what it refuses."""

import hashlib
import json
import shlex
from dataclasses import replace

import numpy as np
import pyarrow.feather
import pytest
from arrays import uneven_array
from commands import HEADER, array_of, ranked, refusal, run
from export_runs import manifest, script_of
from hypothesis import given
from hypothesis import strategies as st
from release_files import (
    NAME,
    PAR,
    enterprise_pulsar,
    tim_text,
    toa_lines,
    write_feather,
    write_hdf5,
    write_pair,
)
from timed import timed_array

import ptaselect
from ptaselect.inference.fit import posterior
from ptaselect.model.sky import unit_vector
from ptaselect.store.export import folder as writing
from ptaselect.store.export.layout import stems

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")

NOISE = {
    "A_efac": 1.5,
    "A_log10_t2equad": -6.0,
    "B_efac": 1.0,
    "B_log10_tnequad": -7.0,
    "B_log10_ecorr": -6.5,
}


def table_of(file):
    table = pyarrow.feather.read_table(file)
    columns = {name: np.array(table[name].to_pylist()) for name in table.column_names}
    return columns, json.loads(table.schema.metadata[b"json"])


def observed(wide=1.0, outlier=0.0, **changes):
    """With `NOISE`, but backend A scatters `wide` times as much."""
    pulsar, rng = enterprise_pulsar(noise=NOISE, visits=200, **changes), np.random.default_rng(1)
    is_a = pulsar.backend_flags == "A"
    level = np.where(is_a, wide * 1.5 * np.hypot(pulsar.toaerrs, 1e-6), np.hypot(pulsar.toaerrs, 1e-7))
    pulsar.residuals = level * rng.normal(size=600) + ~is_a * np.repeat(10**-6.5 * rng.normal(size=200), 3)
    pulsar.residuals[4] += outlier * level[4]
    return pulsar


@pytest.fixture
def table(tmp_path):
    return array_of(tmp_path / "array.csv", [f"P{index}" for index in range(6)])


def test_it_exports_what_rank_chooses_and_says_how(table, tmp_path):
    options = ["--size", "3", "--method", "chimera", "--exclude", "P0", "--gamma", "4.0"]
    out, again = tmp_path / "out", tmp_path / "again"
    assert run("export", table, *options, "-o", out).exit_code == 0
    about, readme = manifest(out), (out / "README.md").read_text()
    assert list(about["pulsars"]) == [each["name"] for each in ranked(table, *options)]
    assert f"{hashlib.sha256(table.read_bytes()).hexdigest()}  {table}" in readme
    assert "`chimera`. 3 of 5 pulsars" in readme and ptaselect.__version__ in readme and "Speri" in readme
    assert about["ln_likelihood"] is None and "no real residuals" in readme and not (out / "chain").exists()
    assert run(*shlex.split(about["command"])[1:-1], again).exit_code == 0
    assert (again / "noise.json").read_bytes() == (out / "noise.json").read_bytes()
    back = ptaselect.forecast(out)
    alone = ptaselect.Array(table, gamma=4).subset(list(about["pulsars"])).forecast()
    assert back.ln_ratio_curn == pytest.approx(alone.ln_ratio_curn)


def test_a_subset_remembers_its_ranking(tmp_path):
    array = ptaselect.Array(uneven_array(5))
    folder = array.subset(best := array.rank(size=3)).export(tmp_path / "out")
    assert set(manifest(folder)["pulsars"]) == set(best.names)
    assert "3 of 5 pulsars" in (folder / "README.md").read_text()


def test_bad_requests_are_refused_and_leave_nothing(table, tmp_path, monkeypatch):
    (old := tmp_path / "old").mkdir()
    out = tmp_path / "out"
    assert "never overwritten" in refusal("export", table, "-o", old)
    assert "does not exist" in refusal("export", table, "-o", out / "deeper")
    assert "--size is for a ranking" in refusal("export", table, "--pulsars", "P1,P2", "--size", 2, "-o", out)
    assert "no pulsar is named" in refusal("export", table, "--pulsars", "P1,Q", "-o", out)
    assert "no residuals" in refusal("export", table, "--red-noise", "fit", "-o", out)

    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(writing, "_readme", full)
        assert "not written: No space" in refusal("export", table, "-o", out)
    assert sorted(tmp_path.rglob("*")) == [table, old]
    assert "--years has no effect" in run("export", table, "--years", 2, "-o", out).stderr


def test_names_stay_text(tmp_path):
    names = ["../up", "a'\"; import os #", "A b", "a_B", "<b>```{{ 1 + 1 }}", ".hidden"]
    pulsars = [replace(p, name=name) for p, name in zip(uneven_array(6), names, strict=True)]
    folder = ptaselect.Array(pulsars).export(tmp_path / "out")
    assert list(tmp_path.iterdir()) == [folder] and len(list(folder.glob("pulsars/[!.]*.feather"))) == 6
    assert sorted(ptaselect.Array(folder).names) == sorted(names)
    readme = (folder / "README.md").read_text()
    assert readme.count("```") == 4 and "{{ 1 + 1 }}" in readme and "\\<b>" in readme
    assert script_of(folder).build("hd").pulsars == names


@given(
    st.lists(
        st.text("aA._-/\\ \n\0é*", max_size=4) | st.sampled_from(["a", "A", "a_2", "..", "-r"]), max_size=8
    )
)
def test_file_names_are_plain_and_distinct(names):
    found = stems(names)
    assert len({stem.lower() for stem in found}) == len(names)
    assert all(stem.isascii() and stem[0] not in ".-" and not set(stem) & set("/\\ \n\0") for stem in found)


def test_the_files_hold_the_mended_data_with_their_own_errors_and_flags(tmp_path):
    pulsar = observed(
        wide=3, outlier=40, stoas=np.arange(600.0), pdist=(1.1, 0.2), fitpars=["F1", "F0", "Offset"]
    )
    pulsar.flags, pulsar.planetssb = (
        {"chan": np.arange(600).astype(str)},
        np.arange(600.0 * 54).reshape(-1, 9, 6),
    )
    folder = ptaselect.Array(pulsar, red_noise="total").export(tmp_path / "out")
    (columns, about), kept = table_of(folder / f"pulsars/{NAME}.feather"), np.arange(600) != 4
    for key in ("toas", "toaerrs", "residuals", "stoas", "backend_flags"):
        assert (columns[key] == getattr(pulsar, key)[kept]).all()
    assert (columns["flags_chan"] == pulsar.flags["chan"][kept]).all()
    assert (columns["planetssb_4_2"] == pulsar.planetssb[kept, 4, 2]).all()
    assert (about["pdist"], about["fitpars"]) == ([1.1, 0.2], pulsar.fitpars)
    noise = {key.removeprefix(f"{NAME}_"): value for key, value in about["noisedict"].items()}
    assert [noise[key] for key in NOISE if key[0] == "B"] == pytest.approx([1, -7, -6.5])
    level = noise["A_efac"] * np.hypot(1.2e-6, 10 ** noise["A_log10_t2equad"])
    assert level == pytest.approx(3 * 1.5 * np.hypot(1.2e-6, 1e-6), rel=0.15)
    assert {each["action"] for each in manifest(folder)["problems"]} == {"TOAs left out", "backend refitted"}
    enterprise = pytest.importorskip("enterprise.pulsar")
    assert enterprise.Pulsar(str(folder / f"pulsars/{NAME}.feather")).planetssb.shape == (599, 9, 6)


def test_mended_data_are_not_mended_again_but_kept_ones_are(tmp_path):
    """Among many TOAs this one is no outlier, but in its own pulsar it is."""
    others = [enterprise_pulsar("J0000+0000", visits=30_000, pos=np.array([0.9999995, 0.001, 0]))]
    pulsar = observed()
    pulsar.residuals[4] = 5.2 * pulsar.toaerrs[4]
    assert [len(ptaselect.Array(each).problems) for each in (pulsar, [pulsar, *others])] == [1, 0]
    for choice, count in (("mend", 600), ("keep", 599)):
        array = ptaselect.Array([pulsar, *others], red_noise="total", bad_data=choice)
        assert ptaselect.load(array.export(tmp_path / choice, NAME))[0].n_toas == count


def test_a_fits_dictionary_holds_the_refitted_backends(tmp_path, monkeypatch):
    monkeypatch.setattr(posterior, "MOST_SWEEPS", 32)
    array, file = ptaselect.Array(pulsar := observed(wide=3, outlier=40)), tmp_path / "noise.json"
    with pytest.warns(ptaselect.InputWarning, match="cannot hold all the mending"):
        values = array.fit(log10_amplitude=-15, gamma=4).noise_dictionary()
    file.write_text(json.dumps(values))
    assert f"{NAME}_A_efac" in values and f"{NAME}_B_efac" not in values
    (back,), (mended,) = ptaselect.load(pulsar, noise=file, bad_data="keep"), array.pulsars
    np.testing.assert_allclose(np.delete(back.white_variance, 4), mended.white_variance, rtol=1e-6)


def test_an_event_is_named_and_a_b1950_position_is_given_in_j2000(tmp_path):
    dip = {"dmexp_log10_Amp": -6, "dmexp_t0": 56000, "dmexp_log10_tau": 2, "efac": 1}
    old = enterprise_pulsar("B1855+09", noise=dip, pos=unit_vector(283.807, 9.654))
    file = write_feather(tmp_path / "old.feather", old)
    folder = ptaselect.Array(file).export(tmp_path / "out")
    about = table_of(folder / "pulsars/B1855+09.feather")[1]
    assert np.degrees([about["phi"], np.pi / 2 - about["theta"]]) == pytest.approx([284.40, 9.72], abs=0.01)
    assert "B1855+09 (exponential dip dmexp: -1e-06 s" in (folder / "README.md").read_text()


def test_a_file_that_changed_since_it_was_read_gives_no_flags(tmp_path):
    array = ptaselect.Array(file := write_hdf5(tmp_path / "a.hdf5", enterprise_pulsar()))
    assert "flags_f" in table_of(array.export(tmp_path / "a") / f"pulsars/{NAME}.feather")[0]
    write_hdf5(file, enterprise_pulsar(toaerrs=np.full(300, 1e-6)))
    assert "flags_f" not in table_of(array.export(tmp_path / "b") / f"pulsars/{NAME}.feather")[0]
    assert "lack their flags" in (tmp_path / "b/README.md").read_text()


def test_par_and_tim_files_are_copied_with_what_they_include(tmp_path, monkeypatch):
    monkeypatch.setattr("ptaselect.readers.releases.timing.packages.installed", lambda choice: [])
    release, lines = tmp_path / "release", toa_lines()
    write_pair(release / "one", tim=tim_text(lines[:10], "INCLUDE ../parts/a.tim"))
    write_pair(release / "other", PAR.replace(NAME, "J1909-3745"), stem="J1909-3745")
    for name, text in {
        "parts/a.tim": tim_text(lines[10:20], "INCLUDE deeper/b.tim"),
        "parts/deeper/b.tim": tim_text(lines[20:]),
        "clock/pks2gps.clk": "# UTC(PKS) UTC(GPS)\n50000 0\n60000 0\n",
    }.items():
        (release / name).parent.mkdir(parents=True, exist_ok=True)
        (release / name).write_text(text)
    folder = ptaselect.Array(release).export(tmp_path / "out", NAME)
    copies = {file.relative_to(folder / "partim") for file in (folder / "partim").rglob("*.*")}
    assert copies == {f.relative_to(release) for f in release.rglob("*.*") if f.parent.name != "other"}
    assert all((folder / "partim" / file).read_bytes() == (release / file).read_bytes() for file in copies)
    assert [ptaselect.load(each)[0].n_toas for each in (folder, folder / "partim")] == [40, 40]
    columns = table_of(folder / f"pulsars/{NAME}.feather")[0]
    assert columns["flags_snr"].tolist() == [str(10 + index) for index in range(40)]
    assert not columns["residuals"].any() and np.isnan(columns["sunssb_0"]).all()


def test_data_without_residuals_lie_beside_the_others(tmp_path):
    timed = timed_array(3)
    later = [replace(p, toas=p.toas + 6e8, residuals=None) for p in timed[1:]]
    array = ptaselect.Array({"a": timed[:2], "b": later}, combine=True, red_noise="total", bad_data="keep")
    with pytest.warns(ptaselect.InputWarning, match="in no model: P1:b, P2:b"):
        about = manifest(folder := array.export(tmp_path / "out"))
    assert (list(about["pulsars"]), list(about["without_residuals"])) == (["P0", "P1"], ["P1", "P2"])
    assert ptaselect.measure(folder, bad_data="keep").snr == pytest.approx(array.measure().snr, abs=1e-6)
    assert [pulsar.n_toas for pulsar in ptaselect.load(folder / "without_residuals")] == [120, 120]
    chosen = manifest(array.export(tmp_path / "sets", "P0,P1:a"))
    assert (list(chosen["pulsars"]), chosen["without_residuals"]) == (["P0", "P1"], {})


def test_reading_an_export(table, tmp_path):
    folder = ptaselect.Array(table).export(tmp_path / "out")
    with pytest.warns(ptaselect.InputWarning, match="which is an export"):
        assert len(ptaselect.load(tmp_path)) == 6
    assert "exported with its noise" in refusal("rank", folder, "--noise", folder / "noise.json")
    whole = pyarrow.feather.read_table(file := folder / "pulsars/P0.feather")
    pyarrow.feather.write_feather(whole.drop_columns("freqs"), file)
    assert "not a readable exported feather" in refusal("rank", folder)
    assert len(ranked(folder, "--skip-unreadable")) == 5


def test_the_command_in_the_readme_repeats_a_call_in_python(table, tmp_path):
    (sources := tmp_path / "sources.csv").write_text("name,ra,dec\nA,30.5,-20\nB,200,10\n")
    (new := tmp_path / "new.csv").write_text(HEADER + "N,10,10,0.01,1,50\n")
    array = ptaselect.Array({"a": table}, combine=True, skip_unreadable=True)
    for index, options in enumerate(
        [
            {"method": "cgw", "source": (30.5, -20), "frequency": 1e-8, "size": 2},
            {"method": "cgw", "sources": sources, "frequency": 1e-8, "size": 2},
            {"by": "data-set", "start": ["P4:a"], "years": 5, "candidates": new, "size": 4},
        ]
    ):
        about = manifest(array.export(tmp_path / f"first{index}", **options))
        assert set(about["pulsars"]) == {p.name for p in array.rank(**options).pulsars} - {"N"}
        assert (str(sources) in about["sha256"]) == ("sources" in options)
        again = tmp_path / f"again{index}"
        assert run(*shlex.split(about["command"])[1:-1], again).exit_code == 0
        assert manifest(again)["pulsars"] == about["pulsars"]
