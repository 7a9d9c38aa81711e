"""δ_λ of the coupling matrix, Eqs. (12) to (14), to full precision however many decades the weights span.

A coupling matrix is a sum of terms r rᵀ. Adding those up would round the light ones away, so each matrix is
kept as a triangular root, (3, 3, ...), into which the rows r are rotated.
"""

import numpy as np

from ptaselect.model.units import Floats

#: A smaller ratio is what rounding leaves of a singular matrix, and counts as zero.
SINGULAR_RATIO = 1e-26
#: Relative changes below this come from perturbation theory. There, it and a difference both keep ten digits.
SMALL_CHANGE = 1e-5


def mean_harmonics(positions: Floats) -> Floats:
    """The real spherical harmonics of l = 0, 1, 2, averaged over m, (3, n)."""
    x, y, z = positions.T
    dipole = np.sqrt(3) * (x + y + z)
    quadrupole = np.sqrt(15) * (x * y + y * z + x * z + (x**2 - y**2) / 2) + np.sqrt(5) * (3 * z**2 - 1) / 2
    return np.array([np.ones_like(x), dipole / 3, quadrupole / 5]) / np.sqrt(4 * np.pi)


class EigenvalueRatio:
    """δ_λ = λ_min / λ_max of a subset's coupling matrix M_ll'.

    The "printed" form is Eq. (14) as it stands, which changes when the sky is rotated. The "squared" form
    sums |K|² instead, and is proportional to Σ_ab w_a w_b P_l(cos θ_ab) P_l'(cos θ_ab).
    """

    def __init__(self, positions: Floats, weights: Floats, form: str = "squared") -> None:
        self._positions, self._weights, self._squared = positions, weights, form == "squared"
        self.value = 0.0
        self._root = np.zeros((3, 3))
        self._additions = np.zeros((3, 3, len(weights)))  # the root of what each candidate would add
        self._additions[0] = weights if self._squared else np.sqrt(weights) * mean_harmonics(positions)
        self._try_each()

    def with_each(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            growth = np.log(self._ratios / (self.value or 1))
            if not self.value:
                return growth
            _, deviations, axes = np.linalg.svd(self._root)
            power, turned = deviations**2, axes @ self._additions
            added = np.einsum("rin,rjn->ijn", turned, turned)
            gap = min(1 - power[1] / power[0], 1 - power[2] / power[1])
            is_small = np.einsum("iin,i->n", added, 1 / power) < SMALL_CHANGE * gap
            return np.where(is_small, _log_shift(power, added, 2) - _log_shift(power, added, 0), growth)

    def add(self, index: int) -> None:
        self._root, self.value = self._roots[..., index], float(self._ratios[index])
        if self._squared:
            cosine = self._positions @ self._positions[index]
            legendre = np.array([np.ones_like(cosine), cosine, 1.5 * cosine**2 - 0.5])
            _rotate_in(self._additions, np.sqrt(2 * self._weights[index]) * np.sqrt(self._weights) * legendre)
        self._try_each()

    def _try_each(self) -> None:
        self._roots = self._additions.copy()
        for first, row in enumerate(self._root):
            _rotate_in(self._roots[first:, first:], row[first:, None])
        self._ratios = _ratios(self._roots)


def _rotate_in(roots: Floats, row: Floats) -> None:
    """Add r rᵀ to the matrices of these roots, by Givens rotations in place."""
    for i in range(len(roots)):
        own = roots[i, i:]
        length = np.hypot(own[0], row[0])
        is_empty = length == 0
        cosine, sine = (own[0] + is_empty) / (length + is_empty), row[0] / (length + is_empty)
        own[:], row = cosine * own + sine * row, cosine * row[1:] - sine * own[1:]


def _ratios(roots: Floats) -> Floats:
    """λ_min / λ_max from the characteristic polynomial, whose coefficients are sums of squared minors."""
    with np.errstate(divide="ignore", invalid="ignore"):
        (a, b, c), (_, d, e), (_, _, f) = roots / np.sqrt(np.einsum("ijn,ijn->n", roots, roots))
        pairs = a**2 * (d**2 + e**2) + (b * e - c * d) ** 2 + f**2 * (a**2 + b**2 + d**2)
        determinant = (a * d * f) ** 2
        least = determinant / pairs  # 1 / Σ 1/λ
        ratio = least / _largest(least / pairs, least**2 / pairs) / _largest(pairs, determinant)
    return np.where(ratio > SINGULAR_RATIO, ratio, 0.0)


def _largest(pairs: Floats, product: Floats) -> Floats:
    """The largest of three numbers that sum to 1, from the sum of their products in pairs, and of all."""
    spread = np.sqrt(np.maximum(1 - 3 * pairs, 1e-30))
    angle = np.arccos(np.clip((1 - 4.5 * pairs + 13.5 * product) / spread**3, -1, 1))
    return (1 + 2 * spread * np.cos(angle / 3)) / 3


def _log_shift(power: Floats, added: Floats, k: int) -> Floats:
    """The change in ln λ_k, to second order in what is added along the eigenvectors."""
    shift = added[k, k] + sum(added[k, j] ** 2 / (power[k] - power[j]) for j in range(3) if j != k)
    return np.log1p(shift / power[k])
