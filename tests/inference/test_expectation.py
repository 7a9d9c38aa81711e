"""Expected ln Λ, its spread and its losses, against dense time-domain covariances and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from arrays import beyond_timing_model, dense_common, dense_noise, observed_array, uneven_array, white_array
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial.transform import Rotation

from ptaselect.errors import InputError, InputWarning
from ptaselect.inference.forecast import expectation
from ptaselect.inference.forecast import merits as forecasting
from ptaselect.inference.forecast.absorption import Absorption, fit_absorption
from ptaselect.inference.forecast.expectation import TESTS, expected_log_ratio, prefix_ratios
from ptaselect.inference.forecast.large_array import LargeArray
from ptaselect.inference.forecast.merits import forecast
from ptaselect.inference.forecast.signal_modes import LARGE_MATRIX, log_pivots, signal_modes
from ptaselect.model.compression import compress
from ptaselect.model.pulsar import array_span
from ptaselect.model.snr import PairSnr
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND as BACKGROUND
from ptaselect.model.spectra import PowerLaw
from ptaselect.simulation.injection import Injection
from ptaselect.simulation.native import simulate

ARRAYS = {
    "shared": lambda: white_array(5, n_toas=30),
    "clustered": lambda: white_array(5, 1, spread=0.5, n_toas=30),
    "uneven": lambda: uneven_array(4),
    "observed": lambda: observed_array(3, 2),
}
RIVALS = ("curn", "monopole", "dipole")


class Dense:
    """The covariances of what the timing fit leaves of the TOAs, in units of the noise."""

    def __init__(self, pulsars):
        basis = beyond_timing_model(pulsars)
        noise = basis.T @ block_diag(*map(dense_noise, pulsars)) @ basis
        self.filter = np.linalg.solve(np.linalg.cholesky(noise), basis.T)
        self.parts = {
            name: self.filter
            @ dense_common(pulsars, name, BACKGROUND, array_span(pulsars), 14)
            @ self.filter.T
            for name in ("hd", *RIVALS)
        }
        self.identity = np.eye(len(noise))
        self.truth = self.identity + self.parts["hd"]

    def rival(self, powers):
        return self.identity + sum(
            power * self.parts[name] for power, name in zip(powers, RIVALS, strict=True)
        )

    def mean(self, powers):
        quotient = np.linalg.solve(self.rival(powers), self.truth)
        return (np.trace(quotient) - len(quotient) - np.linalg.slogdet(quotient)[1]) / 2

    def gradient(self, powers):
        inverse = np.linalg.inv(self.rival(powers))
        misfit = inverse - inverse @ self.truth @ inverse
        return np.array([np.vdot(misfit, self.parts[name]) / 2 for name in RIVALS])

    def spread(self, powers):
        excess = np.linalg.solve(self.rival(powers), self.truth) - self.identity
        return np.sqrt(np.trace(excess @ excess) / 2)

    def log_ratio(self, powers, residuals):
        data = self.filter @ np.hstack(residuals).T
        hd, rival = (
            np.sum(data * np.linalg.solve(covariance, data), axis=0) + np.linalg.slogdet(covariance)[1]
            for covariance in (self.truth, self.rival(powers))
        )
        return (rival - hd) / 2


def forecast_of(pulsars, members=None):
    return forecast(signal_modes(compress(pulsars), BACKGROUND), PairSnr(pulsars), BACKGROUND, members)


@pytest.mark.parametrize("name", ARRAYS)
def test_mean_and_spread_match_the_dense_covariances(name):
    pulsars = ARRAYS[name]()
    dense, array, result = Dense(pulsars), compress(pulsars), forecast_of(pulsars)
    assert expected_log_ratio(array, BACKGROUND, "curn") == pytest.approx(dense.mean([1, 0, 0]), rel=1e-7)
    assert result.ln_ratio_curn.spread == pytest.approx(dense.spread([1, 0, 0]), rel=1e-7)
    lowest = minimize(dense.mean, [0.5, 0.3, 0.3], jac=dense.gradient, bounds=[(0, 9)] * 3, tol=1e-11)
    assert expected_log_ratio(array, BACKGROUND, "systematics") == pytest.approx(lowest.fun, rel=1e-5)
    assert result.ln_ratio_systematics.value == pytest.approx(lowest.fun, rel=1e-5)
    assert result.ln_ratio_systematics.spread == pytest.approx(dense.spread(lowest.x), rel=1e-3)


def test_curn_fits_best_at_the_true_amplitude():
    dense = Dense(uneven_array(3))
    assert minimize_scalar(lambda power: dense.mean([power, 0, 0]), bounds=(0.1, 5)).x == pytest.approx(
        1, 1e-4
    )


@pytest.mark.parametrize("name", ["clustered", "uneven"])
def test_derivatives_of_the_rival_match_the_dense_ones(name):
    pulsars, powers = ARRAYS[name](), np.array([0.7, 0.2, 0.1])
    dense = Dense(pulsars)
    gradient, fisher = Absorption(signal_modes(compress(pulsars), BACKGROUND), powers).derivatives()
    parts = np.array([np.linalg.solve(dense.rival(powers), dense.parts[name]) for name in RIVALS])
    assert gradient == pytest.approx(dense.gradient(powers), rel=1e-6)
    assert fisher == pytest.approx(np.einsum("iab,jba->ij", parts, parts) / 2, rel=1e-6)


def test_mean_and_spread_match_simulation():
    pulsars, count = white_array(8, 3, spread=1.2, n_toas=30), 3000
    injection = Injection(oversample=1, highest_harmonic=14)
    residuals = simulate(pulsars, injection, np.random.default_rng(0).spawn(count))
    dense, result = Dense(pulsars), forecast_of(pulsars)
    fitted = fit_absorption(signal_modes(compress(pulsars), BACKGROUND)).powers
    for figure, powers in ((result.ln_ratio_curn, [1, 0, 0]), (result.ln_ratio_systematics, fitted)):
        ratios = dense.log_ratio(powers, residuals)
        squares = (ratios - ratios.mean()) ** 2
        assert abs(ratios.mean() - figure.value) < 4 * ratios.std() / np.sqrt(count)
        assert abs(squares.mean() - figure.spread**2) < 4 * squares.std() / np.sqrt(count)


@pytest.mark.parametrize("make", [white_array, uneven_array])
def test_shares_and_losses_are_those_of_smaller_subsets(make):
    pulsars, members = make(9), [7, 0, 3, 4, 8, 2]
    array, snr, result = compress(pulsars), PairSnr(pulsars), forecast_of(pulsars, members)

    def direct(rows):
        snrs = [snr.squared(BACKGROUND, kind).prefix_snr(rows)[-1] for kind in "ab"]
        return np.array(snrs + [expected_log_ratio(array.subset(rows), BACKGROUND, test) for test in TESTS])

    losses = np.array([direct(members) - direct(np.delete(members, place)) for place in range(6)])
    figures = result.figures.values()
    assert [figure.value for figure in figures] == pytest.approx(direct(members))
    assert [figure.share for figure in figures] == pytest.approx(direct(members) / direct(np.arange(9)))
    assert np.transpose([figure.losses for figure in figures]) == pytest.approx(losses, abs=1e-8)
    assert all(figure.exact_losses and figure.error == figure.whole_error == 0 for figure in figures)


@pytest.mark.parametrize("make", [white_array, uneven_array])
def test_updates_at_fixed_powers_are_exact(make):
    modes, powers = signal_modes(compress(make(7)), BACKGROUND), np.array([0.8, 0.15, 0.1])
    held = Absorption(modes.subset(range(4)), powers)
    added = [Absorption(modes.subset([0, 1, 2, 3, index]), powers).change for index in (4, 5, 6)]
    dropped = [Absorption(modes.subset(np.delete(range(4), place)), powers).change for place in range(4)]
    assert held.with_each(modes, modes.overlap[:, :4])[4:] == pytest.approx(added)
    assert held.without_each() == pytest.approx(dropped)


@given(st.integers(0, 999), st.integers(1, 7), st.floats(-17, -12.5), st.floats(1, 6), st.booleans())
def test_ratios_are_ordered_and_do_not_depend_on_the_frame(seed, count, log10_A, gamma, clustered):
    array = compress(white_array(count, seed, spread=0.3 if clustered else None))
    background = PowerLaw(log10_A, gamma)
    curn, systematics = (prefix_ratios(signal_modes(array, background), test) for test in TESTS)
    slack = 1e-7 * curn[-1]
    assert curn[0] == systematics[0] == 0
    assert np.all(np.diff(systematics) >= -slack) and np.all(systematics <= curn + slack)
    turned = replace(array, positions=Rotation.random(rng=seed).apply(array.positions)).subset(
        range(count)[::-1]
    )
    for test, ratios in zip(TESTS, (curn, systematics), strict=True):
        assert expected_log_ratio(turned, background, test) == pytest.approx(ratios[-1], rel=0, abs=slack)


def test_a_faint_background_keeps_its_precision():
    array = compress(uneven_array(5))
    for test in TESTS:
        faint, fainter = (expected_log_ratio(array, PowerLaw(level, 13 / 3), test) for level in (-18, -19))
        assert faint / fainter == pytest.approx(1e4, rel=1e-3)


def test_the_estimate_for_large_arrays_is_within_its_error():
    modes = signal_modes(compress(uneven_array(150), 5), BACKGROUND)
    exact = expectation.expected_ratio(modes, "curn")
    for rank, bound in ((12, 0.05), (96, 0.002)):
        ratio, error = LargeArray(modes, rank).ratio()
        assert abs(ratio - exact) < 4 * error < 4 * bound * exact
    assert LargeArray(modes).losses() == pytest.approx(expectation.curn_losses(modes), rel=0.05)


def test_the_errors_of_large_arrays_match_their_misses():
    pulls = []
    for seed in range(12):
        modes = signal_modes(compress(uneven_array(60, seed), 3), BACKGROUND)
        ratio, error = LargeArray(modes, 12).ratio()
        pulls.append((ratio - expectation.expected_ratio(modes, "curn")) / error)
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.8


def test_the_estimate_does_not_depend_on_the_signs_of_the_modes():
    modes = signal_modes(compress(uneven_array(60), 3), BACKGROUND)
    signs = np.random.default_rng(0).choice([-1, 1], modes.power.shape)[:, :, None]
    turned = replace(modes, basis=modes.basis * signs)
    assert LargeArray(turned, 12).ratio() == pytest.approx(LargeArray(modes, 12).ratio(), rel=1e-8)


def test_a_large_array_in_a_few_clusters_is_exact():
    modes = signal_modes(compress(uneven_array(130), 3), BACKGROUND)
    modes = replace(modes, positions=modes.positions[np.arange(130) % 3])
    assert LargeArray(modes).ratio() == pytest.approx(
        (expectation.expected_ratio(modes, "curn"), 0), abs=1e-8
    )


@given(st.integers(0, 999), st.integers(1, 9), st.floats(-17, -11), st.floats(0, 7), st.booleans())
def test_no_subset_is_worth_more_than_its_bound(seed, count, log10_A, gamma, together):
    modes = signal_modes(compress(uneven_array(count, seed), 3), PowerLaw(log10_A, gamma))
    if together:
        modes = replace(modes, positions=modes.positions[[0] * count])
    assert expectation.expected_ratio(modes, "curn") <= expectation.ratio_bound(modes) * (1 + 1e-9)


def test_the_bound_is_tight_for_a_steep_background():
    modes = signal_modes(compress(uneven_array(12)), BACKGROUND)
    assert expectation.ratio_bound(modes) < 1.1 * expectation.expected_ratio(modes, "curn")


def test_both_routes_to_the_pivots_agree_with_a_determinant():
    root = np.random.default_rng(0).normal(0, 0.02, (LARGE_MATRIX + 1, 30))
    for size in (LARGE_MATRIX, LARGE_MATRIX + 1):
        excess = root[:size] @ root[:size].T
        expected = np.linalg.slogdet(np.eye(30) + root[:size].T @ root[:size])[1]
        assert log_pivots(excess).sum() == pytest.approx(expected, rel=1e-12)


def test_every_approximation_is_flagged(monkeypatch):
    pulsars = uneven_array(125)
    array, snr = signal_modes(compress(pulsars, 3), BACKGROUND), PairSnr(pulsars)
    exact = forecast(array, snr, BACKGROUND).ln_ratio_systematics
    monkeypatch.setattr(expectation, "DENSE_LIMIT", 100)
    monkeypatch.setattr(forecasting, "REFIT_LIMIT", 100)
    with pytest.warns(InputWarning, match="is estimated as"):
        part = forecast(array, snr, BACKGROUND, range(5)).ln_ratio_curn
    assert part.error == 0 < part.whole_error and part.exact_losses
    with pytest.warns(InputWarning, match="is estimated as|is approximate") as caught:
        whole = forecast(array, snr, BACKGROUND).ln_ratio_systematics
    assert len(caught) == 2 and not whole.exact_losses
    assert abs(whole.value - exact.value) < 4 * whole.error
    assert whole.losses == pytest.approx(exact.losses, rel=0.1)


def test_one_pulsar_has_nothing_to_show():
    for figure in forecast_of(uneven_array(1)).figures.values():
        assert (figure.value, figure.share, figure.spread or 0, *figure.losses) == (0, 0, 0, 0)


@pytest.mark.parametrize("members", [[], [0, 0], [3], [-1]])
def test_bad_members_are_refused(members):
    with pytest.raises(InputError, match="each named once"):
        forecast_of(white_array(3), members)


def test_an_unknown_test_is_refused():
    with pytest.raises(InputError, match="curn or systematics"):
        expected_log_ratio(compress(white_array(3)), BACKGROUND, "dipole")
