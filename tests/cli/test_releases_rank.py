import numpy as np
import pytest

from ptaselect import load
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import METHODS, run


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@pytest.mark.parametrize(("folder", "count"), [("epta_dr2", 25), ("ipta_dr2", 64), ("ng15", 6)])
@pytest.mark.slow
def test_a_real_release_ranks_with_every_method(releases, folder, count):
    candidates = Candidates(load(releases / folder, skip_unreadable=folder == "ipta_dr2"))
    assert len(candidates) == count
    for method in METHODS:
        # The full orders by evidence and by anisotropy are slow.
        limit = {"evidence": {"target": 0.05}, "anisotropy": {"size": 3}}.get(method.partition("-")[0])
        ranking = run(method, candidates, Request(**limit or {"size": count}))
        assert np.isfinite(ranking.score).all() and (np.diff(ranking.fraction) >= 0).all(), method
        if limit:
            assert len(set(ranking.order)) == len(ranking.order) > 1 and ranking.fraction[-1] >= 0.05, method
        else:
            assert sorted(ranking.order) == list(range(count)), method
            assert ranking.fraction[-1] == pytest.approx(1), method
