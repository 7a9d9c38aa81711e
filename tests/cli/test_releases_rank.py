import numpy as np
import pytest

from ptaselect import load
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import METHODS, run


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@pytest.mark.parametrize(("folder", "count"), [("epta_dr2", 25), ("ipta_dr2", 64), ("ng15", 6)])
def test_a_real_release_ranks_with_every_method(releases, folder, count):
    candidates = Candidates(load(releases / folder, skip_unreadable=folder == "ipta_dr2"))
    assert len(candidates) == count
    for method in METHODS:
        size = 4 if method.startswith(("evidence", "anisotropy")) else count  # their full orders are slow
        ranking = run(method, candidates, Request(size=size))
        assert len(set(ranking.order) & set(range(count))) == size, method
        assert np.isfinite(ranking.score).all() and (np.diff(ranking.fraction) >= 0).all(), method
        assert ranking.fraction[-1] == pytest.approx(1) if size == count else 0 < ranking.fraction[-1] < 1, (
            method
        )
