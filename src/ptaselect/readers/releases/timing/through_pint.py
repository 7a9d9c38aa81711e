"""The process that runs PINT. It uses the files at hand, and downloads none."""

import os
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ptaselect.model.units import DAY
from ptaselect.readers.releases.timing.exchange import Lacking, Solution, Task, serve
from ptaselect.readers.releases.timing.pint_files import DEFAULT_EPHEMERIS, FETCH, ephemeris_file


def keep_offline() -> None:
    """Stop astropy's downloads, and with them PINT's. PINT then finds clock files in PINT_CLOCK_OVERRIDE."""
    from astropy.utils import data, iers

    data.conf.allow_internet, iers.conf.auto_download, iers.conf.auto_max_age = False, False, None
    from pint.observatory import global_clock_corrections as repository

    repository.Index = lambda **_: SimpleNamespace(files={})


def imports() -> None:
    keep_offline()
    import pint.models
    import pint.residuals  # noqa: F401


def load_ephemeris(name: str, home: Path) -> None:
    from pint.solar_system_ephemerides import load_kernel

    path = ephemeris_file(name, home)
    try:
        load_kernel(name.lower(), path=str(path))
    except (OSError, ValueError):
        raise Lacking(f"cannot read the ephemeris {path}; replace it") from None


def _toas(request: Task, model: Any) -> Any:
    from pint.observatory import get_observatory
    from pint.toa import get_TOAs

    for site in request.sites:
        try:
            get_observatory(site)
        except (KeyError, OSError):
            raise Lacking(
                f"does not know the site {site}; describe it in a file at PINT_OBS_OVERRIDE"
            ) from None
    try:
        return get_TOAs(str(request.tim), model=model)
    except Exception as error:
        causes = f"{error} {error.__cause__}"
        if not (found := re.search(r"No clock file for (\S+)|([^\s/']+\.(?:clk|dat))\b", causes)):
            raise
        name, folder = found[1] or found[2], os.environ.get("PINT_CLOCK_OVERRIDE")
        if folder and Path(folder, name).is_file():
            cause = " ".join(str(error).split())[:200]
            raise Lacking(
                f"cannot use the clock file {Path(folder, name).resolve()} ({cause}); replace it"
            ) from None
        raise Lacking(
            f"lacks the clock file {name}; set PINT_CLOCK_OVERRIDE to a folder that holds it, such as a "
            f"clone of ipta/pulsar-clock-corrections, {FETCH}"
        ) from None


def _clock_files(site: str, toas: Any) -> list[str]:
    from pint.observatory import get_observatory

    observatory, scale = get_observatory(site), toas.clock_corr_info
    own = [
        file["name"] if isinstance(file, dict) else file for file in getattr(observatory, "clock_files", ())
    ]
    bipm = scale["include_bipm"] and observatory.timescale == "utc"
    shared = ["gps2utc.clk"] * observatory.apply_gps2utc + [
        f"tai2tt_{scale['bipm_version']}.clk".lower()
    ] * bipm
    return list(filter(None, own + shared))


def solve(request: Task) -> Solution:
    imports()
    import pint
    from pint.models import get_model
    from pint.residuals import Residuals

    model = get_model(str(request.par), allow_tcb=True, allow_T2=True, allow_name_mixing=True)
    model.EPHEM.value = model.EPHEM.value or DEFAULT_EPHEMERIS
    load_ephemeris(model.EPHEM.value, request.home)
    toas = _toas(request, model)
    order, scale = np.argsort(toas.table["index"]), toas.clock_corr_info
    design, parameters, _ = model.designmatrix(toas)

    def ordered(values: Any) -> Any:
        return np.asarray(values, float)[order]

    return Solution(
        version=f"PINT {pint.__version__}",
        ephemeris=model.EPHEM.value,
        clock=f"TT({scale['bipm_version'] if scale['include_bipm'] else 'TAI'})",
        toas=ordered(model.get_barycentric_toas(toas).value * DAY),
        errors=ordered(toas.get_errors().to_value("s")),
        radio_mhz=ordered(model.barycentric_radio_freq(toas).to_value("MHz")),
        residuals=ordered(Residuals(toas, model, use_abs_phase=False).time_resids.to_value("s")),
        design=ordered(design),
        parameters=list(parameters),
        known=[name for key in model.params for name in (key, *model[key].aliases)],
        dm=ordered(model.total_dm(toas).value) if request.wideband and "DM" in model.params else None,
        clock_files={site: _clock_files(site, toas) for site in request.sites},
    )


if __name__ == "__main__":
    serve(solve, imports)
