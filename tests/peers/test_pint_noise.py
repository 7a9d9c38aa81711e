"""Noise lines and wideband TOAs against PINT's covariance and design matrices."""

import numpy as np
import pytest
from pint_files import offline_pint  # noqa: F401
from release_files import read_one, tim_text, write_pair
from scipy.linalg import null_space

from ptaselect.model.noise import InverseNoise
from ptaselect.model.spectra import fourier_basis

pytestmark = [pytest.mark.usefixtures("offline_pint"), pytest.mark.filterwarnings("ignore")]

PAR = """# PINT_version: 1.1
PSR J1744-1134
RAJ 17:44:29.4 1
DECJ -11:34:54.7 1
F0 245.4261 1
F1 -5.4e-16 1
PEPOCH 55000
DMEPOCH 55000
EPHEM DE421
CLOCK TT(TAI)
UNITS TDB
EFAC -f A 1.5
TNEQ -f A -6
TNEQ -f B -6.3
"""
PROCESSES = """DM 3.1 1
NE_SW 4
RNAMP 0.1
RNIDX -3
TNREDFLOG 3
TNDMAMP -13
TNDMGAM 2
TNDMC 12
TNDMTSPAN 9
TNSWAMP -5.5
TNSWGAM -1
CM 0
TNCHROMAMP -13.3
TNCHROMGAM 1.5
TNCHROMIDX 4.4
"""
WIDEBAND = """DMDATA 1
DMEFAC -f A 1.3
DMEQUAD -f A 2e-4
DMJUMP -f A 1e-3 1
DMJUMP -f B 2e-3 0
FD1 0 1
"""
SMOOTH = "DM 3.1 1\nDM1 1e-4 1\nNE_SW 4 1\nTNDMAMP -13\nTNDMGAM 2\n"
WINDOWS = "DM 3.1\nDMX 14\n" + "".join(
    f"DMX_{i:04} {i}e-4 1\nDMXR1_{i:04} {53940 + 50 * i}\nDMXR2_{i:04} {53990 + 50 * i}\n"
    for i in range(1, 41)
)


def pair(folder, par, wideband):
    rng = np.random.default_rng(0)
    lines = [
        f"obs {rng.uniform(700, 900) * (1 + i % 2):.3f} {54000.3 + 24.9 * i:.6f} "
        + f"{rng.uniform(0.3, 2):.3f} pks -f {'AB'[i % 2]}"
        + wideband * f" -pp_dm {rng.normal(3.1, 1e-3):.6f} -pp_dme {rng.uniform(1e-4, 1e-3):.6f}"
        for i in range(80)
    ]
    return write_pair(folder, PAR + par, tim_text(lines), "J1744-1134")


def model_and_toas(files):
    from pint.models import get_model_and_toas

    return get_model_and_toas(*map(str, files))


def marginalised(covariance, design):
    basis = null_space((design / np.linalg.norm(design, axis=0)).T, rcond=1e-11)
    return basis @ np.linalg.solve(basis.T @ covariance @ basis, basis.T)


def test_each_process_has_pints_covariance(tmp_path):
    files = pair(tmp_path, PROCESSES, wideband=False)
    (pulsar, _), (model, toas) = read_one(files), model_and_toas(files)
    np.testing.assert_allclose(pulsar.white_variance, model.scaled_toa_uncertainty(toas).to_value("s") ** 2)
    for process, name in zip(pulsar.processes, ("Red", "DM", "Chrom", "SW"), strict=True):
        component = model.components[f"PL{name}Noise"]
        theirs, ours = component.get_noise_basis(toas), pulsar.unit_basis(process)
        expected = theirs * component.get_noise_weights(toas) @ theirs.T
        found = ours * process.spectrum.variances(pulsar.frequencies(process)) @ ours.T
        # PINT's dates are not barycentric.
        np.testing.assert_allclose(found, expected, atol=2e-3 * expected.max(), err_msg=name)


@pytest.mark.parametrize(
    ("dispersion", "timing"),
    [(WINDOWS, None), (SMOOTH, None), (SMOOTH, "pint")],
    ids=["DMX", "process", "residuals"],
)
def test_wideband_toas_have_pints_inner_product(tmp_path, dispersion, timing):
    from pint.residuals import WidebandTOAResiduals

    files = pair(tmp_path, WIDEBAND + dispersion, wideband=True)
    (pulsar, _), (model, toas) = read_one(files, timing=timing), model_and_toas(files)
    covariance = np.diag(model.scaled_wideband_uncertainty(toas) ** 2)
    if pulsar.processes:
        basis = model.noise_model_wideband_designmatrix(toas)
        covariance += basis * model.noise_model_basis_weight(toas) @ basis.T
    scale = np.diag(covariance) ** -0.5
    design = model.wideband_designmatrix(toas)[0]
    inverse = np.outer(scale, scale) * marginalised(
        covariance * np.outer(scale, scale), design * scale[:, None]
    )

    waves = fourier_basis(pulsar.toas, np.array([1e-8, 2.3e-8, 7e-8]))
    filtered = InverseNoise(pulsar).filter(waves)
    expected = waves.T @ inverse[:80, :80] @ waves
    np.testing.assert_allclose(filtered.T @ filtered, expected, atol=1e-3 * expected.max())
    if timing:
        residuals = WidebandTOAResiduals(toas, model).dm.resids.value
        np.testing.assert_allclose(pulsar.wideband.residuals * 2.41e-4 * 1400**2, residuals, atol=1e-10)
