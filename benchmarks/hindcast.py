"""Cut the last years from a release, continue it, and hold the result against the real, whole data.

    python benchmarks/hindcast.py RELEASE... [--years 3] [--size 10]

"schedule" gives both arrays the noise and background of the whole data's fit, so only the continuation is on
trial. "true ends" also stops each pulsar where its real data do. "blind" is what a user would have got: it
fits the cut data. "no look ahead" ranks the cut data as they are.
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from scipy.stats import spearmanr

import ptaselect
from ptaselect.analysis.future import Future
from ptaselect.inference.fit.draws import NoiseDraws
from ptaselect.inference.forecast.expectation import curn_losses, expected_ratio
from ptaselect.model.continuation import continued
from ptaselect.model.data_sets import at_toas
from ptaselect.model.units import YEAR
from ptaselect.ranking.problem import Candidates, Request
from ptaselect.ranking.registry import run
from ptaselect.readers.inputs import fault

#: A pulsar with less than this before the cut was not yet part of the array.
SHORTEST = 0.5 * YEAR


def cut(pulsars, end):
    early = (at_toas(p, np.flatnonzero(p.toas <= end)) for p in pulsars if p.toas.min() < end - SHORTEST)
    # The processes' frequencies are those of the whole span, which the cut data do not know.
    return [replace(p, processes=tuple(shortened(q, p) for q in p.processes)) for p in early if not fault(p)]


def shortened(process, pulsar):
    return replace(
        process, span=None, n_frequencies=max(round(process.n_frequencies * pulsar.span / process.span), 1)
    )


def array_of(pulsars, fit, years=0.0, ends=None):
    own = [fit.at_median(pulsar) for pulsar in pulsars]
    ahead = list(map(continued, own, ends) if ends else Future.of(own).array(own, years))
    return Candidates(ahead, draws=NoiseDraws(fit.own, fit.common)), fit.background


def hindcast(folder, years, size):
    whole = ptaselect.load(folder, bad_data="keep")
    early = cut(whole, max(p.toas.max() for p in whole) - years * YEAR)
    fit, blind = (ptaselect.fit(pulsars, bad_data="keep")._joint for pulsars in (whole, early))
    same = [pulsar for pulsar in whole if pulsar.name in {p.name for p in early}]
    everything, background = array_of(whole, fit)
    print(
        f"{folder}: {len(early)} of {len(whole)} pulsars; all give "
        f"{expected_ratio(everything.evidence_modes(background), 'curn'):.2f}"
    )
    print(
        "array           TOAs  log10 A     γ  expected ln Λ  Spearman  best shared  share of "
        "the best's evidence"
    )
    ends = np.array([pulsar.toas.max() for pulsar in whole]) / YEAR
    print(f"(the median pulsar ends {ends.max() - np.median(ends):.2f} years before the last)")
    cases = {
        "real": (same, fit),
        "true ends": (early, fit, years, [pulsar.toas.max() for pulsar in same]),
        "schedule": (early, fit, years),
        "blind": (early, blind, years),
        "no look ahead": (early, blind),
    }
    real = None
    for name, case in cases.items():
        array, background = array_of(*case)
        modes = array.evidence_modes(background)
        best = run("evidence", array, Request(size=size, background=background)).order
        losses = curn_losses(modes)
        real = real or (modes, best, losses)
        kept = expected_ratio(real[0].subset(best), "curn") / expected_ratio(real[0].subset(real[1]), "curn")
        print(
            f"{name:<13} {sum(p.n_toas for p in array.pulsars):>7} {background.log10_A:7.2f} "
            f"{background.gamma:5.2f} "
            f"{expected_ratio(modes, 'curn'):14.2f} {spearmanr(losses, real[2]).statistic:9.3f} "
            f"{len({*best} & {*real[1]}):6} of {size} {kept:10.1%}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("releases", nargs="+")
    parser.add_argument("--years", type=float, default=3)
    parser.add_argument("--size", type=int, default=10)
    given = parser.parse_args()
    warnings.simplefilter("ignore", ptaselect.InputWarning)
    for release in given.releases:
        hindcast(release, given.years, given.size)
