"""What a fit or a measurement says against its own model. These checks come last, and change nothing."""

from collections.abc import Iterator

import numpy as np

from ptaselect.inference.checks.problems import Problem
from ptaselect.inference.fit.joint import JointFit
from ptaselect.inference.fit.measurement import Observed
from ptaselect.inference.fit.model import OWN_PRIOR

#: A posterior lies at an edge if half of it is within this share of the prior's width from there.
EDGE = 0.05
#: The S/N from which a monopole or a dipole is taken seriously.
SERIOUS = 3.0
#: Evidence is far from what was expected beyond so many standard deviations.
FAR = 4.0
_CAUSES = {"monopole": "a clock error", "dipole": "an error in the solar-system ephemeris"}


def at_edges(fit: JointFit) -> Iterator[Problem]:
    """The lower limit of log10 A is no fault: it stands for no such noise."""
    for name, own in fit.own.items():
        for process, draws in own.items():
            amplitude, slope = (np.median(draws, axis=0) - OWN_PRIOR.bounds[:, 0]) / np.ptp(
                OWN_PRIOR.bounds, axis=1
            )
            for is_there, limit, meaning in (
                (amplitude > 1 - EDGE, f"log10 A = {OWN_PRIOR.log10_A[1]:g}", "look for lost turns"),
                (
                    slope < EDGE,
                    f"γ = {OWN_PRIOR.gamma[0]:g}",
                    "it may stand for white noise that the model lacks",
                ),
                (slope > 1 - EDGE, f"γ = {OWN_PRIOR.gamma[1]:g}", "the timing model may lack a term"),
            ):
                if is_there:
                    message = f"its {process} noise lies at the edge of the prior, {limit}; {meaning}"
                    yield Problem(pulsar=name, kind="prior-edge", message=message)


def unlike_a_background(observed: Observed) -> Iterator[Problem]:
    snrs = {name: each.snr for name, each in (observed.components or {}).items()}
    for name, cause in _CAUSES.items():
        if snrs and snrs[name] > max(SERIOUS, snrs["hd"]):
            yield Problem(
                kind=name,
                message=f"a {name} explains the correlations better than Hellings-Downs, with an S/N of "
                f"{snrs[name]:.1f} against {snrs['hd']:.1f}; look for {cause}",
                sigma=snrs[name],
            )
    # Under Hellings-Downs, the standard deviation of ln Λ is the expected S/N.
    deviation = (observed.ln_ratio - observed.expected_ln_ratio) / observed.expected_snr
    if abs(deviation) > FAR:
        yield Problem(
            kind="evidence",
            message=f"the common process is unlike a background: ln Λ is {observed.ln_ratio:.1f}, where a "
            f"background of its power would give {observed.expected_ln_ratio:.1f} ± "
            f"{observed.expected_snr:.1f}",
            sigma=abs(deviation),
        )
