"""The child process of `--timing libstempo`."""

import os
import re
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError
from ptaselect.model.units import DAY
from ptaselect.readers.releases.timing.exchange import Request, Solution, serve

#: tempo2 takes its table of TOAs to be zero at first. With this much spare room, the table is large enough to
#: come from new pages: see `child_process.FRESH_MEMORY`.
_SPARE_TOAS = 2000


def _check_ephemeris(par_text: str) -> None:
    folder = Path(os.environ.get("TEMPO2", ""), "ephemeris")
    if "TEMPO2" not in os.environ or not folder.is_dir():
        raise InputError(
            "finds no ephemeris folder; set TEMPO2 to tempo2's runtime folder "
            "(with conda, $CONDA_PREFIX/share/tempo2)"
        )
    named = re.search(r"^EPHEM (\S+)", par_text, re.MULTILINE)
    if named and named[1] not in {file.name.partition(".")[0] for file in folder.iterdir()}:
        raise InputError(f"lacks the ephemeris {named[1]}; put {named[1]}.1950.2050 in {folder}")


def solve(request: Request) -> Solution:
    try:
        import libstempo  # sets TEMPO2, if it finds tempo2
    except (ImportError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"cannot load tempo2 ({cause}); install it, and set TEMPO2") from None

    _check_ephemeris(request.par.read_text(encoding="utf-8"))
    pulsar = libstempo.tempopulsar(
        str(request.par), str(request.tim), warnings=True, maxobs=request.n_toas + _SPARE_TOAS
    )
    return Solution(
        version=f"libstempo {libstempo.__version__}",
        residuals=np.asarray(pulsar.residuals(), float),
        toas=np.asarray(pulsar.toas(updatebats=False) * DAY, float),
        radio_mhz=np.array(pulsar.ssbfreqs(), float),
        design=np.array(pulsar.designmatrix(updatebats=False, fixunits=False, fixsigns=False)),
        parameters=("Offset", *pulsar.pars()),
        known={*pulsar.pars(which="set"), "SATJUMP", *(f"FDJUMP{order}" for order in range(1, 21))},
    )


if __name__ == "__main__":
    serve(solve)
