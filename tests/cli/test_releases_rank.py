import numpy as np
import pytest

from ptaselect import load
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run


@pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")
@pytest.mark.parametrize(("folder", "count"), [("epta_dr2", 25), ("ipta_dr2", 64), ("ng15", 6)])
def test_a_real_release_ranks_with_every_method(releases, folder, count):
    candidates = Candidates(load(releases / folder, skip_unreadable=folder == "ipta_dr2"))
    assert len(candidates) == count
    for method in ("snr-a", "snr-b", "coupling", "chimera", "cgw", "rms", "timespan", "random"):
        ranking = run(method, candidates, Request(size=count))
        assert sorted(ranking.order) == list(range(count)), method
        assert np.isfinite(ranking.score).all() and (np.diff(ranking.fraction) >= 0).all(), method
        assert ranking.fraction[-1] == pytest.approx(1), method
