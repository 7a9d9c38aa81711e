"""Sampling a model until its chains have converged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ptaselect.cores import Mapper, one_core
from ptaselect.inference.fit.chains import Chains
from ptaselect.inference.fit.convergence import Convergence, r_hat_and_size
from ptaselect.inference.fit.model import Model
from ptaselect.model.units import Floats

#: What a fit aims at; and what is enough where only a few hundred draws are used.
FULL, BRIEF = Convergence(1.01, 1000), Convergence(1.06, 200)
FEWEST_SWEEPS, MOST_SWEEPS = 64, 6000
#: Progress is reported after this many sweeps.
STRIDE = 32

#: Is told what is being done, and the share of it that is finished. No task is the end of the last.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Effort:
    """How a computation runs. `mapper` and `progress` do not bear on its result."""

    goal: Convergence = FULL
    draws: int = 192  #: how many of a posterior's draws are weighed against the correlations
    mapper: Mapper = one_core
    progress: Progress = lambda *_: None
    #: No chain with correlations is run if CURN's draws, reweighted, are worth this many effective ones.
    enough: float = np.inf

    def each(
        self, task: str, function: Callable[[Any], Any], items: Sequence[Any], costs: Sequence[float] = ()
    ) -> list[Any]:
        """`mapper`, which reports its progress. The items of the highest `costs` go first."""
        costs, done = list(costs) or [1] * len(items), []
        order = sorted(range(len(items)), key=lambda index: -costs[index])

        def counted(index: int) -> Any:
            result = function(items[index])
            done.append(costs[index])
            self.progress(task, sum(done) / sum(costs))
            return result

        self.progress(task, 0.0)
        results = dict(zip(order, self.mapper(counted, order), strict=True))
        self.progress("", 1.0)
        return [results[index] for index in range(len(items))]

    @property
    def silent(self) -> "Effort":
        """For one of the items of `each`."""
        return replace(self, progress=lambda *_: None)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Equally likely draws of log10 A and γ for each row of a model."""

    chains: Floats  #: (n_sweeps, n_chains, n_rows, 2)
    convergence: Convergence
    converged: bool

    @property
    def draws(self) -> Floats:
        """(n, n_rows, 2), one chain after another."""
        return self.chains.swapaxes(0, 1).reshape(-1, *self.chains.shape[2:])

    def thinned(self, count: int) -> Floats:
        """`count` evenly spaced `draws`."""
        draws = self.draws
        return draws[(2 * np.arange(count) + 1) * len(draws) // (2 * count)]


def sample(
    model: Model, rng: np.random.Generator, effort: Effort, beta: float = 0.0, near: Floats | None = None
) -> Posterior:
    """Run `Chains` until they meet the goal, or for `MOST_SWEEPS`."""
    task = "Sampling with correlations" if beta else "Fitting the noise"
    effort.progress(task, 0.0)
    chains, goal = Chains(model, rng, effort.mapper, beta, near), effort.goal
    free = np.ones((model.rows[-1].stop + 1, 2), bool)
    free[-1] = np.ptp(model.prior.bounds, axis=1) > 0
    runs: list[Floats] = []
    wanted = min(max(FEWEST_SWEEPS, goal.effective_samples / 4), MOST_SWEEPS)
    while True:
        while len(runs) * STRIDE < wanted:
            effort.progress(task, len(runs) * STRIDE / wanted)
            runs.append(chains.run(STRIDE))
        draws = np.concatenate(runs)
        r_hats, sizes = r_hat_and_size(draws[:, :, free])
        reached = Convergence(float(r_hats.max()), float(sizes.min()))
        if reached.meets(goal) or len(draws) >= MOST_SWEEPS:
            effort.progress("", 1.0)
            return Posterior(draws, reached, reached.meets(goal))
        shortfall = max(
            goal.effective_samples / reached.effective_samples, (reached.r_hat - 1) / (goal.r_hat - 1)
        )
        wanted = min(len(draws) * np.clip(1.1 * shortfall, 1.15, 2), MOST_SWEEPS)
