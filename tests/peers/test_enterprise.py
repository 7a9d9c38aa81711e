"""Our likelihood and evidence against enterprise's. `pytest -rP` shows the measured differences."""

import os
from dataclasses import replace

import numpy as np
import pytest
from arrays import intricate_pulsar, observed_array, uneven_array, white_array

from ptaselect.errors import InputError
from ptaselect.readers.options import ReadOptions
from ptaselect.study import backends

try:
    backends.require("native", "enterprise", "dynesty")
except InputError as absent:
    if os.environ.get("PTASELECT_REQUIRE_ENTERPRISE") == "1":
        raise
    pytest.skip(str(absent), allow_module_level=True)

from enterprise.pulsar import FeatherPulsar
from enterprise.signals import gp_bases, gp_signals, parameter, selections, signal_base, utils, white_signals

from ptaselect.inference.evidence import dynesty
from ptaselect.inference.evidence.native import NativeEvidence
from ptaselect.inference.likelihood import enterprise
from ptaselect.inference.likelihood.hypotheses import HYPOTHESES, Prior
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.compression import compress, compress_residuals
from ptaselect.model.red_noise import less_background
from ptaselect.model.sky import unit_vector
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.releases.assembly import read_releases
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.errors.InputWarning")

#: Red noise, DM noise and scattering in EPTA DR2. ECORR, with and without red noise, in NANOGrav.
RELEASES = {
    "epta_dr2": ("J0030+0451", "J0613-0200", "J1600-3053", "J1909-3744"),
    "ng15/feather": ("B1855+09", "J0557+1551", "J1751-2857"),
}


@pytest.fixture
def exact_overlaps(monkeypatch):
    """Monopole and dipole without the 1e-5 that enterprise adds to their diagonals."""
    monkeypatch.setitem(enterprise.OVERLAP_REDUCTIONS, "monopole", parameter.function(lambda pos1, pos2: 1.0))
    monkeypatch.setitem(
        enterprise.OVERLAP_REDUCTIONS, "dipole", parameter.function(lambda pos1, pos2: pos1 @ pos2)
    )


def points_for(hypothesis):
    """From far below the noise to well above the paper's background."""
    unit = np.random.default_rng(0).random((12, len(HYPOTHESES[hypothesis]), 2))
    return Prior(log10_A=(-16, -13.5), gamma=(1, 6)).from_unit(unit)


def simulated(pulsars):
    return [rows[0] for rows in simulate(pulsars, Injection(), [np.random.default_rng(0)])]


def compressed(pulsars, residuals, n_frequencies=14):
    array = compress(pulsars, n_frequencies)
    return array, compress_residuals(pulsars, array, [row[None] for row in residuals])[0]


def assert_agree(ours, theirs, hypothesis):
    points = points_for(hypothesis)
    found, expected = ours(points), theirs(points)
    print(f"largest difference {np.abs(found - expected).max():.1e} over a range of {np.ptp(expected):.0f}")
    assert np.ptp(expected) > 1
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4)


def awkward_array(count):
    """Two pulsars in one place, TOAs out of order, and a degenerate timing model."""
    first, second, *rest = observed_array(count)
    order = np.random.default_rng(0).permutation(first.n_toas)
    columns = {
        name: getattr(first, name)[order] for name in ("toas", "white_variance", "radio_mhz", "design")
    }
    first = replace(first, **columns, ecorr=replace(first.ecorr, epoch=first.ecorr.epoch[order]))
    design = np.hstack([second.design, second.design[:, :1], 0 * second.design[:, :1]])
    return [first, replace(second, position=first.position, design=design), *rest]


def intricate_array(count):
    return [
        replace(intricate_pulsar(seed, wideband=seed == 1), name=f"P{seed}") for seed in range(count // 2)
    ]


def excess_array(count):
    """Red noise that is no power law, since a background was taken out of it."""
    return [less_background(pulsar, PowerLaw(-14, 5)) for pulsar in observed_array(count // 2)]


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
@pytest.mark.parametrize(
    "make", [white_array, uneven_array, observed_array, awkward_array, intricate_array, excess_array]
)
@pytest.mark.usefixtures("exact_overlaps")
def test_likelihood_of_simulated_arrays(make, hypothesis):
    pulsars = make(6)
    residuals = simulated(pulsars)
    array, coefficients = compressed(pulsars, residuals)
    theirs = enterprise.log_likelihood(pulsars, residuals, hypothesis, array.frequencies)
    assert_agree(log_likelihood(array, coefficients, hypothesis), theirs, hypothesis)


@pytest.mark.parametrize("members", [[3], [4, 0, 2]])
@pytest.mark.parametrize("hypothesis", HYPOTHESES)
@pytest.mark.usefixtures("exact_overlaps")
@pytest.mark.slow
def test_a_subset_keeps_the_whole_arrays_frequencies(hypothesis, members):
    pulsars = uneven_array(6)
    residuals = simulated(pulsars)
    array, coefficients = compressed(pulsars, residuals)
    theirs = enterprise.log_likelihood(
        [pulsars[i] for i in members], [residuals[i] for i in members], hypothesis, array.frequencies
    )
    assert_agree(log_likelihood(array.subset(members), coefficients[members], hypothesis), theirs, hypothesis)


def test_enterprises_own_monopole_and_dipole_leak_a_little_curn():
    pulsars = uneven_array(6)
    residuals = simulated(pulsars)
    array, coefficients = compressed(pulsars, residuals)
    ours = log_likelihood(array, coefficients, "systematics")
    theirs = enterprise.log_likelihood(pulsars, residuals, "systematics", array.frequencies)

    def at_one_slope(points):
        return np.stack([points[:, :, 0], points[:, [0, 0, 0], 1]], axis=-1)

    def with_leak(points):
        points = at_one_slope(points)
        points[:, 0, 0] = np.log10(100 ** points[:, :, 0] @ [1, 1e-5, 1e-5]) / 2
        return ours(points)

    assert_agree(with_leak, lambda points: theirs(at_one_slope(points)), "systematics")


@pytest.fixture(scope="module", params=RELEASES)
def release(request, releases):
    folder = releases / request.param
    files = [next(folder.glob(f"*{name}.feather")) for name in RELEASES[request.param]]
    pulsars = [reading.pulsar for reading in read_releases(files, ReadOptions(dm_convention="temponest"))]
    return files, pulsars, *compressed(pulsars, [pulsar.residuals for pulsar in pulsars])


@pytest.mark.parametrize("hypothesis", HYPOTHESES)
@pytest.mark.usefixtures("exact_overlaps")
def test_likelihood_of_real_pulsars(release, hypothesis):
    _, pulsars, array, coefficients = release
    theirs = enterprise.log_likelihood(pulsars, [p.residuals for p in pulsars], hypothesis, array.frequencies)
    assert_agree(log_likelihood(array, coefficients, hypothesis), theirs, hypothesis)


def published_noise_model(psr):
    """The model that a feather's noise dictionary describes, from enterprise's own parts alone."""
    noise = {key.removeprefix(f"{psr.name}_"): value for key, value in psr.noisedict.items()}
    fixed, by_backend = parameter.Constant, selections.Selection(selections.by_backend)
    model = gp_signals.MarginalizingTimingModel(use_svd=True)
    model += white_signals.MeasurementNoise(fixed(), log10_t2equad=fixed(), selection=by_backend)
    if any(key.endswith("ecorr") for key in noise):
        model += white_signals.EcorrKernelNoise(fixed(), selection=by_backend)
    for name, basis, count in [
        ("red_noise", gp_bases.createfourierdesignmatrix_red, 30),
        ("rn", gp_bases.createfourierdesignmatrix_red, noise.get("red_components")),
        ("dm_gp", gp_bases.createfourierdesignmatrix_dm_tn, noise.get("dm_gp_components")),
        ("cn_4.0_gp", gp_bases.createfourierdesignmatrix_chromatic, noise.get("chrom_components")),
    ]:
        if f"{name}_gamma" in noise:
            # NANOGrav's files hold −γ.
            spectrum = utils.powerlaw(log10_A=noise[f"{name}_log10_A"], gamma=abs(noise[f"{name}_gamma"]))
            model += gp_signals.BasisGP(spectrum, basis(nmodes=count), name=name)
    return model


def test_our_readers_against_enterprise_reading_the_files_itself(release):
    files, _, array, coefficients = release
    psrs = [FeatherPulsar.read_feather(str(file)) for file in files]
    for psr in psrs:
        if psr.name == "B1855+09":  # its file holds the B1950 position, which our reader corrects
            psr.pos = unit_vector(284.40163, 9.72145)
    span = np.ptp(np.concatenate([psr.toas for psr in psrs]))
    spectrum = utils.powerlaw(
        log10_A=parameter.Uniform(-18, -11)("A"), gamma=parameter.Uniform(0, 7)("gamma")
    )
    background = gp_signals.FourierBasisCommonGP(spectrum, utils.hd_orf(), components=14, Tspan=span)
    pta = signal_base.PTA([(published_noise_model(psr) + background)(psr) for psr in psrs])
    pta.set_default_params({key: value for psr in psrs for key, value in psr.noisedict.items()})
    null = pta.get_lnlikelihood({"A": -30.0, "gamma": 0.0})

    def theirs(points):
        return np.array([pta.get_lnlikelihood({"A": a, "gamma": gamma}) - null for a, gamma in points[:, 0]])

    assert_agree(log_likelihood(array, coefficients, "hd"), theirs, "hd")


@pytest.mark.parametrize(
    ("hypothesis", "prior"),
    # Six parameters over the default prior would take dynesty a minute.
    [("hd", Prior()), ("curn", Prior()), ("systematics", Prior(log10_A=(-15.5, -13.5), gamma=(2, 6)))],
)
@pytest.mark.slow
def test_evidence_against_enterprise_with_dynesty(hypothesis, prior):
    pulsars = white_array(3, rms=(5e-7, 1e-6))
    residuals = simulated(pulsars)
    array, coefficients = compressed(pulsars, residuals, n_frequencies=4)
    native, members = NativeEvidence(array, prior, 0.03), np.arange(3)
    ours = {
        "hd": lambda: native.hd(members, [coefficients])[0],
        "curn": lambda: native.curn(members, coefficients),
        "systematics": lambda: native.systematics([members], coefficients, np.random.default_rng(0))[0],
    }[hypothesis]()
    likelihood = enterprise.log_likelihood(pulsars, residuals, hypothesis, array.frequencies)
    theirs = dynesty.integrate(likelihood, len(HYPOTHESES[hypothesis]), prior, np.random.default_rng(1))
    print(ours, theirs)
    assert ours.log_z == pytest.approx(theirs.log_z, abs=3 * np.hypot(ours.error, theirs.error))
