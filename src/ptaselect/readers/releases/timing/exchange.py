"""What passes between the reader and the process of a timing package."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ptaselect.child_process import serve_requests
from ptaselect.errors import InputError
from ptaselect.model.units import Floats


class Lacking(InputError):
    """The package cannot serve on this machine, whatever the timing model. The other one might."""


@dataclass(frozen=True)
class Task:
    """Files in the forms that both packages read alike."""

    par: Path
    tim: Path
    n_toas: int
    sites: set[str]
    home: Path  #: the folder of the user's par file
    wideband: bool = False  #: whether the TOAs come with DM measurements


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A package's timing model at each TOA, in the order of the tim file."""

    version: str
    ephemeris: str
    clock: str
    toas: Floats  #: barycentric MJD in s
    errors: Floats  #: s
    radio_mhz: Floats  #: barycentric
    residuals: Floats  #: s
    design: Floats
    parameters: list[str]  #: the name of each design column
    known: list[str]  #: the keys of the par file that the package understood
    dm: Floats | None = None  #: the model's whole DM in pc cm⁻³, for wideband TOAs
    #: By site, the clock files that the package applied in turn, where it says so.
    clock_files: dict[str, list[str]] = field(default_factory=dict)


def serve(solve: Callable[[Task], Solution], imports: Callable[[], object]) -> None:
    """The main function of a package's process. Whatever the package raises becomes one line for the user."""

    def answer(request: Task) -> Solution | InputError:
        if np.finfo(np.longdouble).eps > 2e-19:
            return Lacking(
                "needs a long double to hold a TOA to the nanosecond, and this machine has none; use x86-64 "
                "or Linux on Arm, or on Apple silicon an x86-64 Python under Rosetta"
            )
        try:
            return solve(request)
        except InputError as error:
            return error
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())[:250].rstrip(".")
            return InputError(f"failed ({cause}); mend the par file, or try the other package")

    serve_requests(answer, imports)
