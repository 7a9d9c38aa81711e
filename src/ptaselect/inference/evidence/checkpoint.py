"""Checkpoints of a seeded sampler, kept as the likelihood values that it has asked for.

Started again from its seed, the sampler asks for the same points, and the record answers them at once.
Nothing is pickled, so the likelihood may be any callable, and the file outlives the sampler's version.
"""

import io
import time
import warnings
from array import array
from dataclasses import astuple
from pathlib import Path

import numpy as np

from ptaselect.errors import InputWarning
from ptaselect.inference.likelihood.hypotheses import Evidence, LogLikelihood
from ptaselect.model.units import Floats
from ptaselect.store.whole_files import write_whole

SECONDS_BETWEEN_SAVES = 60.0
#: Points, and values at the probe, that are closer than this differ only by another processor's rounding.
ROUNDING = 1e-8


class RecordedLikelihood:
    """A likelihood that replays the calls in `path`, and saves the later ones there.

    The file belongs to one problem, which is known by its `settings` and by the value at the `probe` point.
    """

    def __init__(self, log_likelihood: LogLikelihood, path: Path, settings: Floats, probe: Floats) -> None:
        self.evidence: Evidence | None = None  #: the result, if the run in the file had finished
        self._log_likelihood = log_likelihood
        self._path = path
        self._settings = settings
        self._probed = log_likelihood(probe)
        self._record = array("d")  # each call's point, then its value
        self._position = 0
        self._saved_at = time.monotonic()
        if path.exists():
            self._load()

    def __call__(self, points: Floats) -> Floats:
        return np.array([self._value(point) for point in points])

    def finish(self, evidence: Evidence) -> None:
        """Replace the record by the result."""
        self.evidence = evidence
        del self._record[:]
        self._save()

    def _value(self, point: Floats) -> float:
        start, end = self._position, self._position + point.size
        if end >= len(self._record) or np.abs(point.ravel() - self._record[start:end]).max() > ROUNDING:
            # The record has run out, or another version of the sampler has left its path.
            del self._record[start:]
            self._record.extend([*point.ravel(), self._log_likelihood(point[None])[0]])
            if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_SAVES:
                self._save()
        self._position = end + 1
        return self._record[end]

    def _load(self) -> None:
        try:
            with self._path.open("rb") as file, np.load(file) as stored:
                settings, probed, record, result = (
                    stored[key] for key in ("settings", "probed", "record", "result")
                )
        except Exception:  # zipfile and NumPy meet damage with many kinds of error
            self._warn("is damaged")
            return
        same_likelihood = np.allclose(probed, self._probed, rtol=ROUNDING, atol=ROUNDING)
        if not (same_likelihood and np.array_equal(settings, self._settings)):
            self._warn("belongs to other data or settings")
        elif len(result):
            self.evidence = Evidence(float(result[0]), float(result[1]), int(result[2]))
        else:
            self._record = array("d", record.tobytes())

    def _warn(self, fault: str) -> None:
        warnings.warn(
            f"{self._path}: the checkpoint {fault}; sampling starts again", InputWarning, stacklevel=2
        )

    def _save(self) -> None:
        result = np.array(astuple(self.evidence) if self.evidence else (), float)
        content = io.BytesIO()
        np.savez(content, settings=self._settings, probed=self._probed, record=self._record, result=result)
        write_whole(self._path, content.getbuffer())
        self._saved_at = time.monotonic()
