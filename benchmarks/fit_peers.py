"""The CURN model of the joint fit, in enterprise with PTMCMCSampler and in discovery with NUTS.

Parameters are in the order of a fit's draws: each pulsar's red log10 A and γ, and then the common process's.
"""

import os
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from injected import COMMON_PRIOR, N_COMMON, N_RED, RED_PRIOR

from ptaselect.model.projection import column_space
from ptaselect.model.pulsar import Pulsar, array_span
from ptaselect.model.units import Floats


def parameter_names(pulsars: list[Pulsar]) -> list[str]:
    owners = [*(f"{pulsar.name}_red_noise" for pulsar in pulsars), "crn"]
    return [f"{owner}_{name}" for owner in owners for name in ("log10_A", "gamma")]


def prior_limits(pulsars: list[Pulsar]) -> Floats:
    """(2, n_parameters)."""
    return np.hstack([*[RED_PRIOR] * len(pulsars), COMMON_PRIOR]).astype(float)


class Enterprise:
    """One chain, with the groups, jumps and weights that enterprise_extensions gives this model."""

    NEEDS = ("enterprise", "PTMCMCSampler")
    STRIDE, MOST_STEPS, THIN = 100, 2_000_000, 10

    def __init__(self, pulsars: list[Pulsar], rng: np.random.Generator, folder: Path) -> None:
        from enterprise.signals import gp_priors, gp_signals, parameter, signal_base
        from PTMCMCSampler.PTMCMCSampler import PTSampler

        from ptaselect.inference.likelihood.enterprise import _feather_pulsar, _noise_model

        def process(limits: Any, count: int, name: str, shared: bool) -> Any:
            amplitude, slope = (parameter.Uniform(*pair) for pair in zip(*limits, strict=True))
            if shared:
                amplitude, slope = amplitude(f"{name}_log10_A"), slope(f"{name}_gamma")
            spectrum = gp_priors.powerlaw(log10_A=amplitude, gamma=slope)
            return gp_signals.FourierBasisGP(spectrum, components=count, Tspan=array_span(pulsars), name=name)

        free = process(RED_PRIOR, N_RED, "red_noise", False) + process(COMMON_PRIOR, N_COMMON, "crn", True)
        pta = signal_base.PTA(
            [(_noise_model(p) + free)(_feather_pulsar(k, p, p.residuals)) for k, p in enumerate(pulsars)]
        )
        names, (low, high) = parameter_names(pulsars), prior_limits(pulsars)
        self.log_likelihood = lambda point: pta.get_lnlikelihood(dict(zip(names, point, strict=True)))
        everything = np.arange(len(names))
        self._sampler = PTSampler(
            len(names),
            self.log_likelihood,
            lambda point: 0.0 if np.all((low <= point) & (point <= high)) else -np.inf,
            np.eye(len(names)) * 0.1**2,
            groups=[everything, *everything.reshape(-1, 2)],
            outDir=str(folder),
            verbose=False,
            seed=int(rng.integers(2**32)),
        )
        for among, weight in ((everything, 5), (everything[:-2], 10), (everything[-2:-1], 10)):

            def from_prior(point: Floats, *_: Any, among: Any = among) -> tuple[Floats, float]:
                return np.where(everything == rng.choice(among), rng.uniform(low, high), point), 0.0

            self._sampler.addProposalToCycle(from_prior, weight)
        self._point, self.steps = rng.uniform(low, high), 0

    def advance(self) -> None:
        self._sampler.Niter = self.steps + self.STRIDE  # `sample` heeds its argument only at the start
        self._sampler.sample(
            self._point,
            self._sampler.Niter,
            i0=self.steps,
            maxIter=self.MOST_STEPS,
            thin=self.THIN,
            SCAMweight=30,
            AMweight=15,
            DEweight=50,
        )
        self.steps += self.STRIDE
        self._point = self._sampler._chain[self.steps // self.THIN].copy()

    @property
    def warm_up(self) -> int:
        """In steps: the first quarter, as is usual."""
        return self.steps // 4

    def draws(self) -> Floats:
        return self._sampler._chain[self.warm_up // self.THIN : self.steps // self.THIN]


class Discovery:
    """One chain, with discovery's quickest form of the likelihood, its transform and its settings of NUTS."""

    NEEDS = ("discovery", "numpyro")
    #: discovery's default of 512 would use up most of the run.
    warm_up = 150

    def __init__(self, pulsars: list[Pulsar], rng: np.random.Generator, folder: Path) -> None:
        os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
        import discovery
        import jax
        from discovery.matrix import ConstantGP, NoiseMatrix1D_novar
        from discovery.samplers.numpyro import makemodel_transformed, makesampler_nuts

        def alone(pulsar: Pulsar) -> Any:
            timing, noise = column_space(pulsar.design), pulsar.process_basis()
            if pulsar.ecorr is not None:
                epochs = np.equal.outer(pulsar.ecorr.epoch, np.arange(len(pulsar.ecorr.variance)))
                noise = np.hstack([noise, epochs * np.sqrt(pulsar.ecorr.variance)])
            prior = NoiseMatrix1D_novar(np.append(np.full(timing.shape[1], 1e40), np.ones(noise.shape[1])))
            white, fixed = NoiseMatrix1D_novar(pulsar.white_variance), np.hstack([timing, noise])
            return discovery.PulsarLikelihood([pulsar.residuals, white, ConstantGP(prior, fixed)])

        jax.config.update("jax_cpu_enable_async_dispatch", False)
        names = parameter_names(pulsars)
        free = discovery.makecommongp_fourier(
            [SimpleNamespace(name=pulsar.name, toas=pulsar.toas) for pulsar in pulsars],
            discovery.makepowerlaw_crn(N_COMMON),
            N_RED,
            array_span(pulsars),
            common=names[-2:],
            name="red_noise",
        )
        likelihood = discovery.ArrayLikelihood(list(map(alone, pulsars)), commongp=free).logL
        compiled = jax.jit(likelihood)
        self.log_likelihood = lambda point: float(compiled(dict(zip(names, point, strict=True))))
        self._model, self._names = makemodel_transformed(likelihood), names  # its standard priors are ours
        kernel = makesampler_nuts(self._model).sampler
        self._state = kernel.init(jax.random.PRNGKey(rng.integers(2**31)), self.warm_up, None, (), {})
        self._step = jax.jit(lambda state: kernel.sample(state, (), {})).lower(self._state).compile()
        self._points: list[Floats] = []
        self.steps = 0

    def advance(self) -> None:
        self._state = self._step(self._state)
        self._points.append(np.array(self._state.z["pars"]))
        self.steps += 1

    def draws(self) -> Floats:
        kept = np.reshape(self._points[self.warm_up :], (-1, len(self._names)))
        return self._model.to_df({"pars": kept})[self._names].to_numpy()
