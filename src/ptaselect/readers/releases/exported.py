"""The feather files of an export, which hold their whole noise model and need no assumption."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ptaselect.errors import InputError, warn
from ptaselect.model.units import YEAR
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.releases.enterprise_forms import feather_columns, reading
from ptaselect.readers.skipping import Skipped


def read_exported(
    sources: Sequence[object], options: ReadOptions, skipped: Skipped
) -> tuple[list[Loaded], list[object]]:
    """The exported pulsars among the sources, and the other sources."""
    files = [source for source in sources if isinstance(source, Path) and _is_exported(source)]
    others = [source for source in sources if not (isinstance(source, Path) and source in files)]
    if files and options.noise and not others:
        raise InputError(
            f"--noise: {files[0]} is exported with its noise; leave it out, or export again with it"
        )
    if files and (options.noise or options.dm_convention):
        warn("--noise and --dm-convention have no effect on exported pulsars, which have their noise")
    readings = []
    for path in files:
        with skipped.guard():
            readings.append(_read(path))
    return readings, others


def _is_exported(path: Path) -> bool:
    if path.suffix.lower() == ".feather" and path.is_file():
        import pyarrow.ipc

        from ptaselect.store.export.pulsar_file import MODEL

        # The usual reader reports a damaged file.
        with suppress(OSError, pyarrow.ArrowException), pyarrow.OSFile(str(path)) as file:
            return MODEL in (pyarrow.ipc.open_file(file).schema.metadata or {})
    return False


def _read(path: Path) -> Loaded:
    from ptaselect.store.export.pulsar_file import pulsar_in

    metadata, columns = feather_columns(path, lambda name: not name.startswith(("flags_", "planet", "sun")))
    with reading(path, "exported feather", AttributeError):
        pulsar = pulsar_in(path, metadata, columns)
    if pulsar.residuals is not None and not np.isfinite(pulsar.residuals).all():
        raise InputError(f"{path}: has a residual that is not finite; export it again")
    backends = len(np.unique(pulsar.backend_of_each()))
    notes = (
        f"exported feather: {pulsar.n_toas} TOAs over {pulsar.span / YEAR:.1f} yr, {backends} backends, "
        f"{pulsar.design.shape[1]} timing parameters",
        *(repr(process).removeprefix("<NoiseProcess ").removesuffix(">") for process in pulsar.processes),
    )
    return Loaded(pulsar, str(path), notes)
