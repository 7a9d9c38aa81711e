"""The forms in which NANOGrav, la_forge and `ptaselect fit` store samples."""

import json
import pickle
import warnings
from dataclasses import replace

import h5py
import numpy as np
import pytest
from arrays import observed_array
from astropy.table import Table
from commands import array_of, refusal, run
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ptaselect.errors import InputError, InputWarning
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.chains import read_runs
from ptaselect.readers.noise.sampled import sampled_noise
from ptaselect.store.result_files import Result, write_result

TRAILING = ["lnpost", "lnlike", "chain_accept", "pt_chain_accept"]
FIT = {"seed": 0, "span": 5e8, "red_frequencies": 17}


def matrix(samples):
    return np.array([[*row, 1e5, 1e5, 0.3, 1] for row in zip(*samples.values(), strict=True)])


def text_chain(folder, samples, prefix="", names="pars.txt", models=None):
    if names.endswith(".npy"):
        np.save(folder / f"{prefix}{names}", list(samples))
    else:
        (folder / f"{prefix}{names}").write_text("\n".join(samples) + "\n")
    np.savetxt(folder / f"{prefix}chain_1.txt", matrix(samples))
    if models:
        (folder / f"{prefix}model_params.json").write_text(json.dumps(models))
    return folder


def fits_chain(folder, samples, models=None):
    Table(samples).write(folder / "chain.fits")
    if models:
        (folder / "model_params.json").write_text(json.dumps(models))
    return folder


def core(folder, samples, models=None, burn=None):
    """With the datasets of la_forge's `Core.save`."""
    with h5py.File(folder / "run.core", "w") as file:
        file.create_dataset("params", data=[*samples, *TRAILING], dtype=h5py.string_dtype())
        file.create_dataset("chain", data=matrix(samples), compression="gzip")
        file["metadata/burn"] = len(file["chain"]) // 4 if burn is None else burn
        for model, names in (models or {}).items():
            file.create_dataset(f"param_dict/{model}", data=names, dtype=h5py.string_dtype())
    return folder / "run.core"


def fit(folder, samples, stage="fit", **changes):
    draws = {name: np.array(values, float) for name, values in samples.items()}
    write_result(folder / "fit.h5", Result(stage, FIT | changes, {"draws": draws}))
    return folder / "fit.h5"


CHAINS = {
    "NANOGrav": lambda folder, samples, **more: text_chain(folder, samples, "J1713+0747.nb.", **more),
    "pars.npy": lambda folder, samples, **more: text_chain(folder, samples, names="pars.npy", **more),
    "params.txt": lambda folder, samples, **more: text_chain(folder, samples, names="params.txt", **more),
    "FITS": fits_chain,
    "core": core,
}
RAMP = {"gw_gamma": np.arange(100.0), "gw_log10_A": -np.arange(100.0)}


@pytest.mark.parametrize("write", [*CHAINS.values(), fit], ids=[*CHAINS, "fit"])
@settings(max_examples=6)
@given(arrays(float, st.tuples(st.just(2), st.integers(1, 9)), elements=st.floats(-1e30, 1e30)))
def test_samples_round_trip(tmp_path_factory, write, values):
    samples = dict(zip(["J1713+0747_red_noise_gamma", "gw_log10_A"], values, strict=True))
    (read,) = read_runs([write(tmp_path_factory.mktemp("run"), samples)], values.shape[1], 0)
    assert np.array_equal([read.values(name) for name in samples], values)
    assert read.parameters == (FIT if write is fit else {})


@pytest.mark.parametrize("form", CHAINS)
def test_a_chain_loses_a_quarter_unless_the_user_says_otherwise(tmp_path, form):
    CHAINS[form](tmp_path, RAMP)
    drawn = [list(read_runs([tmp_path], 5, burn)[0].values("gw_gamma")) for burn in (None, 0.9)]
    assert drawn == [[32, 47, 62, 77, 92], [91, 93, 95, 97, 99]]


def test_a_core_keeps_its_own_burn_in_and_a_fit_has_none(tmp_path):
    runs = read_runs([core(tmp_path, RAMP, burn=60), fit(tmp_path, RAMP)], 2)
    assert [list(samples.values("gw_gamma")) for samples in runs] == [[70, 90], [25, 75]]


def test_nanograv_s_folder_has_a_run_for_each_pulsar(tmp_path):
    for name, gamma in [("J1713+0747", 3), ("J1713+0747ao", 4), ("B1855+09", 5)]:
        text_chain(tmp_path, {f"{name[:10]}_red_noise_gamma": [gamma]}, f"{name}.nb.")

    def gammas(path):
        return [samples.values(samples.columns[0])[0] for samples in read_runs([path], 1)]

    with pytest.warns(InputWarning, match="passed over J1713.0747ao.nb.chain_1.txt"):
        assert gammas(tmp_path) == [5, 3]
    assert (
        gammas(tmp_path / "J1713+0747ao.nb.pars.txt")
        == gammas(tmp_path / "J1713+0747ao.nb.chain_1.txt")
        == [4]
    )
    with pytest.raises(InputError, match="heated"):
        gammas(tmp_path / "B1855+09.nb.chain_2.5.txt")


def test_names_may_include_the_sampler_s_columns_or_the_chain_lack_them(tmp_path):
    text_chain(tmp_path, RAMP)
    (tmp_path / "pars.txt").write_text("\n".join([*RAMP, *TRAILING]))
    assert list(read_runs([tmp_path], 1, 0)[0].values("gw_log10_A")) == [-50]
    text_chain(tmp_path, RAMP)
    np.savetxt(tmp_path / "chain_1.txt", matrix(RAMP)[:, :2])
    with pytest.warns(InputWarning, match="lacks the sampler's last four"):
        assert list(read_runs([tmp_path], 1, 0)[0].values("gw_log10_A")) == [-50]


@pytest.mark.parametrize("form", CHAINS)
def test_a_hypermodel_gives_its_favoured_model_and_no_prior(tmp_path, form):
    """Model 1 holds three rows in four. There `crn_log10_A` roams, as `gw_log10_A` does in model 0."""
    samples = {"crn_log10_A": [-14.0, -11, -18, -12] * 9, "gw_log10_A": [-11.0, -15, -15, -15] * 9}
    samples["nmodel"] = [0.4, 0.6, 1.4, 1.0] * 9
    path = CHAINS[form](tmp_path, samples, models={0: ["crn_log10_A"], 1: ["gw_log10_A"]})
    with pytest.warns(InputWarning, match=r"model 1, with 75% of the samples; not crn_log10_A"):
        (read,) = read_runs([path], 20, 0)
    assert list(read.values("gw_log10_A")) == [-15] * 20 and "crn_log10_A" not in read.columns


def test_a_hypermodel_without_its_list_is_not_used_in_silence(tmp_path):
    samples = {"gw_log10_A": [-17.8, -11.6, -15.9, -13.1], "nmodel": [0.1, -0.3, 0.2, -0.1]}
    options = ("rank", array_of(tmp_path / "t.csv", "ABC"), "--size", 2, "--burn", 0, "--posterior", tmp_path)
    text_chain(tmp_path, samples)
    assert "only another model has follows its prior" in run(*options).stderr
    for models, message in [
        ({0: ["gw_gamma"]}, "does not fit"),
        ({1: []}, "does not fit"),
        ([1], "not like"),
    ]:
        text_chain(tmp_path, samples, models=models)
        assert message in refusal(*options)


@pytest.mark.parametrize("stated", [None, "temponest"])
def test_a_fit_s_red_noise_is_on_its_own_frequencies_and_its_dm_is_enterprise_s(tmp_path, stated):
    pulsars = observed_array(2)
    pulsars[1] = replace(pulsars[1], processes=())
    samples = {
        f"P{i}_red_noise_{key}": [value] for i in (0, 1) for key, value in [("log10_A", -14), ("gamma", 3)]
    }
    samples |= {"P0_dm_gp_log10_A": [-11.5], "P0_dm_gp_gamma": [2], "gw_log10_A": [-14.2], "gw_gamma": [4]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        noise = sampled_noise(read_runs([fit(tmp_path, samples)], 1), pulsars, stated, {})
    drawn, background = noise.draw(0, PowerLaw(-15, 1))
    first, second = ({process.name: process for process in pulsar.processes} for pulsar in drawn)
    for red in first["red"], second["red"]:
        assert (red.spectrum, red.span, red.n_frequencies) == (PowerLaw(-14, 3), 5e8, 17)
    assert (first["dm"].spectrum, first["dm"].span, first["dm"].n_frequencies) == (
        PowerLaw(-11.5, 2),
        None,
        20,
    )
    assert background == PowerLaw(-14.2, 4)
    assert ["was not used for a fit" in str(w.message) for w in caught] == [True] * bool(stated)


class Touch:
    """Makes a file when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_pickles_are_never_loaded(tmp_path):
    trap = Touch(tmp_path / "loaded")
    (tmp_path / "old.core").write_bytes(pickle.dumps(trap))
    text_chain(tmp_path, RAMP, names="pars.npy")
    np.save(tmp_path / "pars.npy", np.array([trap]))
    for name in ("old.core", "chain_1.txt"):
        with pytest.raises(InputError, match="can run code"):
            read_runs([tmp_path / name], 1)
    assert not trap.path.exists()


@pytest.mark.parametrize(
    ("name", "dataset", "message"),
    [
        ("chain", {"shape": (10, 10**5)}, "limit of 10,000 parameters"),
        ("chain", {"shape": (10**11, 6), "chunks": (10, 6)}, "limit of 100 GB"),
        ("chain", {"shape": (10**8, 6), "chunks": (5 * 10**7, 6)}, "limit of 1 GB"),
        ("chain", {"shape": (10, 7)}, "7 columns for 6 names"),
        ("chain", {"shape": (10, 6)}, "burn-in leaves none"),
        ("chain", {"shape": (10, 6, 2)}, "damaged"),
        ("chain", {"shape": (99, 6), "external": "other.bin"}, "other files"),
        ("draws/gw_gamma", {"shape": (10**9,), "chunks": (10,)}, "limit of 1 GB"),
        ("draws/gw_gamma", {"shape": (3,)}, "damaged"),
    ],
)
def test_an_oversized_or_unsound_hdf5_file_gets_one_line(tmp_path, name, dataset, message):
    path = (core if name == "chain" else fit)(tmp_path, RAMP)
    with h5py.File(path, "a") as file:
        del file[name]
        file.create_dataset(name, dtype=float, **dataset)
    with pytest.raises(InputError, match=message):
        read_runs([path], 1)


def test_a_link_to_another_file_is_not_followed(tmp_path):
    other = core(tmp_path, RAMP).rename(tmp_path / "other.core")
    with h5py.File(core(tmp_path, RAMP), "a") as file:
        del file["chain"]
        file["chain"] = h5py.ExternalLink(str(other), "chain")
    with pytest.raises(InputError, match="damaged or incomplete"):
        read_runs([tmp_path / "run.core"], 1)


def test_other_results_are_refused(tmp_path):
    for changes, message in [({"stage": "ranking"}, "neither a core"), ({"span": -1}, "impossible")]:
        with pytest.raises(InputError, match=message):
            read_runs([fit(tmp_path, RAMP, **changes)], 1)


def test_oversized_names_and_fits_chains_are_refused(tmp_path, monkeypatch):
    with (text_chain(tmp_path, RAMP, names="pars.npy") / "pars.npy").open("ab") as file:
        file.truncate(10_000_001)
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_runs([tmp_path], 1)
    monkeypatch.setattr("ptaselect.readers.runs.tables.MAX_FITS_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_runs([fits_chain(tmp_path, RAMP) / "chain.fits"], 1)


@pytest.mark.parametrize(("write", "name"), [(core, "run.core"), (fit, "fit.h5"), (fits_chain, "chain.fits")])
def test_a_file_that_is_cut_short_gets_one_line(tmp_path, write, name):
    write(tmp_path, RAMP)
    content = (tmp_path / name).read_bytes()
    for share in (0.01, 0.4, 0.8):
        (tmp_path / name).write_bytes(content[: int(share * len(content))])
        with pytest.raises(InputError, match=rf"^[^\n]*{name}: [^\n]*$"):
            read_runs([tmp_path / name], 5)
