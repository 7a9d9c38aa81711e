"""The likelihood with free red noise against enterprise's. `pytest -rP` shows the differences."""

from dataclasses import replace

import numpy as np
import pytest
from peers.test_enterprise import published_noise_model  # skips this file too where enterprise is absent
from timed import timed_array

# isort: split
from enterprise.pulsar import FeatherPulsar
from enterprise.signals import gp_signals, parameter, signal_base, utils

from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.inference.fit.model import CHAINS, Model
from ptaselect.inference.fit.projection import project
from ptaselect.inference.likelihood import enterprise
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.releases.assembly import read_releases

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.errors.InputWarning")

#: With red noise alone, with DM noise too, and with no stated red noise.
EPTA = ("J0030+0451", "J1738+0333", "J1911+1347")


@pytest.fixture(scope="module", params=["synthetic", "epta_dr2"])
def both(request):
    """Our pulsars, and enterprise's with their fixed noise. It reads the real ones itself."""
    if request.param == "synthetic":
        pulsars = timed_array(4)
        fixed = [replace(p, processes=tuple(q for q in p.processes if q.name != "red")) for p in pulsars]
        psrs = [enterprise._feather_pulsar(index, p, p.residuals) for index, p in enumerate(fixed)]
        return pulsars, psrs, list(map(enterprise._noise_model, fixed))
    folder = request.getfixturevalue("releases") / request.param
    files = [next(folder.glob(f"*{name}.feather")) for name in EPTA]
    pulsars = [reading.pulsar for reading in read_releases(files, ReadOptions(dm_convention="temponest"))]
    psrs = [FeatherPulsar.read_feather(str(file)) for file in files]
    for psr in psrs:
        psr.noisedict = {key: value for key, value in psr.noisedict.items() if "_rn_" not in key}
    return pulsars, psrs, list(map(published_noise_model, psrs))


def ours(pulsars, draws, correlation):
    """As the chains compute it for CURN, and with the ratio that the Bayes factor uses for Hellings-Downs."""
    basis = Basis.of(pulsars)
    model = Model([project(pulsar, basis) for pulsar in pulsars], basis, Prior())
    values = np.einsum("kak->ak", model.log_likelihoods(draws.swapaxes(0, 1)[:-1], draws[:, -1]))
    overlap = distinct_overlap(model.positions, correlation)
    return values.sum(axis=0) + [Whitened.at(model, draw).log_ratio(overlap)[0] for draw in draws]


def theirs(psrs, fixed, draws, correlation):
    def spectrum(*names):
        free = parameter.Uniform(-20, 7)  # the likelihood never consults a prior
        log10_A, gamma = map(free, names) if names else (free, free)
        return utils.powerlaw(log10_A=log10_A, gamma=gamma)

    span, common = np.ptp(np.concatenate([psr.toas for psr in psrs])), spectrum("gw_log10_A", "gw_gamma")
    signals = gp_signals.FourierBasisGP(spectrum(), components=30, Tspan=span, name="own") + (
        gp_signals.FourierBasisGP(common, components=14, Tspan=span, name="gw")
        if correlation == "curn"
        else gp_signals.FourierBasisCommonGP(common, utils.hd_orf(), components=14, Tspan=span, name="gw")
    )
    pta = signal_base.PTA([(noise + signals)(psr) for psr, noise in zip(psrs, fixed, strict=True)])
    pta.set_default_params({k: v for psr in psrs for k, v in getattr(psr, "noisedict", {}).items()})
    owners = [*(f"{psr.name}_own" for psr in psrs), "gw"]
    names = [f"{owner}_{name}" for owner in owners for name in ("log10_A", "gamma")]
    return np.array([pta.get_lnlikelihood(dict(zip(names, draw.ravel(), strict=True))) for draw in draws])


def test_the_likelihood_with_free_red_noise_is_enterprises(both):
    """Only differences between points count, so one constant serves CURN and Hellings-Downs."""
    pulsars, psrs, fixed = both
    draws = Prior((-16, -12), (0, 7)).from_unit(np.random.default_rng(0).random((CHAINS, len(psrs) + 1, 2)))
    found = np.array([ours(pulsars, draws, correlation) for correlation in ("curn", "hd")])
    expected = np.array([theirs(psrs, fixed, draws, correlation) for correlation in ("curn", "hd")])
    misses = found - expected - (found - expected)[0, 0]
    print(f"largest differences {abs(misses).max(axis=1)} over a range of {np.ptp(expected):.0f}")
    assert np.ptp(expected[0]) > 10 and abs(expected[1] - expected[0]).max() > 0.1
    np.testing.assert_allclose(misses, 0, atol=1e-4)
