"""An array from its inputs, which are one release or a combination of several."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ptaselect.readers.inputs import load, source_files
from ptaselect.readers.loaded import Loaded
from ptaselect.readers.options import ReadOptions


def load_array(inputs: Sequence[object], options: ReadOptions) -> list[Loaded]:
    if not options.combine:
        return load(inputs, options)
    from ptaselect.readers.combination.merging import load_combined

    return load_combined(inputs, options)


def array_files(
    inputs: Sequence[str], noise: Sequence[str], combine: bool, headings: Mapping[str, str] | None = None
) -> list[Path]:
    """Every file whose content `load_array` depends on."""
    if not combine:
        return source_files(inputs, noise, headings)
    from ptaselect.readers.combination.naming import plain_paths

    return source_files(plain_paths(inputs), plain_paths(noise), headings)
