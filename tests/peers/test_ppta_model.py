"""PPTA DR3's noise against enterprise's signals, put together as Reardon et al. (2023) describe."""

import json

import numpy as np
import pytest
from release_files import read_one

from ptaselect.readers.releases.partim.pulsar import read_par_tim

pytest.importorskip("enterprise")
from astropy import coordinates, time, units
from enterprise.pulsar import FeatherPulsar
from enterprise.signals import gp_bases, gp_signals, parameter, selections, signal_base, utils, white_signals

pytestmark = pytest.mark.filterwarnings("ignore")
DAY, FIXED = 86400, parameter.Constant()


def by_masks(masks):
    return selections.Selection(lambda toas: {name: mask for name, mask in masks.items() if mask.any()})


def wind_delay(psr):
    """In s, for one electron per cm³ at 1 AU, at the date when the pulse passed the Earth."""

    def place(body, toas):
        dates = time.Time(toas / DAY, format="mjd", scale="tdb")
        return coordinates.get_body_barycentric(body, dates, "builtin").xyz.T

    toas = psr.toas - place("earth", psr.toas).to_value(units.lsec) @ psr.pos
    to_sun = (place("sun", toas) - place("earth", toas)).to_value(units.au)
    distance = np.linalg.norm(to_sun, axis=1)
    elongation = np.arccos(to_sun @ psr.pos / distance)
    dm = (np.pi - elongation) / (distance * np.sin(elongation)) * units.au.to(units.pc)
    return 4148.808 * dm / psr.freqs**2


def signals_of(psr, values):
    """Each of enterprise's Gaussian processes, by our name for it."""
    span, mhz = np.ptp(psr.toas), psr.freqs
    spectrum = utils.powerlaw(log10_A=FIXED, gamma=FIXED)

    def count(days, span=span):
        return int(span / (days * DAY))

    def group(label):
        return np.array([label in backend for backend in psr.backend_flags])

    def labels(prefix, suffix):
        return [
            key[len(psr.name + prefix) : -len(suffix)] for key in values if prefix in key and suffix in key
        ]

    wind, frequencies = gp_bases.createfourierdesignmatrix_red(psr.toas, nmodes=count(60), logf=True)
    wind_basis = parameter.function(lambda toas: (wind * wind_delay(psr)[:, None], frequencies))
    signals = {
        "red": gp_signals.FourierBasisGP(spectrum, components=count(240), name="red_noise"),
        "dm": gp_signals.BasisGP(
            spectrum, gp_bases.createfourierdesignmatrix_dm(nmodes=count(60)), name="dm_gp"
        ),
        "chromatic": gp_signals.BasisGP(
            spectrum, gp_bases.createfourierdesignmatrix_chromatic(nmodes=count(240)), name="chrom_gp"
        ),
        "high-frequency": gp_signals.FourierBasisGP(spectrum, components=count(30), name="hf_noise"),
        "band low": gp_signals.FourierBasisGP(
            spectrum, components=count(60), selection=by_masks({"low": mhz <= 960}), name="band_noise"
        ),
        "solar-wind": gp_signals.BasisGP(spectrum, wind_basis(), name="gp_sw"),
    }
    for label in labels("_group_noise_", "_gamma"):
        modes = count(30, np.ptp(psr.toas[group(label)]))
        basis = gp_bases.createfourierdesignmatrix_red(nmodes=modes, fmax=1 / (30 * DAY))
        signals[f"system {label}"] = gp_signals.BasisGP(
            spectrum, basis, selection=by_masks({label: group(label)}), name="group_noise"
        )
    bands = {"40CM": mhz < 960, "20CM": (mhz > 960) & (mhz < 2048), "10CM": (mhz > 2048) & (mhz < 4032)}
    masks = {label: group(label) for label in labels("_basis_ecorr_", "_log10_ecorr")}
    masks |= {band: mask & ~group("UWL") for band, mask in bands.items()}
    masks |= {f"{band}_uwl": mask & group("UWL") for band, mask in bands.items()}
    masks |= {"all_dr2": ~group("UWL"), "all_uwl": group("UWL")}
    signals["ecorr"] = gp_signals.EcorrBasisModel(FIXED, selection=by_masks(masks))
    made = {name: signal(psr) for name, signal in signals.items()}
    return {
        name: signal
        for name, signal in made.items()
        if {p.name for p in signal._params.values()} <= values.keys()
    }


@pytest.mark.parametrize(
    ("name", "kinds", "event_columns"),
    [
        ("J1713+0747", {"band", "high-frequency", "system"}, 9),
        ("J0613-0200", {"band", "chromatic"}, 3),
        ("J1603-7202", set(), 4),
    ],
)
def test_each_term_has_enterprises_covariance(releases, name, kinds, event_columns):
    files = [releases / "ppta_dr3" / f"{name}.{suffix}" for suffix in ("par", "tim")]
    (noise,) = (releases / "ppta_dr3" / "noise").glob(f"{name}_*")
    data, values, (pulsar, _) = (
        read_par_tim(*files).data,
        json.loads(noise.read_text()),
        read_one(files, noise),
    )
    psr = FeatherPulsar()
    psr.name, psr.pos, psr.toas, psr.toaerrs = name, data.position, data.toas, data.errors
    psr.freqs, psr.backend_flags, psr.residuals = data.radio_mhz, data.flag("group"), 0 * data.toas
    probes = np.random.default_rng(0).normal(size=(pulsar.n_toas, 3))

    shared = np.zeros((pulsar.n_toas, len(pulsar.ecorr.variance)))
    shared[pulsar.ecorr.members()] = 1
    ours = {
        p.name: (pulsar.unit_basis(p), p.spectrum.variances(pulsar.frequencies(p))) for p in pulsar.processes
    }
    ours["ecorr"] = shared, pulsar.ecorr.variance
    theirs = signals_of(psr, values)
    assert ours.keys() == theirs.keys()
    assert {term.split()[0] for term in ours} == kinds | {"red", "dm", "solar-wind", "ecorr"}
    for term, signal in theirs.items():
        signal.set_default_params(values)
        found, expected = (
            basis @ (np.asarray(variances)[:, None] * (basis.T @ probes))
            for basis, variances in (ours[term], (signal.get_basis({}), signal.get_phi({})))
        )
        error = np.linalg.norm(found - expected) / np.linalg.norm(expected)
        print(f"{term}: {error:.1e}")
        assert error < (1e-5 if term == "solar-wind" else 1e-9), term

    by_backend = selections.Selection(selections.by_backend)
    white = white_signals.MeasurementNoise(FIXED, selection=by_backend) + white_signals.TNEquadNoise(
        FIXED, by_backend
    )
    pta = signal_base.PTA([white(psr)])
    pta.set_default_params(values)
    np.testing.assert_allclose(pulsar.white_variance, pta.get_ndiag({})[0], rtol=1e-12)
    assert pulsar.design.shape[1] - data.design.shape[1] == event_columns
