"""Residuals from libstempo and tempo2, as in the paper. They run in a process of their own."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ptaselect.child_process import Stopped, Worker
from ptaselect.errors import InputError
from ptaselect.model.noise import fit_out
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.units import Floats
from ptaselect.simulation.injection import Injection

#: fakepulsar leaves tempo2 at its default capacity of 20000, two of which tempo2 keeps for itself.
MOST_TOAS = 19998
#: How many of tempo2's last lines the report of a crash quotes.
QUOTED_LINES = 15


def simulate(
    pulsars: Sequence[Pulsar], injection: Injection, rngs: Sequence[np.random.Generator]
) -> list[Floats]:
    """Post-fit residuals in s: per pulsar (n_realizations, n_toas), with one generator per realization.

    The fit is of each pulsar's own design matrix. A crash inside tempo2 raises RuntimeError.
    """
    if injection.oversample < 2:
        raise InputError(
            f"libstempo cannot inject with oversample {injection.oversample}; "
            "give 2 or more, or choose `simulator: native`"
        )
    for pulsar in pulsars:
        if pulsar.n_toas > MOST_TOAS:
            raise InputError(
                f"{pulsar.name} has {pulsar.n_toas} TOAs, and libstempo's fakepulsar holds {MOST_TOAS}; "
                "choose `simulator: native`"
            )
    seeds = [rng.integers(2**32, size=4) for rng in rngs]
    with TemporaryDirectory(prefix="ptaselect-") as name, Worker("ptaselect.simulation.tempo2") as worker:
        try:
            answer = worker.ask((pulsars, injection, seeds, Path(name)), Path(name))
        except Stopped as stop:
            ending = "\n".join(line[:200] for line in stop.output.splitlines()[-QUOTED_LINES:])
            raise RuntimeError(
                f"libstempo and tempo2 stopped ({stop}). Their last output:\n{ending}"
            ) from None
    if isinstance(answer, InputError):
        raise answer
    return [fit_out(pulsar, rows) for pulsar, rows in zip(pulsars, answer, strict=True)]
