"""Arrays in which only two pulsars see the common process, so that their red noise could imitate it."""

import numpy as np
import pytest
from arrays import white_array
from timed import with_residuals

from ptaselect.inference.fit.measurement import observe
from ptaselect.inference.fit.model import Model
from ptaselect.inference.fit.posterior import BRIEF, Effort, sample
from ptaselect.inference.fit.projection import project
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis
from ptaselect.model.spectra import PowerLaw


def led_by_two(seed):
    precise, poor = (white_array(3, rms=(rms, rms), spread=0.2, n_toas=100) for rms in (3e-8, 1e-6))
    pulsars = with_residuals([*precise[:2], poor[2]], PowerLaw(-14.25, 3), seed=seed)
    basis = Basis.of(pulsars)
    return Model([project(pulsar, basis) for pulsar in pulsars], basis, Prior())


@pytest.mark.slow
def test_every_seed_finds_the_tail_without_a_common_process():
    model = led_by_two(1)
    runs = [sample(model, np.random.default_rng(seed), Effort()) for seed in range(4)]
    shares = [np.mean(run.draws[:, -1, 0] < -15) for run in runs]
    assert all(run.converged for run in runs) and max(shares) < 2.5 * min(shares)


@pytest.mark.slow
def test_the_loss_of_a_pulsar_that_the_detection_needs_is_that_of_a_fit_without_it():
    model, rng, effort = led_by_two(0), np.random.default_rng(0), Effort(BRIEF, 96)
    whole = observe(model, sample(model, rng, effort), rng, effort, leave_out=True)
    for index, loss in enumerate(whole.losses[:2]):
        rest = observe(model.without(index), sample(model.without(index), rng, effort), rng, effort)
        error = np.hypot(loss.ln_bayes_curn_error, rest.ln_bayes_error)
        assert abs(whole.ln_bayes - loss.ln_bayes_curn - rest.ln_bayes) < 3.5 * error
