"""What passes between the reader and the process of a timing package."""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.model.units import Floats
from ptaselect.readers.remarks import Remark


@dataclass(frozen=True)
class Request:
    """Files in the forms that both packages read alike."""

    par: Path
    tim: Path
    n_toas: int
    sites: set[str]
    home: Path  #: the folder of the user's par file


@dataclass
class Solution:
    """A package's timing model at each TOA, in the order of the tim file."""

    version: str
    toas: Floats  #: barycentric MJD in s
    radio_mhz: Floats  #: barycentric
    residuals: Floats  #: s
    design: Floats
    parameters: tuple[str, ...]  #: the name of each design column
    known: set[str]  #: the keys of the par file that the package understood
    remarks: list[Remark] = field(default_factory=list)
    dm: Floats | None = None  #: the model's whole DM in pc cm⁻³, if the package gives it


def serve(solve: Callable[[Request], Solution]) -> None:
    """The main function of a child process. Whatever the package raises becomes one line for the user."""
    folder = Path(sys.argv[1])
    answer: Solution | InputError
    try:
        answer = solve(pickle.loads((folder / "request").read_bytes()))
    except InputError as error:
        answer = error
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:250].rstrip(".")
        answer = InputError(f"failed ({cause}); mend the par file, or try the other package")
    (folder / "answer").write_bytes(pickle.dumps(answer))
