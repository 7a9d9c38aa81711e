"""A fit's model and its proposals, as the compiled code takes them."""

from typing import NamedTuple

from ptaselect.model.units import Floats, Ints


class Spectra(NamedTuple):
    """Of each frequency, in s²: φ at A = 1 and γ = 0, and the derivative of ln φ by γ."""

    units: Floats
    rates: Floats


class Packed(NamedTuple):
    """A `Model`, one pulsar after another."""

    bordered: Floats  #: in the layout of `tiles`
    starts: Ints  #: (n_pulsars + 1,) where each pulsar's frequencies begin in `rows` and `own`
    rows: Ints  #: of each frequency's process in a draw
    own: Spectra
    common: Spectra


class Grid(NamedTuple):
    """`Proposals`."""

    low: Floats
    width: Floats
    shape: Ints
    shear: float
    mass: Floats  #: (n_processes, n_cells)
