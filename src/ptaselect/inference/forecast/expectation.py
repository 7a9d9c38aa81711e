"""The expected log-likelihood ratio of Hellings-Downs over a rival, for data that hold the background.

    E[ln Λ] = min over the rival's amplitudes of ½ [tr(C_2⁻¹ C_HD) − n + ln det C_2 − ln det C_HD]

CURN at the true amplitude is the block diagonal of C_HD, which no other block-diagonal C_2 can better. So
against CURN this is −½ ln det K, with K = C_CURN^-½ C_HD C_CURN^-½.
"""

import warnings
from dataclasses import replace

import numpy as np

from ptaselect.errors import InputError, InputWarning
from ptaselect.inference.forecast.absorption import CURN_ONLY, fit_absorption
from ptaselect.inference.forecast.signal_modes import Modes, correlated, log_pivots, signal_modes
from ptaselect.model.compression import CompressedArray
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Floats

#: The rivals: CURN alone, or CURN + monopole + dipole.
TESTS = ("curn", "systematics")
#: The most coupled modes that are factorised whole: 250 pulsars of their own shapes at 14 frequencies.
DENSE_LIMIT = 7000
#: An array of no more pulsars is factorised whole at any number of frequencies.
FEW_PULSARS = 120
#: The fit of the systematics does not resolve a smaller part of E[ln Λ] against CURN.
RESOLUTION = 1e-9


def expected_log_ratio(array: CompressedArray, background: PowerLaw, test: str) -> float:
    """E[ln Λ] of all of `array`, for a test of `TESTS`.

    It is exact, unless the array is beyond `DENSE_LIMIT`. Then a warning states the standard error.
    """
    return expected_ratio(signal_modes(array, background), test)


def expected_ratio(modes: Modes, test: str, exact: bool = False) -> float:
    """`expected_log_ratio` of decomposed modes, averaged over their draws.

    With `exact`, never an estimate.
    """
    check_test(test)
    ratio = float(_curn_gains(modes).sum()) if exact else curn_ratio(modes)[0]
    left = unabsorbed(ratio, fit_absorption(modes).change) if test == "systematics" else ratio
    return left / modes.n_draws


def ratio_bound(modes: Modes) -> float:
    """An upper bound of E[ln Λ] against either rival, from an eighth of the arithmetic.

    Each pulsar's stronger modes count exactly. The pulsar term keeps the eigenvalues of K above ½, so the
    entries of K that involve the others add at most the sum of their squares.
    """
    kept = np.argsort(-modes.power)[..., : -(-modes.width // 2)]
    basis, power = (
        np.take_along_axis(modes.basis, kept[:, :, None], 3),
        np.take_along_axis(modes.power, kept, 2),
    )
    strong = replace(modes, basis=basis, power=power)
    rest = modes.pair_information().sum() - strong.pair_information().sum()
    return float(_curn_gains(strong).sum() + rest) / modes.n_draws


def unabsorbed(ratio: float, change: float) -> float:
    """What the systematics leave of E[ln Λ] against CURN, or zero where that is rounding noise."""
    return ratio + change if ratio + change > RESOLUTION * ratio else 0.0


def check_test(test: str) -> None:
    if test not in TESTS:
        raise InputError(f"there is no test {test!r}; choose {' or '.join(TESTS)}")


def is_large(modes: Modes) -> bool:
    """Whether the array's E[ln Λ] is estimated rather than exact."""
    return modes.width > 1 and len(modes) > FEW_PULSARS and len(modes) * modes.width > DENSE_LIMIT


def curn_ratio(modes: Modes) -> tuple[float, float]:
    """E[ln Λ] against CURN and its standard error, which is zero where it is exact."""
    if not is_large(modes):
        return float(_curn_gains(modes).sum()), 0.0
    from ptaselect.inference.forecast.large_array import LargeArray  # it imports scipy

    ratio, error = LargeArray(modes).ratio()
    warnings.warn(
        f"{len(modes)} pulsars with their own sampling or noise are too many for an exact expected ln Λ; "
        f"against CURN it is estimated as {ratio:.6g} ± {error:.2g}, and shares of it inherit that error",
        InputWarning,
        stacklevel=2,
    )
    return ratio, error


def curn_losses(modes: Modes) -> Floats:
    """What dropping each pulsar costs against CURN, ½ ln det (K⁻¹)_aa, (n,). Approximate if `is_large`."""
    if is_large(modes):
        from ptaselect.inference.forecast.large_array import LargeArray

        return LargeArray(modes).losses()
    count, width = len(modes), modes.width
    losses = np.zeros(count)
    for response in modes.whitened():
        # K⁻¹ = I − X + X K⁻¹ X, and X has no diagonal blocks. This form keeps its precision for a tiny X.
        excess = correlated(response, modes.overlap)
        solved = np.linalg.solve(np.eye(count * width) + excess, excess)
        blocks = excess.reshape(count, width, -1) @ solved.T.reshape(count, width, -1).mT
        losses += log_pivots(blocks).sum(axis=1) / 2
    return losses


def prefix_ratios(modes: Modes, test: str) -> Floats:
    """The exact E[ln Λ] of the first 1, 2, ... pulsars, (n,)."""
    ratios = np.maximum(np.cumsum(_curn_gains(modes)), 0) / modes.n_draws
    return prefixes_unabsorbed(modes, ratios) if test == "systematics" else ratios


def prefixes_unabsorbed(modes: Modes, against_curn: Floats, only: int | None = None) -> Floats:
    """`prefix_ratios` against the systematics, from those against CURN. `only` leaves other sizes NaN."""
    changes, powers = np.full(len(modes), np.nan), CURN_ONLY
    for count in range(len(modes), 0, -1) if only is None else [only]:
        fit = fit_absorption(modes.subset(range(count)), powers)
        changes[count - 1], powers = fit.change, fit.powers
    return np.maximum(against_curn + changes / modes.n_draws, 0)


def _curn_gains(modes: Modes) -> Floats:
    """What each pulsar adds to those before it. One Cholesky factor of K holds them all."""
    pivots = sum(log_pivots(correlated(response, modes.overlap)) for response in modes.whitened())
    return 0 - np.reshape(pivots, (len(modes), modes.width)).sum(axis=1) / 2
