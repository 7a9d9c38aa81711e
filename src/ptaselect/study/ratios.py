"""The frequentist statistics of section 3.2: the estimate of the background, and ln Λ of HD against CURN."""

from dataclasses import astuple

import numpy as np

from ptaselect.inference.likelihood.maximum import Maximiser, Maximum
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import Ints, Tree
from ptaselect.readers.lookup import find
from ptaselect.study.batch import Batch, stack
from ptaselect.study.likelihoods import Likelihoods, prior_of


class _Fits:
    def __init__(self, batch: Batch) -> None:
        self._array, self._likelihoods = batch.array, Likelihoods(batch)
        self._maximiser = Maximiser(batch.array, prior_of(batch))

    def best(self, row: int, members: Ints, *hypotheses: str) -> list[Maximum]:
        guide = self._maximiser.guide(
            self._array.subset(members), self._likelihoods.coefficients[row, members]
        )
        return [guide.maximise(self._likelihoods.of(row, members, name)) for name in hypotheses]


def estimate(batch: Batch) -> Tree:
    """The maximum-likelihood background under HD, from the starting pulsars."""
    fits, members = _Fits(batch), np.sort(find(batch.pulsars, batch.parameters["start"], "start"))
    spectra = (fits.best(row, members, "hd")[0].spectrum for row in range(len(batch.realizations)))
    return stack([{"log10_A": spectrum.log10_A, "gamma": spectrum.gamma} for spectrum in spectra])


def maximum_ratio(batch: Batch) -> Tree:
    """Eq. (7), with the maximum under each hypothesis."""
    fits = _Fits(batch)

    def ratio(row: int, members: Ints) -> Tree:
        hd, curn = fits.best(row, members, "hd", "curn")
        return {
            "ln_ratio": hd.log_likelihood - curn.log_likelihood,
            "best_hd": astuple(hd.spectrum),
            "best_curn": astuple(curn.spectrum),
        }

    return stack(
        [stack([ratio(row, members) for members in sized]) for row, sized in enumerate(batch.subsets())]
    )


def true_ratio(batch: Batch) -> Tree:
    """ln Λ at the injected amplitude and slope."""
    likelihoods = Likelihoods(batch)
    truth = np.array([[astuple(PowerLaw(**batch.parameters["background"]))]])

    def ratio(row: int, members: Ints) -> float:
        return likelihoods.of(row, members, "hd")(truth)[0] - likelihoods.of(row, members, "curn")(truth)[0]

    return {
        "ln_ratio": [[ratio(row, members) for members in sized] for row, sized in enumerate(batch.subsets())]
    }
