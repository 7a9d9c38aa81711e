"""Whether a noise model can have produced a pulsar's residuals."""

from dataclasses import replace

import numpy as np

from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import COMMON, NoiseProcess, Pulsar
from ptaselect.model.spectra import PowerLaw
from ptaselect.readers.remarks import Level, Remark

#: A model cannot be right if a simple change to it gains this much ln L.
DECISIVE_GAIN = 15.0
#: Nor if χ² per degree of freedom is off by this factor, and by more than chance allows.
CHI_SQUARED_FACTOR = 1.5
_AMPLITUDE_FACTORS = (1 / 100, 1 / 30, 1 / 10, 1 / 3, 3, 10, 30, 100)
#: Stands in for red noise that a model lacks. At this amplitude it is above any allowed background, which
#: the residuals may hold and a pulsar's own noise model rightly leaves out.
_PROBE = NoiseProcess("probe", PowerLaw(-14.0, 13 / 3), n_frequencies=10)
_WRONG_RED = "The stated red noise cannot be right; unless this command fits it anew, add --red-noise fit"
_MORE_RED = Remark(_WRONG_RED, "they hold red noise that the model lacks")


class ResidualFit:
    """The residuals' likelihood as the processes' amplitudes are scaled, after one pass over the TOAs."""

    def __init__(self, pulsar: Pulsar) -> None:
        common = [NoiseProcess(COMMON, pulsar.background)] if pulsar.background else []
        probed = replace(pulsar, processes=(*pulsar.processes, *common, _PROBE))
        project = InverseNoise(pulsar).project
        columns = project(np.column_stack([probed.process_basis(), pulsar.measured_residuals()]))
        self._gram = columns.T @ columns
        self._sizes = {process.name: 2 * process.n_frequencies for process in probed.processes}
        self._freedom = project.freedom

    def _evaluate(self, factors: dict[str, float]) -> tuple[float, float]:
        """χ² and ln det of the covariance, relative to the white noise's."""
        factors = {"probe": 0.0} | factors
        scale = np.repeat([factors.get(name, 1.0) for name in self._sizes], list(self._sizes.values()))
        scale = np.append(scale, 1.0)
        # The last pivot of this bordered matrix is 1 + χ². The small ridge outweighs rounding errors.
        matrix = self._gram * np.outer(scale, scale)
        matrix[np.diag_indices_from(matrix)] = 1 + np.diag(matrix) * (1 + 1e-12)
        pivots = np.diag(np.linalg.cholesky(matrix)) ** 2
        return float(pivots[-1] - 1), float(np.log(pivots[:-1]).sum())

    def log_likelihood(self, **factors: float) -> float:
        """ln L up to a constant, with the named processes' amplitudes multiplied by `factors`."""
        return -0.5 * sum(self._evaluate(factors))

    def _best_factor(self, name: str, base: dict[str, float]) -> tuple[float, float]:
        """The factor on one amplitude that fits best, found by walking uphill, and its gain in ln L."""
        start = self.log_likelihood(**base)
        best = (1.0, 0.0)
        for factors in (_AMPLITUDE_FACTORS[3::-1], _AMPLITUDE_FACTORS[4:]):
            for factor in factors:
                gain = self.log_likelihood(**base | {name: base.get(name, 1.0) * factor}) - start
                if gain <= best[1] + 1:
                    break
                best = (factor, gain)
        return best

    def _chi_squared(self, factors: dict[str, float]) -> tuple[float, bool]:
        """χ² per degree of freedom, and whether it cannot be right."""
        freedom = max(self._freedom, 1)
        ratio = max(self._evaluate(factors)[0] / freedom, 1e-12)
        evidence = freedom / 2 * (ratio - 1 - np.log(ratio))
        return ratio, abs(np.log(ratio)) > np.log(CHI_SQUARED_FACTOR) and evidence > DECISIVE_GAIN

    def review(self, **factors: float) -> tuple[str, list[Remark]]:
        """A note on the fit, and what cannot be right in it."""
        ratio, is_wrong = self._chi_squared(factors)
        note = f"χ² per degree of freedom {ratio:#.3g}"
        if is_wrong and ratio > 1:  # a fit would supply any red noise that is missing
            probe = self._best_factor("probe", factors | {"probe": 1.0})[0]
            if not self._chi_squared(factors | {"probe": probe})[1]:
                return f"residuals: {note}", [_MORE_RED]
        if is_wrong:
            return f"residuals: {note}", [_alarm(ratio, note)]
        remarks = []
        for name in filter(COMMON.__ne__, self._sizes):  # one pulsar is no judge of that
            factor, gain = self._best_factor(name, factors | {"probe": float(name == "probe")})
            if not gain > DECISIVE_GAIN:
                continue
            if name != "probe":
                detail = f"they prefer {factor:.2g} times the {name} amplitude"
                remarks.append(Remark(_WRONG_RED, detail) if name == "red" else _alarm(factor, detail))
            elif "red" not in self._sizes and factor > 1:
                remarks.append(_MORE_RED)
        return f"residuals: {note}", sorted(remarks, key=lambda remark: remark.level)


def _alarm(factor: float, detail: str) -> Remark:
    """The remark on residuals that hold `factor` times the model's noise."""
    amount = "little" if factor > 1 else "much"
    message = f"The noise model cannot be right, as it has too {amount} noise for the residuals"
    return Remark(f"{message}; check its values", detail, Level.ALARM)
