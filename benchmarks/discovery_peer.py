"""Our HD likelihood beside discovery's, on a real release with its noise fixed.

    python benchmarks/discovery_peer.py RELEASE

Both sides get the same TOAs, residuals, noise and 14 frequencies, and one point a call. discovery is timed as
it comes, and with its inverse prior built as one Kronecker product. The quicker form counts.
"""

import os
import sys
from dataclasses import astuple
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from measure import timed, write_results
from scipy.linalg import orth

import ptaselect
from ptaselect.inference.likelihood.hypotheses import LogLikelihood
from ptaselect.inference.likelihood.native import log_likelihood
from ptaselect.model.compression import compress, compress_residuals
from ptaselect.model.pulsar import Pulsar, array_span, positions_of
from ptaselect.model.seeds import stream
from ptaselect.model.sky import overlap_reduction
from ptaselect.model.spectra import COMMON_FREQUENCIES, FIDUCIAL_BACKGROUND, harmonics

#: The sides take turns this often, and the quickest turn of each counts.
TURNS = 15
#: The most by which the sides' ln L may differ, beyond a constant.
AGREEMENT = 1e-4


def discovery_likelihoods(pulsars: list[Pulsar], residuals: list[np.ndarray]) -> dict[str, LogLikelihood]:
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
    import discovery
    import jax
    from discovery.matrix import ConstantGP, NoiseMatrix1D_novar

    def alone(pulsar: Pulsar, data: np.ndarray) -> Any:
        timing = orth(pulsar.design / np.linalg.norm(pulsar.design, axis=0))  # less any degenerate column
        noise = pulsar.process_basis()
        if pulsar.ecorr is not None:
            epochs = np.equal.outer(pulsar.ecorr.epoch, np.arange(len(pulsar.ecorr.variance)))
            noise = np.hstack([noise, epochs * np.sqrt(pulsar.ecorr.variance)])
        prior = NoiseMatrix1D_novar(np.append(np.full(timing.shape[1], 1e40), np.ones(noise.shape[1])))
        fixed = ConstantGP(prior, np.hstack([timing, noise]))
        return discovery.PulsarLikelihood([data, NoiseMatrix1D_novar(pulsar.white_variance), fixed])

    span, overlap = array_span(pulsars), overlap_reduction(positions_of(pulsars))
    frequencies, precision = np.repeat(harmonics(span, COMMON_FREQUENCIES), 2), np.linalg.inv(overlap)

    def inverse_prior(point: dict[str, float]) -> tuple[Any, Any]:
        phi = discovery.powerlaw(frequencies, 1 / span, point["gw_log10_A"], point["gw_gamma"])
        return jax.numpy.kron(precision, jax.numpy.diag(1 / phi)), len(pulsars) * jax.numpy.log(phi).sum()

    inverse_prior.params = ["gw_log10_A", "gw_gamma"]
    named = [SimpleNamespace(name=p.name, toas=p.toas, pos=p.position) for p in pulsars]
    parts = list(map(alone, pulsars, residuals))

    def compiled(is_tuned: bool) -> LogLikelihood:
        common = discovery.makeglobalgp_fourier(
            named, discovery.powerlaw, discovery.hd_orf, COMMON_FREQUENCIES, span, name="gw"
        )
        if is_tuned:
            common.Phi_inv = inverse_prior
        call = jax.jit(discovery.GlobalLikelihood(parts, common).logL)
        return lambda points: np.array(
            [call({"gw_log10_A": a, "gw_gamma": g}) for a, g in points[:, 0].tolist()]
        )

    return {"discovery": compiled(False), "discovery_tuned": compiled(True)}


def against_discovery(pulsars: list[Pulsar], residuals: list[np.ndarray]) -> dict[str, Any] | str:
    if find_spec("discovery") is None or find_spec("jax") is None:
        return "discovery is not installed"
    array = compress(pulsars)
    (z,) = compress_residuals(pulsars, array, [data[None] for data in residuals])
    ours = log_likelihood(array, z, "hd")
    sides = {"ours": lambda points: np.concatenate([ours(point[None]) for point in points])}
    sides |= discovery_likelihoods(pulsars, residuals)
    points = astuple(FIDUCIAL_BACKGROUND) + stream(0, "discovery").normal(0, 0.3, (8, 1, 2))
    values = {name: side(points) for name, side in sides.items()}
    difference = np.max([np.ptp(each - values["ours"]) for each in values.values()])
    if not difference < AGREEMENT:
        sys.exit(f"the likelihoods differ by {difference:.2g}, so their times cannot be compared")
    turns = [[timed(side, points)[1] for side in sides.values()] for _ in range(TURNS)]
    # Threads of JAX that only wait are not held against it.
    quickest = np.min([[min(cost.cpu_s, cost.wall_s) for cost in turn] for turn in turns], axis=0) / len(
        points
    )
    return {
        **{f"{name}_s": seconds for name, seconds in zip(sides, quickest, strict=True)},
        "speedup": quickest[1:].min() / quickest[0],
        "largest_difference": difference,
    }


def of_release(folder: Path) -> dict[str, Any] | str:
    pulsars = list(ptaselect.load(folder, bad_data="keep"))
    return against_discovery(pulsars, [pulsar.residuals for pulsar in pulsars])


if __name__ == "__main__":
    results = of_release(Path(sys.argv[1]))
    print(results, write_results("discovery", {"hd_likelihood": results}), sep="\n")
