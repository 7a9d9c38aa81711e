"""The checks' findings in the cache."""

from dataclasses import replace

import numpy as np
import pytest
from faults import SKY, observed
from release_files import read

from ptaselect.model.data_sets import at_toas
from ptaselect.readers import reviews
from ptaselect.store.cache import content_of

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")


@pytest.fixture
def checks(monkeypatch, tmp_path):
    """The pulsars that were really checked, with a cache."""
    made, review = [], reviews.review
    monkeypatch.setenv("PTASELECT_CACHE", str(tmp_path))
    monkeypatch.setattr(reviews, "review", lambda part, trials: made.append(part) or review(part, trials))
    return made


@pytest.fixture(scope="module")
def pulsars():
    return read([observed(name, visits=60) for name in SKY])[0]


def test_every_kind_of_outcome_comes_back_unchanged(checks, pulsars):
    sound, spiked, noisy, lost = pulsars
    spiked = replace(spiked, residuals=spiked.residuals + 2e-4 * (np.arange(spiked.n_toas) == 100))
    scatter = np.random.default_rng(0).normal(0, 5 * noisy.white_variance**0.5)
    parts = [
        sound,
        at_toas(spiked, np.r_[3, : spiked.n_toas]),
        replace(noisy, residuals=noisy.residuals + scatter * (noisy.backends == noisy.backends[0])),
        replace(lost, residuals=1e6 * lost.residuals),
        replace(sound, residuals=None),
    ]
    first, second = reviews.reviews_of(parts), reviews.reviews_of(parts)
    kinds = [{problem.kind for problem in each.problems} for each in second]
    assert kinds == [set(), {"duplicate", "outlier"}, {"backend"}, {"unit"}, set()]
    assert len(checks) == len(parts) and second[0].mended is sound
    assert content_of(second) == content_of(first)


def test_other_data_are_checked_afresh(checks, pulsars):
    pulsar = pulsars[0]
    changes = [
        {},
        {"residuals": np.roll(pulsar.residuals, 1)},
        {"white_variance": 2 * pulsar.white_variance},
        {"design": pulsar.design[:, :-1]},
        {"backends": pulsar.backends[::-1]},
    ]
    for change in changes:
        reviews.reviews_of([replace(pulsar, **change)])
    assert len(checks) == len(changes)
