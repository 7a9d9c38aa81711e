"""2Fe under CURN beside enterprise_extensions' FeStat: the values, and the CPU time of a map.

    python benchmarks/fe_peer.py RELEASE [FREQUENCIES]

Both start from the pulsars in memory, with their stated noise and a common process, and make a map of 768
directions at each of 50 frequencies. It needs enterprise and enterprise_extensions.
"""

import sys
from dataclasses import replace

import numpy as np
from enterprise.signals import gp_signals, parameter, signal_base, utils
from enterprise_extensions.frequentist.Fe_statistic import FeStat
from measure import timed, write_results

import ptaselect
from ptaselect.inference.likelihood.enterprise import _feather_pulsar, _noise_model
from ptaselect.inference.wave_search import Trials, Waves
from ptaselect.model.compression import Basis
from ptaselect.model.continuous import sky_grid
from ptaselect.model.memory import Memory
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.sky import ra_dec_deg
from ptaselect.model.spectra import FIDUCIAL_BACKGROUND
from ptaselect.model.units import Floats


def ours(pulsars: list[Pulsar], frequencies: Floats) -> Floats:
    fresh = [replace(pulsar, memory=Memory()) for pulsar in pulsars]
    waves = Waves.of(fresh, Basis.of(fresh), FIDUCIAL_BACKGROUND, frequencies)
    return Trials(replace(waves, correlation="curn"), sky_grid()).observed


def theirs(pulsars: list[Pulsar], frequencies: Floats) -> Floats:
    basis, law = Basis.of(pulsars), {k: parameter.Constant(v) for k, v in vars(FIDUCIAL_BACKGROUND).items()}
    common = gp_signals.FourierBasisGP(
        utils.powerlaw(**law), components=basis.n_common, Tspan=basis.span, name="gw"
    )
    peers = [_feather_pulsar(index, pulsar, pulsar.residuals) for index, pulsar in enumerate(pulsars)]
    pta = signal_base.PTA([(_noise_model(p) + common)(peer) for p, peer in zip(pulsars, peers, strict=True)])
    statistic, (ra_deg, dec_deg) = FeStat(peers, params={}, pta=pta), ra_dec_deg(sky_grid())
    sky = np.radians([90 - dec_deg, ra_deg])
    return 2 * np.array([statistic.compute_Fe(frequency, sky, brave=True) for frequency in frequencies])


if __name__ == "__main__":
    array = ptaselect.load(sys.argv[1], bad_data="keep")
    band = np.linspace(2e-9, 1e-7, int(sys.argv[2]) if sys.argv[2:] else 50)
    (mine, cost), (peer, peer_cost) = timed(ours, array, band, repeats=3), timed(theirs, array, band)
    results = {
        "largest_difference": float(abs(mine - peer).max()),
        "highest": float(mine.max()),
        "speedup": peer_cost.cpu_s / cost.cpu_s,
        "ours": cost,
        "theirs": peer_cost,
    }
    print(results, write_results("fe_peer", results), sep="\n")
