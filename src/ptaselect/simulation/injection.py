"""The common process that a simulation injects."""

from dataclasses import dataclass

from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, PowerLaw, harmonics
from ptaselect.model.units import Floats


@dataclass(frozen=True)
class Injection:
    """A power law on the frequencies from 1/(oversample · T) to highest_harmonic/T, in steps of the first."""

    spectrum: PowerLaw = FIDUCIAL_BACKGROUND
    correlation: str = "hd"  #: a key of `model.sky.CORRELATIONS`
    oversample: int = 10
    highest_harmonic: int = 100

    def frequencies(self, span: float) -> Floats:
        """The injected frequencies in Hz, for an array of this span in s."""
        return harmonics(self.oversample * span, self.oversample * self.highest_harmonic)
