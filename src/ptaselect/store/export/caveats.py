"""What enterprise's usual models lack of an export, and what else its user must know."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptaselect.errors import listing
from ptaselect.model.backend_noise import BackendNoise
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.spectra import Excess
from ptaselect.store.export.flat import Extras
from ptaselect.store.export.pulsar_file import signals

#: Each of these changes the likelihood of a model that is built from the noise dictionary alone.
IN_SCRIPT_ONLY = {
    "weights": "Some processes act on part of the TOAs, or follow the solar wind, as their columns "
    "weight_SIGNAL say",
    "frequencies": "Some processes have unevenly spaced frequencies, which no key can hold",
    "excess": "Some processes are a power law less the background, and their keys give the whole power law",
    "epochs": "Some ECORR is on other epochs than enterprise finds for a backend, and has keys basis_ecorr_N",
    "wideband": "Wideband DM measurements are in the columns dm_errors, dm_residuals and dm_Mmat_N, which "
    "enterprise and discovery do not read",
}
OTHERS = {
    "table": "A table's rows were written as evenly spaced TOAs of equal error, which are no real data",
    "events": "Events are subtracted from the residuals, and their derivatives are in the design "
    "matrix, so do not model them again",
    "folded": "No one EFAC and EQUAD describe some backends, so their toaerrs hold all the white noise",
    "rank": "Timing parameters that the others already span were left out of the design matrix",
    "ephemeris": "The source has no positions of the Sun and planets, so sunssb and planetssb are NaN, and "
    "ephemeris or solar-wind models cannot be added",
    "distance": "The source has no distance, so pdist is None; set it for a continuous wave's pulsar term",
    "source": "No file or enterprise object has these TOAs now, so they lack their flags and stoas",
    "position": "enterprise takes two pulsars at one position for one pulsar, so its Hellings-Downs is wrong",
}
#: From this size in GB, the user is told of the matrix that enterprise makes for Hellings-Downs.
LARGE_GB = 2.0


def of_size(members: Sequence[tuple[Pulsar, BackendNoise]]) -> Iterator[str]:
    """enterprise gives that matrix a column for each Fourier coefficient, even those of fixed processes."""
    columns = sum(2 * process.n_frequencies for pulsar, _ in members for process in pulsar.processes)
    columns += sum(len(epochs) for _, white in members for _, epochs in white.further)
    if (size := 8e-9 * columns**2) >= LARGE_GB:
        yield f"enterprise's Hellings-Downs model has {columns:,} columns, and needs over {size:.0f} GB"


def caveats_of(pulsar: Pulsar, white: BackendNoise, extras: Extras) -> Iterator[tuple[str, str]]:
    """Of a flattened pulsar: keys of the two tables above, each with what it concerns."""
    named = dict(zip(signals(pulsar), pulsar.processes, strict=True))
    concerned = {
        "weights": [signal for signal, process in named.items() if process.weight is not None],
        "frequencies": [signal for signal, process in named.items() if process.multiples],
        "excess": [signal for signal, process in named.items() if isinstance(process.spectrum, Excess)],
        "epochs": [f"{sum(len(epochs) for _, epochs in white.further):,} epochs"] * bool(white.further),
        "folded": list(white.folded),
    }
    yield from ((kind, listing(items, 100)) for kind, items in concerned.items() if items)
    facts = {
        "table": pulsar.tabulated,
        "wideband": pulsar.wideband is not None,
        "ephemeris": np.isnan(extras.columns.get("sunssb_0", np.nan)).any(),
        "distance": "pdist" not in extras.metadata,
    }
    yield from ((kind, "") for kind, holds in facts.items() if holds)
