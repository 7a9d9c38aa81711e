"""The arguments that travel together, each group checked once at the API's edge."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from ptaselect.api import checks
from ptaselect.api.arrays import File, paths
from ptaselect.api.fitted import Fit
from ptaselect.cores import all_cores
from ptaselect.errors import InputError, listing
from ptaselect.inference.fit.joint import FitSettings, JointFit, has_real_residuals
from ptaselect.inference.fit.own_noise import TREATMENTS, OwnNoise, RedNoise
from ptaselect.inference.fit.posterior import Effort
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.spectra import COMMON_FREQUENCIES
from ptaselect.progress import report
from ptaselect.ranking.problem import Candidates

RedNoiseChoice: TypeAlias = Literal["auto", "fit", "total", "intrinsic"]
GivenFit: TypeAlias = File | Fit | None

logger = logging.getLogger("ptaselect")


@contextmanager
def running() -> Iterator[Effort]:
    """All cores, and reports of progress."""
    with all_cores() as mapper:
        try:
            yield Effort(mapper=mapper, progress=report)
        finally:
            report()


@dataclass(frozen=True)
class Background:
    """What the user says of the background, and of how to tell it from the pulsars' own red noise."""

    settings: FitSettings
    treatment: str
    fit: JointFit | None
    fit_source: str

    @classmethod
    def of(
        cls,
        log10_amplitude: float | None,
        gamma: float | None,
        harmonics: int | None,
        red_noise: str = "auto",
        fit: GivenFit = None,
        seed: int = 0,
    ) -> Self:
        stated = {}
        if log10_amplitude is not None:
            remedy = "for a strain of 3e-15, give -14.52"
            stated["log10_A"] = checks.number("--log10-amplitude", log10_amplitude, -20, -10, remedy)
        if gamma is not None:
            remedy = "give the slope of the residuals' power, 4.33 for binaries"
            stated["gamma"] = checks.number("--gamma", gamma, 0, 10, remedy)
        if red_noise not in TREATMENTS:
            raise InputError(f"--red-noise: {red_noise!r} is unknown; use one of {', '.join(TREATMENTS)}")
        if fit is not None and red_noise not in ("auto", "fit"):
            raise InputError(
                f"--fit: --red-noise {red_noise} takes the stated values, not a fit; give only one"
            )
        joint = None if fit is None else fit._joint if isinstance(fit, Fit) else _read_fit(fit)
        usual = joint.basis.n_common if joint else COMMON_FREQUENCIES
        count = checks.whole_number("--harmonics", usual if harmonics is None else harmonics, 1, 100)
        if joint and count != usual:
            raise InputError(f"--harmonics: the fit has {usual}; leave the option out, or fit again with it")
        settings = FitSettings(stated, n_common=count, seed=checks.whole_number("--seed", seed, 0))
        return cls(settings, red_noise, joint, "the fit" if isinstance(fit, Fit) else str(fit))

    @property
    def n_frequencies(self) -> int:
        return self.settings.n_common

    def timing(self, given: str | None, fits: bool = False) -> str | None:
        """The timing package: the user's, or that of the fit, or any if the call `fits` or is asked to."""
        if given is not None:
            return given
        if self.fit:
            used = self.fit.timing or [None]
            return "auto" if used[1:] else used[0]
        return "auto" if fits or self.treatment == "fit" else None

    def red_noise_for(self, pulsars: Sequence[Pulsar], everyone: Sequence[Pulsar]) -> RedNoise:
        """For these pulsars of the inputs. A fit that was made from other data is refused."""
        if self.fit:
            check_same_data(self.fit, self.fit_source, pulsars, everyone)
        return RedNoise(self.treatment, self.settings, self.fit)

    def own_noise(
        self, pulsars: Sequence[Pulsar], everyone: Sequence[Pulsar], total: bool = False
    ) -> OwnNoise:
        """The pulsars' own noise, or their `total` noise, after one line that says how it was found."""
        red_noise = self.red_noise_for(pulsars, everyone)
        with running() as effort:
            own = (red_noise.total_noise if total else red_noise.own_noise)(pulsars, effort)
        logger.info(own.reason)
        return own


def candidates_of(own: OwnNoise, n_frequencies: int) -> Candidates:
    return Candidates(own.pulsars, n_frequencies=n_frequencies, totals=own.totals, draws=own.draws)


def check_same_data(
    fit: JointFit, source: str, pulsars: Sequence[Pulsar], everyone: Sequence[Pulsar]
) -> None:
    absent = fit.own.keys() - {pulsar.name for pulsar in everyone if has_real_residuals(pulsar)}
    faults = (fit.mismatch(pulsar) for pulsar in pulsars if has_real_residuals(pulsar))
    fault = f"the inputs lack the residuals of {listing(sorted(absent), 3)}" if absent else None
    if fault := fault or next(filter(None, faults), None):
        raise InputError(
            f"{source}: was made from other data, as {fault}; give the same inputs and options, or fit again"
        )


def _read_fit(file: File) -> JointFit:
    from ptaselect.inference.fit.fit_file import read_fit  # h5py is slow to import

    given = paths(file, "--fit")
    if len(given) != 1:
        raise InputError("--fit: give one file that `ptaselect fit` wrote")
    return read_fit(given[0])
