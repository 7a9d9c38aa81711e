import numpy as np
import pytest
from scipy.stats import norm

pytest.importorskip("dynesty")

from ptaselect.errors import InputError, InputWarning
from ptaselect.inference.evidence import checkpoint
from ptaselect.inference.evidence.dynesty import integrate
from ptaselect.inference.likelihood.hypotheses import Prior

PRIOR = Prior()
CENTRE = np.array([-14.5, 4.0])


def gaussian(width, height=0.0):
    return lambda points: height - 0.5 * np.sum(((points - CENTRE) / width) ** 2, axis=(1, 2))


def gaussian_log_z(width):
    low, high = norm.cdf((PRIOR.bounds.T - CENTRE) / width)
    return np.sum(np.log((high - low) * width * np.sqrt(2 * np.pi) / 7))


def peak_on_a_floor(points):
    return np.maximum(gaussian(0.3, 8.0)(points), 0)


def step(points):
    return np.where(points[:, 0, 0] > -12.4, 3.0, 0.0)


class Killed(Exception):
    pass


class Counted:
    def __init__(self, log_likelihood, dies_at=None):
        self.log_likelihood, self.dies_at, self.calls = log_likelihood, dies_at, 0

    def __call__(self, points):
        self.calls += len(points)
        if self.calls == self.dies_at:
            raise Killed
        return self.log_likelihood(points)


def run(log_likelihood, path=None, seed=0, tolerance=0.2):
    return integrate(log_likelihood, 1, PRIOR, np.random.default_rng(seed), tolerance, path)


@pytest.mark.parametrize(
    ("log_likelihood", "n_processes", "tolerance", "expected"),
    [
        (gaussian(0.2, 9000.0), 1, 0.15, 9000 + gaussian_log_z(0.2)),
        (gaussian(1.0), 3, 0.15, 3 * gaussian_log_z(1.0)),
        (peak_on_a_floor, 1, 0.15, np.log1p(2 * np.pi * 0.3**2 * (np.exp(8) - 9) / 49)),
        (step, 1, 0.1, np.log(0.8 + 0.2 * np.exp(3))),
        (lambda points: np.full(len(points), 2.0), 1, 0.1, 2.0),
    ],
    ids=["peak", "six parameters", "floor", "step", "flat"],
)
def test_closed_form_integrals(log_likelihood, n_processes, tolerance, expected):
    counted = Counted(log_likelihood)
    evidence = integrate(counted, n_processes, PRIOR, np.random.default_rng(0), tolerance)
    assert evidence.error <= tolerance
    assert evidence.log_z == pytest.approx(expected, abs=3 * evidence.error + 0.02)
    assert evidence.calls == counted.calls


@pytest.fixture(scope="module")
def uninterrupted():
    return run(gaussian(0.8))


def interrupt(path, monkeypatch, after):
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
        patch.setattr("os.fsync", lambda _: None)
        run(Counted(gaussian(0.8), dies_at=after + 2), path)


def test_a_killed_run_resumes_to_the_same_result(tmp_path, monkeypatch, uninterrupted):
    path = tmp_path / "new" / "run.checkpoint"
    interrupt(path, monkeypatch, after=100)
    interrupt(path, monkeypatch, after=100)
    rest = Counted(gaussian(0.8))
    assert run(rest, path) == uninterrupted
    assert rest.calls == 1 + uninterrupted.calls - 200

    again = Counted(gaussian(0.8))
    assert run(again, path) == uninterrupted
    assert again.calls == 1
    assert list(path.parent.iterdir()) == [path]


def test_a_record_is_not_replayed_at_other_points(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    points = PRIOR.from_unit(np.random.default_rng(0).random((6, 1, 2)))
    counted = Counted(gaussian(1.0))
    for order in ([0, 1, 2, 3], [0, 1, 4, 5]):
        recorded = checkpoint.RecordedLikelihood(counted, tmp_path / "run", np.zeros(1), points[:1])
        np.testing.assert_array_equal(recorded(points[order]), gaussian(1.0)(points[order]))
    assert counted.calls == (1 + 4) + (1 + 2)


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-50], lambda data: data[:1500] + bytes(8) + data[1508:]]
)
def test_a_damaged_checkpoint_starts_again(tmp_path, monkeypatch, uninterrupted, damage):
    path = tmp_path / "run.checkpoint"
    interrupt(path, monkeypatch, after=100)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.warns(InputWarning, match="run.checkpoint: the checkpoint is damaged"):
        assert run(gaussian(0.8), path) == uninterrupted


@pytest.mark.parametrize(("width", "seed"), [(3.0, 0), (0.8, 1)])
def test_another_problems_result_is_not_returned(tmp_path, uninterrupted, width, seed):
    run(gaussian(width), tmp_path / "run", seed)
    with pytest.warns(InputWarning, match="other data or settings"):
        assert run(gaussian(0.8), tmp_path / "run") == uninterrupted


def test_the_tolerance_must_be_positive():
    with pytest.raises(InputError, match="positive"):
        run(step, tolerance=0)
