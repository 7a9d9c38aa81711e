from dataclasses import replace

import numpy as np
import pytest
from faults import array_of, observed

from ptaselect.inference.checks import deviations
from ptaselect.inference.checks.deviations import Deviations, Shapes
from ptaselect.model.pulsar import NoiseProcess, Wideband
from ptaselect.model.spectra import PowerLaw


@pytest.fixture(params=["narrowband", "wideband"])
def case(request, monkeypatch):
    """A pulsar with ECORR, DM noise and DMX-like columns, its deviations, and its dense precision."""
    (pulsar,) = array_of(observed(visits=40), bad_data="keep").pulsars
    rng, count = np.random.default_rng(1), pulsar.n_toas
    bins = (np.arange(count)[:, None] // 6 == np.arange(8)) * (1400 / pulsar.radio_mhz[:, None]) ** 2
    dm = NoiseProcess("dm", PowerLaw(-13, 2), 2.0, 10)
    pulsar = replace(pulsar, design=np.hstack([pulsar.design, bins]), processes=(*pulsar.processes, dm))
    variance, design = pulsar.white_variance, pulsar.design
    if request.param == "wideband":
        rows = np.arange(0, count, 2)
        own = np.hstack([np.zeros((len(rows), 4)), bins[rows] > 0])
        measured = Wideband(rows, np.full(len(rows), 1e-11), own, rng.normal(0, 3e-6, len(rows)))
        pulsar = replace(pulsar, wideband=measured)
        variance, design = np.append(variance, measured.variance), np.vstack([design, own])
    stated = pulsar.processes[0].spectrum.variances(pulsar.frequencies(pulsar.processes[0]))
    monkeypatch.setattr(deviations, "_spectra", lambda *_: (stated, np.zeros(30)))
    basis, epoch = pulsar.process_basis(), pulsar.ecorr.epoch
    covariance = np.diag(variance) + basis @ basis.T
    covariance[:count, :count] += (epoch[:, None] == epoch) * pulsar.ecorr.variance[epoch]
    shapes = Shapes.of(pulsar)
    return pulsar, shapes, covariance, design


def precision(covariance, design):
    inverse, design = np.linalg.inv(covariance), design / np.linalg.norm(design, axis=0)
    return inverse - inverse @ design @ np.linalg.solve(design.T @ inverse @ design, design.T @ inverse)


@pytest.mark.parametrize("without", [[], [50, 51, 130]])
def test_z_of_every_toa_and_epoch_is_that_of_the_dense_covariance(case, without):
    pulsar, shapes, covariance, design = case
    members = shapes.members.toarray()
    assert members.shape[1] == 120 + 40
    dense = precision(covariance, np.hstack([design, members[:, without]]))
    z, share = Deviations(pulsar, shapes, np.empty(0, int)).standardised(without)
    others = np.delete(members, without, axis=1)
    expected = others.T @ dense @ pulsar.measured_residuals() / np.sqrt(np.diag(others.T @ dense @ others))
    assert np.delete(z, without) == pytest.approx(expected, abs=1e-6)
    assert not share[without].any() and share.max() < 1


def test_offsets_are_those_of_generalised_least_squares(case):
    pulsar, shapes, covariance, design = case
    pulsar.residuals[[70, 71, 100]] += [40e-6, -25e-6, 90e-6]
    found, z, offsets = Deviations(pulsar, shapes, np.empty(0, int)).outliers(np.full(160, 5.0), 10)
    assert sorted(found) == [70, 71, 100]
    dense = precision(covariance, design)
    errors = np.linalg.inv(dense[np.ix_(found, found)])
    expected = errors @ dense[found] @ pulsar.measured_residuals()
    assert offsets == pytest.approx(expected, rel=1e-6)
    assert z == pytest.approx(expected / np.sqrt(np.diag(errors)), rel=1e-6)
