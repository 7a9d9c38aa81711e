"""How much of the Hellings-Downs correlation a monopole and a dipole can imitate.

H2 holds CURN, a monopole and a dipole with the background's slope, and with powers θ = (α, μ, δ) in units of
the background's. E[ln Λ] against it is E[ln Λ] against CURN plus a change that is zero at θ = (1, 0, 0).
In units of each pulsar's noise plus CURN,

    C_HD = I + X,      C_2 = I + Z Θ Zᵀ,      Z_a = (1, p_a) ⊗ W_aᵀ,      Θ = diag(μ, δ, δ, δ) ⊗ I

so no matrix larger than Θ is ever inverted.
"""

from functools import cached_property
from itertools import product as combinations

import numpy as np

from ptaselect.inference.forecast.signal_modes import Modes, inverse_and_pivots, mix, product
from ptaselect.model.units import Floats

#: The powers θ at which H2 is CURN alone.
CURN_ONLY = np.array([1.0, 0.0, 0.0])
#: A fit ends when a step promises less than this share of the expected ln Λ against CURN.
FIT_TOLERANCE = 1e-11
#: The same for a mean over draws, which is itself good to a percent.
DRAWN_TOLERANCE = 1e-5
MAX_STEPS = 200
#: Each choice of the powers that are free of their bound at zero.
_FACES = np.array(list(combinations([1.0, 0.0], repeat=3)))


def patterns(positions: Floats) -> Floats:
    """(1, p_a), (n, 4): each pulsar's response to a monopole and to a dipole's three components."""
    return np.column_stack([np.ones(len(positions)), positions])


def _pairs(sky: Floats) -> Floats:
    """Each pulsar's products of two patterns, (n, 16)."""
    return (sky[:, :, None] * sky[:, None, :]).reshape(-1, 16)


class Absorption:
    """CURN + monopole + dipole at fixed powers, on data that hold the background."""

    def __init__(self, modes: Modes, powers: Floats) -> None:
        self.modes, self.powers = modes, powers
        self._sky, self._response = patterns(modes.positions), modes.whitened(powers[0])
        self._gain = modes.power / (1 + powers[0] * modes.power)
        self._surplus = (1 - powers[0]) * self._gain  # the diagonal of X
        self._plain, self._gained = self._own(1.0), self._own(self._gain)
        # X Z is W_aᵀ times the transpose of this, beside its diagonal.
        links = (modes.overlap[:, None] * self._sky.T).reshape(-1, len(modes))
        self._received = mix(links, self._plain).reshape(*self._gain.shape[:2], -1, modes.width)
        self._model, self._second = self._within(self._plain), self._within(self._gained)  # Zᵀ Z, Zᵀ gain Z
        self._data = self._model + (1 - powers[0]) * self._second + self._between(self._plain)  # Zᵀ C_HD Z
        self._theta = np.repeat(powers[[1, 2, 2, 2]], modes.width)
        scale = np.sqrt(np.outer(self._theta, self._theta))
        self._middle, pivots = inverse_and_pivots(scale * self._model)
        self._middle *= scale  # C_2⁻¹ = I − Z middle Zᵀ
        apart = np.sum(self._surplus - np.log1p(self._surplus))
        shared = pivots.sum() - np.vdot(self._middle, self._data)
        #: E[ln Λ] against this model, less that against CURN.
        self.change = float(apart + shared) / 2

    def _own(self, weights: Floats | float) -> Floats:
        """W_a D_a W_aᵀ, for a diagonal D over the modes."""
        return product(self._response * np.atleast_3d(weights)[:, :, None], self._response.mT)

    def _by_pattern(self, blocks: Floats) -> Floats:
        """(1, p_a) ⊗ each pulsar's block."""
        return (self._sky[:, None, :, None] * blocks[:, :, :, None, :]).reshape(*blocks.shape[:-1], -1)

    def _within(self, own: Floats) -> Floats:
        """Zᵀ D Z, from `_own` of D."""
        groups, _, width, _ = own.shape
        blocks = mix(_pairs(self._sky).T, own).reshape(groups, 4, 4, width, width)
        return blocks.swapaxes(2, 3).reshape(groups, 4 * width, 4 * width)

    def _between(self, own: Floats) -> Floats:
        """The terms of distinct pulsars in Zᵀ X D Z, from `_own` of D."""
        blocks = mix(self._sky.T, product(self._received, own))
        return blocks.swapaxes(1, 2).reshape(len(own), -1, 4 * self.modes.width)

    def _z_and_xz(self) -> tuple[Floats, Floats]:
        z = self._by_pattern(self._response.mT)
        return z, self._surplus[..., None] * z + product(self._response.mT, self._received.mT)

    @cached_property
    def _fitted(self) -> Floats:
        """The covariance of H2's estimate of the monopole and dipole."""
        return self._middle @ self._data @ self._middle

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient of `change` in θ, and H2's Fisher matrix, which is close to its Hessian."""
        theta, third = self._theta, np.vdot(self._middle, self._within(self._own(self._gain**2)))
        rest = np.eye(len(theta)) - self._model @ self._middle  # and middle = Θ rest
        model, second, data = rest @ self._model, rest @ self._second, rest @ self._data
        which = np.repeat(np.eye(2)[[0, 1, 1, 1]], self.modes.width, axis=0)

        def traces(left: Floats, right: Floats) -> Floats:
            return np.einsum("gij,gij->i", left, right) @ which

        def with_second(left: Floats) -> float:
            """tr(Θ left Θ second)."""
            return theta @ np.einsum("gij,gji->ij", left, second) @ theta

        gradient, fisher = np.empty(3), np.empty((3, 3))
        gradient[0] = np.vdot(self._middle, self._second) - with_second(data)
        gradient[0] += 2 * (1 - self.powers[0]) * third - np.vdot(self._gain, self._surplus)
        gradient[0] += 2 * np.vdot(self._middle, self._between(self._gained))
        gradient[1:] = traces(rest, self._model - data)
        fisher[0, 0] = np.sum(self._gain**2) - 2 * third + with_second(second)
        fisher[0, 1:] = fisher[1:, 0] = traces(second, rest)
        fisher[1:, 1:] = which.T @ np.einsum("gij,gij->ij", model, model) @ which
        return gradient / 2, fisher / 2

    def variance(self) -> float:
        """The variance of ln Λ over realizations, ½ tr (C_2⁻¹ C_HD − I)²."""
        z, xz = (each.reshape(len(each), -1, each.shape[-1]) for each in self._z_and_xz())
        whole = self.modes.pair_information(self.powers[0]).sum() + np.sum(self._surplus**2)
        cross = np.vdot(self._middle, (z + xz).mT @ xz)
        return max(float(whole - 2 * cross + np.vdot(self._fitted, self._data)) / 2, 0.0)

    def with_each(self, candidates: Modes, overlap: Floats) -> Floats:
        """`change` with each candidate added, (n,), given its correlations with the members (n, k)."""
        curn, width = self.powers[0], candidates.width
        groups, sky = len(self._middle), patterns(candidates.positions)
        blocks, pairs = (groups, 4, width, 4, width), _pairs(sky)

        def seen(matrix: Floats) -> Floats:
            return mix(pairs, matrix.reshape(blocks).swapaxes(2, 3).reshape(groups, 16, width, width))

        # H2 predicts a candidate's signal from the members. What counts is the error of that prediction.
        weighted = self._by_pattern(self._plain).reshape(groups, -1, 4 * width) @ self._middle
        weighted = weighted.reshape(groups, -1, width, 4, width).swapaxes(2, 3)
        links = (overlap[:, :, None] * sky[:, None, :]).reshape(len(sky), -1)
        cross = mix(links, weighted.reshape(groups, -1, width, width))
        response = candidates.whitened(curn)
        claimed = product(response.mT, product(seen(self._middle), response))
        actual = product(response.mT, product(seen(self._fitted) - cross - cross.mT, response))
        surplus = (1 - curn) * candidates.power / (1 + curn * candidates.power)
        actual += surplus[..., None] * np.eye(width)
        inverse, pivots = inverse_and_pivots(claimed)
        terms = np.sum(inverse * (actual - claimed), axis=-1)
        return self.change + np.sum(terms + pivots - np.log1p(surplus), axis=(0, 2)) / 2

    def without_each(self) -> Floats:
        """`change` with each member left out, (k,)."""
        z, xz = self._z_and_xz()
        weighted = z @ self._middle[:, None]
        leverage, cross = weighted @ z.mT, weighted @ xz.mT
        excess = z @ self._fitted[:, None] @ z.mT - cross - cross.mT - leverage
        excess += self._surplus[..., None] * np.eye(self.modes.width)
        inverse, pivots = inverse_and_pivots(-leverage)
        terms = np.sum(inverse * excess, axis=-1) - pivots
        return self.change - np.sum(terms - np.log1p(self._surplus), axis=(0, 2)) / 2


def fit_absorption(modes: Modes, guess: Floats = CURN_ONLY, precision: float = 0.0) -> Absorption:
    """The powers that minimise E[ln Λ], by Fisher scoring, to an absolute `precision` or else in full."""
    if len(modes) < 2:
        return Absorption(modes, CURN_ONLY)
    tolerance = FIT_TOLERANCE if modes.n_draws == 1 else DRAWN_TOLERANCE
    precision = precision or tolerance * modes.pair_information().sum() / 4
    fit = Absorption(modes, guess)
    for _ in range(MAX_STEPS):
        step, promise = _bounded_step(fit.powers, *fit.derivatives())
        while promise > precision:
            trial = Absorption(modes, np.maximum(fit.powers + step, 0))
            if trial.change < fit.change - promise / 4:
                fit = trial
                break
            step, promise = step / 2, promise / 2
        else:
            break
    return fit


def _bounded_step(powers: Floats, gradient: Floats, fisher: Floats) -> tuple[Floats, float]:
    """The step to the quadratic model's minimum over θ ≥ 0, and the fall that it promises."""
    # The ridge settles the powers that two pulsars cannot tell apart.
    fisher = fisher + np.diag(1e-10 * np.abs(np.diag(fisher)) + np.finfo(float).tiny ** 0.5)
    systems = fisher * _FACES[:, :, None] * _FACES[:, None, :] + np.eye(3) * (1 - _FACES)[:, None, :]
    points = np.linalg.solve(systems, (_FACES * (fisher @ powers - gradient))[..., None])[..., 0]
    steps = np.maximum(points, 0) - powers
    falls = -np.sum(steps * (gradient + steps @ fisher / 2), axis=1)
    return steps[np.argmax(falls)], float(falls.max())
