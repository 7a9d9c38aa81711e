"""The process that runs libstempo."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ptaselect.model.units import DAY, DISPERSION, MICROSECOND, Floats
from ptaselect.readers.releases.timing.exchange import Lacking, Solution, Task, serve

#: tempo2 takes its table of TOAs to be zero at first. With this much spare room, the table is large enough to
#: come from new pages: see `child_process`.
_SPARE_TOAS = 2000
#: `ssbfreqs` is in Hz, although its docstring says MHz.
#: Only a TOA at the barycentre keeps the MHz of its file.
_HZ_PER_MHZ = 1e6


def imports() -> Any:
    try:
        import libstempo
    except (ImportError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise Lacking(f"cannot load tempo2 ({cause}); run `make timing` in a checkout of ptaselect") from None
    return libstempo


def solve(request: Task) -> Solution:
    libstempo = imports()

    class Pulsar(libstempo.tempopulsar):  # type: ignore[name-defined]
        @cached_property
        def ndim(self) -> int:
            """`designmatrix` would count the parameters again at every TOA, for most of the whole time."""
            return super().ndim

    pulsar = Pulsar(str(request.par), str(request.tim), maxobs=request.n_toas + _SPARE_TOAS)
    radio = np.array(pulsar.ssbfreqs(), float)  # this also updates the barycentric TOAs
    radio_mhz = np.where(radio == pulsar.freqs, radio, radio / _HZ_PER_MHZ)
    return Solution(
        version=f"libstempo {libstempo.__version__} with tempo2 {libstempo.tempo2version()}",
        ephemeris=Path(pulsar.ephemeris).name,
        clock=pulsar.clock,
        residuals=np.asarray(pulsar.residuals(updatebats=False), float),
        toas=np.asarray(pulsar.toas(updatebats=False) * DAY, float),
        errors=np.array(pulsar.toaerrs, float) * MICROSECOND,
        radio_mhz=radio_mhz,
        design=np.array(pulsar.designmatrix(updatebats=False, fixunits=False, fixsigns=False)),
        parameters=["Offset", *pulsar.pars()],
        known=[*pulsar.pars(which="set"), "SATJUMP", *(f"FDJUMP{order}" for order in range(1, 21))],
        dm=_model_dm(pulsar, radio_mhz) if request.wideband else None,  # last, as it changes the pulsar
    )


def _model_dm(pulsar: Any, radio_mhz: Floats) -> Floats:
    """libstempo does not give it. At twice the radio frequency, a pulse loses 3/4 of its dispersion delay."""
    before = pulsar.batCorrs().copy()
    pulsar.freqs[:] *= 2
    pulsar.updatebats()
    delay = np.asarray(pulsar.batCorrs() - before, float) * DAY * 4 / 3
    return delay * DISPERSION * radio_mhz**2


if __name__ == "__main__":
    serve(solve, imports)
