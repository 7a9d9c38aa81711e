"""The fit and the evidence on all 67 pulsars of NANOGrav's 15-year release, beside its published values.

    python benchmarks/nanograv_67.py FOLDER

FOLDER holds reduced_67.npz, with each pulsar's B and b on 30 harmonics (from NimaLaal/pandora); the
published dropout_results.txt and gx2_ng15yr_vg_median.txt (from nanograv/15yr_stochastic_analysis); and
15yr_cw_3d_limits_v4.npz (from nanograv/15yr_cw_analysis). The last needs healpy.
"""

import json
import sys
from pathlib import Path

import numpy as np
from measure import timed, write_results
from scipy.special import logsumexp
from scipy.stats import spearmanr

from ptaselect.analysis.reach import DETECTABLE
from ptaselect.cores import all_cores, one_core
from ptaselect.inference.fit.correlations import Whitened, distinct_overlap
from ptaselect.inference.fit.false_alarm import Null, averaged_p, bin_edges
from ptaselect.inference.fit.measurement import Observed, observe
from ptaselect.inference.fit.model import OWN_PRIOR, Model
from ptaselect.inference.fit.posterior import Effort, Posterior, sample
from ptaselect.inference.fit.projection import Projected
from ptaselect.inference.likelihood.hypotheses import Prior
from ptaselect.model.compression import Basis
from ptaselect.model.continuous import unit_snr_squared
from ptaselect.model.spectra import PowerLaw, harmonics, variances

#: Of log10 A and γ, over which a pulsar's red noise is integrated; and the draws of the common process.
GRID, DRAWS = (45, 14), 48
#: NANOGrav gives p = 1.9e-4 for this.
PUBLISHED_SNR = 4.983


def model_of(file: Path) -> Model:
    stored = np.load(file)
    basis = Basis(float(stored["span"]), 0.0)
    frequencies = harmonics(basis.span, basis.n_red)
    order = np.roll(np.arange(2 * basis.n_red), -2 * basis.n_common)  # the common process's columns come last
    pulsars = []
    for name, position, product in zip(stored["names"], stored["pos"], stored["products"], strict=True):
        inner, seen = product[np.ix_(order, order)], product[order, -1]
        scale = np.sqrt(np.diag(inner))
        values, vectors = np.linalg.eigh(inner / np.outer(scale, scale))
        kept = values > 1e-12 * values.max()  # a short span leaves the rest to rounding
        rows = np.zeros((len(order), len(order) + 1))
        rows[: kept.sum(), :-1] = (vectors[:, kept] * np.sqrt(values[kept])).T[:, ::-1] * scale[::-1]
        rows[: kept.sum(), -1] = vectors[:, kept].T @ (seen / scale) / np.sqrt(values[kept])
        upper = np.linalg.qr(rows, mode="r")
        pulsars.append(
            Projected(
                name=str(name),
                position=position,
                processes=("red",),
                root=upper[::-1, -2::-1].copy(),
                data=upper[::-1, -1].copy(),
                owner=np.zeros(len(order), int),
                frequencies=np.repeat(frequencies, 2)[order],
                unit_variances=PowerLaw(0, 0).variances(frequencies)[order],
                stated=np.zeros(len(order)),
            )
        )
    return Model(pulsars, basis, Prior())


def curn_dropout(pulsar: Projected, common: np.ndarray) -> float:
    """The Bayes factor for the pulsar's sharing the common process, from variances drawn with it shared."""
    axes = [
        low + (np.arange(n) + 0.5) / n * (high - low)
        for (low, high), n in zip(OWN_PRIOR.bounds, GRID, strict=True)
    ]
    red = pulsar.variances(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 1, 2)).T

    def ln_evidence(shared: np.ndarray) -> float:
        variances = red + np.pad(shared, (red.shape[1] - len(shared), 0))
        covariance = pulsar.root * variances[:, None] @ pulsar.root.T
        bordered = np.pad(
            covariance * (1 + 1e-13 * np.eye(red.shape[1])) + np.eye(red.shape[1]), [(0, 0), (0, 1), (0, 1)]
        )
        bordered[:, -1, :-1], bordered[:, -1, -1] = pulsar.data, 1 + pulsar.data @ pulsar.data
        pivots = np.einsum("nii->ni", np.linalg.cholesky(bordered))
        return float(logsumexp(pivots[:, -1] ** 2 / 2 - np.log(pivots[:, :-1]).sum(axis=1)))

    return float(1 / np.mean(np.exp(ln_evidence(0 * common[0]) - np.array(list(map(ln_evidence, common))))))


def significance(model: Model, posterior: Posterior, observed: Observed, folder: Path) -> dict[str, object]:
    """The null distribution beside the published one, and the CPU time that the p-values take."""
    snr, published = np.loadtxt(folder / "gx2_ng15yr_vg_median.txt", unpack=True)
    shown, half = np.searchsorted(snr, range(-3, 8)), (snr[1] - snr[0]) / 2
    ours = np.array([observed.null.density(np.array([x - half, x + half]))[0] for x in snr[shown]])
    draws, overlap = posterior.thinned(192), distinct_overlap(model.positions)
    snrs = np.array([Whitened.at(model, draw).snr(overlap) for draw in draws])

    def all_of_it() -> None:
        null = Null(Whitened.at(model, np.median(posterior.draws, axis=0)), model.positions)
        null.density(bin_edges(snrs.mean()))
        averaged_p(null, lambda i: Whitened.at(model, draws[i]), snrs, np.zeros((33, len(snrs))), one_core)

    return {
        "density": dict(
            zip(snr[shown].round(2), np.transpose([ours, published[shown]]).tolist(), strict=True)
        ),
        "p_value": np.exp(observed.null.log_p(observed.statistic.snr)),
        "p_value_averaged": observed.averaged_p,
        "p_at_published_snr": np.exp(observed.null.log_p(PUBLISHED_SNR)),
        "cpu_s": timed(all_of_it)[1].cpu_s,
    }


def reach(model: Model, posterior: Posterior, folder: Path) -> dict[str, object]:
    """At each harmonic, the map of the strain for ρ = 5 beside the published 95% upper limits."""
    from healpy import pix2vec

    published, draw = np.load(folder / "15yr_cw_3d_limits_v4.npz"), np.median(posterior.draws, axis=0)
    squares = np.sum(Whitened.at(model, draw).response ** 2, axis=2) / variances(model.basis.common, draw[-1])
    responses, frequencies = squares[:, ::2] + squares[:, 1::2], model.basis.common
    directions = np.transpose(pix2vec(4, np.arange(192)))
    unit = np.array(
        [unit_snr_squared(responses, frequencies, model.positions, d).sum(axis=0) for d in directions]
    )
    limits = published["UL_skies"][np.searchsorted(published["F_edges"], frequencies) - 1]
    return {
        f"{frequency * 1e9:.1f} nHz": {
            "correlation": round(np.corrcoef(np.log([ours, theirs]))[0, 1], 2),
            "limit_over_reach": round(np.median(theirs / ours), 2),
        }
        for frequency, ours, theirs in zip(frequencies, DETECTABLE / np.sqrt(unit.T), limits, strict=True)
    }


def main() -> None:
    folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
    model = model_of(folder / "reduced_67.npz")
    with all_cores() as mapper:
        effort = Effort(mapper=mapper)
        posterior = sample(model, rng, effort)
        common = variances(model.basis.common, posterior.thinned(DRAWS)[:, -1])
        curn = mapper(lambda pulsar: curn_dropout(pulsar, common), model.pulsars)
        observed = observe(model, posterior, rng, effort, leave_out=True)
    amplitude, gamma = np.percentile(posterior.draws[:, -1], [50, 5, 95], axis=0).T.round(2).tolist()
    print(f"log10 A {amplitude}, γ {gamma} (median, 5%, 95%)")
    print(f"ln BF {observed.ln_bayes:.2f} ± {observed.ln_bayes_error:.2f} (published: 5.3)")
    print(f"S/N {observed.statistic.snr:.2f} ± {observed.statistic.snr_spread:.2f} (published: 5 ± 1)")
    rows = map(str.split, (folder / "dropout_results.txt").read_text().splitlines())
    published = {name: list(map(float, factors)) for name, _, *factors in rows}
    factors = {
        pulsar.name: [ours, published[pulsar.name][0], np.exp(loss.ln_bayes_curn), published[pulsar.name][1]]
        for pulsar, ours, loss in zip(model.pulsars, curn, observed.losses, strict=True)
    }
    print("Dropout factors     CURN  published       HD  published")
    for name, row in factors.items():
        print(f"{name:<15}" + "".join(f"{value:>10.2f}" for value in row))
    for title, (ours, theirs) in zip(
        ("CURN", "HD"), np.log(list(factors.values())).T.reshape(2, 2, -1), strict=True
    ):
        print(
            f"{title}: correlation of the logarithms {np.corrcoef(ours, theirs)[0, 1]:.3f}, of the ranks "
            f"{spearmanr(ours, theirs).statistic:.3f}; median difference {np.median(abs(ours - theirs)):.1%}"
        )
    figures = {
        "ln_bayes": observed.ln_bayes,
        "snr": observed.statistic.snr,
        "log10_A": amplitude,
        "gamma": gamma,
    }
    more = {
        "significance": significance(model, posterior, observed, folder),
        "reach": reach(model, posterior, folder),
    }
    print(json.dumps(more, indent=1))
    write_results("nanograv_67", figures | more | {"dropout": factors})


if __name__ == "__main__":
    main()
