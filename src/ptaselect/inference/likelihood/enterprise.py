"""The likelihood of Eq. (6) as enterprise computes it, with white and intrinsic noise fixed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from enterprise.pulsar import FeatherPulsar
from enterprise.signals import gp_bases, gp_priors, gp_signals, parameter, signal_base, utils, white_signals

from ptaselect.inference.likelihood.hypotheses import HYPOTHESES, LogLikelihood
from ptaselect.model.projection import column_space
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Pulsar
from ptaselect.model.units import MICROSECOND, Floats
from ptaselect.model.wideband import toa_model

OVERLAP_REDUCTIONS = {"hd": utils.hd_orf, "monopole": utils.monopole_orf, "dipole": utils.dipole_orf}
#: The log10 A and γ of a process far too weak to change ln L.
SILENT = (-30.0, 0.0)
#: enterprise takes equal positions for one pulsar, so each vector is shortened by its own multiple of this.
POSITION_STEP = 1e-14


def log_likelihood(
    pulsars: Sequence[Pulsar], residuals: Sequence[Floats], hypothesis: str, frequencies: Floats
) -> LogLikelihood:
    """The likelihood of one realization: `residuals` holds each pulsar's (n_toas,) in s.

    `frequencies` are the whole array's harmonics k/T in Hz. Where enterprise cannot factor its matrix,
    the value is −∞.
    """
    correlations = HYPOTHESES[hypothesis]
    common = [_common_process(correlation, frequencies) for correlation in correlations]
    # Each pulsar's own processes make the matrix sparse. Without them the dense factor is the faster.
    sparse = any(pulsar.processes for pulsar in pulsars)
    pta = signal_base.PTA(
        [
            sum(common, _noise_model(pulsar))(_feather_pulsar(index, pulsar, row))
            for index, (pulsar, row) in enumerate(zip(pulsars, residuals, strict=True))
        ],
        lnlikelihood=signal_base.LogLikelihood if sparse else signal_base.LogLikelihoodDenseCholesky,
    )
    names = [f"{correlation}_{name}" for correlation in correlations for name in ("log10_A", "gamma")]

    def absolute(point: Floats) -> float:
        return pta.get_lnlikelihood(dict(zip(names, point.ravel().tolist(), strict=True)))

    null = absolute(np.tile(SILENT, len(correlations)))
    return lambda points: np.array([absolute(point) - null for point in points])


def _feather_pulsar(index: int, pulsar: Pulsar, residuals: Floats) -> Any:
    feather = FeatherPulsar()
    feather.name = pulsar.name
    feather.pos = pulsar.position * (1 - (index + 1) * POSITION_STEP)
    feather.toas = pulsar.toas
    feather.toaerrs = np.sqrt(pulsar.white_variance)
    feather.freqs = pulsar.radio_mhz
    feather.residuals = residuals
    feather.Mmat = column_space(toa_model(replace(pulsar, processes=()))[0])  # enterprise needs full rank
    return feather


def _noise_model(pulsar: Pulsar) -> Any:
    """The timing model goes into the white noise, so that it is marginalised once and not at every call."""
    model = gp_signals.MarginalizingTimingModel() + white_signals.MeasurementNoise(efac=1.0)
    basis = toa_model(
        replace(pulsar, processes=tuple(p for p in pulsar.processes if not pulsar.is_ordinary(p)))
    )[1]
    if pulsar.ecorr is not None and pulsar.ecorr.epoch.ndim == 1:
        model += _ecorr(pulsar.ecorr)
    elif pulsar.ecorr is not None:  # enterprise's kernel cannot overlap, so the epochs become basis columns
        shared = np.zeros((pulsar.n_toas, len(pulsar.ecorr.variance)))
        shared[pulsar.ecorr.members()] = 1
        basis = np.hstack([basis, shared * np.sqrt(pulsar.ecorr.variance)])
    for index, process in enumerate(filter(pulsar.is_ordinary, pulsar.processes)):
        model += _intrinsic_process(process, f"intrinsic{index}")
    return model + _fixed_noise(basis) if basis.size else model


def _fixed_noise(basis: Floats) -> Any:
    """Noise whose covariance is the outer square of `basis`."""
    columns = parameter.function(lambda toas: (basis / MICROSECOND, np.arange(basis.shape[1])))
    variances = parameter.function(lambda labels: np.full(len(labels), MICROSECOND**2))
    return gp_signals.BasisGP(variances(), columns(), combine=False, name="fixed")


def _ecorr(ecorr: Ecorr) -> Any:
    """The kernel of enterprise's `EcorrKernelNoise`, on the epochs that the pulsar already has."""
    epochs = [np.flatnonzero(ecorr.epoch == epoch) for epoch in range(len(ecorr.variance))]

    class FixedEcorr(signal_base.Signal):
        signal_type = "white noise"
        signal_name = signal_id = "ecorr"
        ndiag_params = ()

        def __init__(self, psr: Any) -> None:
            super().__init__(psr)
            self.name = f"{psr.name}_ecorr"
            self._params: dict[str, Any] = {}

        def get_ndiag(self, params: dict[str, float]) -> Any:
            return signal_base.ShermanMorrison(ecorr.variance, epochs)

    return FixedEcorr


def _intrinsic_process(process: NoiseProcess, name: str) -> Any:
    spectrum = gp_priors.powerlaw(log10_A=process.spectrum.log10_A, gamma=process.spectrum.gamma)
    basis = gp_bases.createfourierdesignmatrix_chromatic(
        nmodes=process.n_frequencies, idx=process.chromatic_index
    )
    return gp_signals.BasisGP(spectrum, basis, name=name)


def _common_process(correlation: str, frequencies: Floats) -> Any:
    # enterprise wants a prior for each free parameter, but its likelihood never consults it.
    spectrum = gp_priors.powerlaw(
        log10_A=parameter.Uniform(-18, -11)(f"{correlation}_log10_A"),
        gamma=parameter.Uniform(0, 7)(f"{correlation}_gamma"),
    )
    if correlation == "curn":
        return gp_signals.FourierBasisGP(spectrum, modes=frequencies, name=correlation)
    overlap = OVERLAP_REDUCTIONS[correlation]()
    return gp_signals.FourierBasisCommonGP(spectrum, overlap, modes=frequencies, name=correlation)
