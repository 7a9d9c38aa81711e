"""Stated red noise that holds the background, and the pulsar's own part of it."""

from dataclasses import replace

import numpy as np

from ptaselect.model.data_sets import data_sets
from ptaselect.model.pulsar import OWN_BACKGROUND, Pulsar
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND, Excess, PowerLaw


def less_background(pulsar: Pulsar, background: PowerLaw) -> Pulsar:
    """The pulsar, with the background taken out of the process that would have absorbed it.

    That is each data set's strongest spin noise, at the lowest frequency that the spin-down fit leaves.
    """
    holders = set()
    for part in data_sets(pulsar):
        frequency = np.array([2 / part.span])
        powers = {p.name: p.spectrum.density(frequency)[0] for p in part.processes if p.is_spin_noise}
        holders |= {*sorted(powers, key=powers.__getitem__)[-1:]}
    processes = (
        replace(p, spectrum=Excess(p.spectrum.log10_A, p.spectrum.gamma, background))
        if p.name in holders
        else p
        for p in pulsar.processes
    )
    return replace(pulsar, processes=tuple(processes))


def beside_fitted_red(pulsar: Pulsar) -> Pulsar:
    """The pulsar as a joint fit takes it: no process but the red noise may hold the background."""
    red = tuple(process for process in pulsar.processes if process.name == "red")
    rest = tuple(p for p in pulsar.processes if p.name.partition(":")[0] not in ("red", OWN_BACKGROUND))
    others = less_background(replace(pulsar, processes=rest), FIDUCIAL_BACKGROUND).processes
    return replace(pulsar, processes=red + others)
