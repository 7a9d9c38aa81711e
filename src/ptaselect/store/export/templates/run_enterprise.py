"""The CURN and Hellings-Downs models of this folder in enterprise, and their ln L beside ptaselect's.

    python run_enterprise.py
    python run_enterprise.py --sample 100000    # also samples Hellings-Downs, with PTMCMCSampler

To go on in a script of your own: `from run_enterprise import build`, and `pta = build("hd")`.
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
import pyarrow.feather
from enterprise.pulsar import FeatherPulsar
from enterprise.signals import gp_signals, parameter, signal_base, utils, white_signals
from enterprise.signals.selections import Selection, by_backend

HERE = Path(__file__).resolve().parent
ABOUT = json.loads((HERE / "ptaselect.json").read_text(encoding="utf-8"))
NOISE = json.loads((HERE / "noise.json").read_text(encoding="utf-8"))
ABSENT = -20  # log10 of an EQUAD or ECORR that a backend does not have
TOLERANCE = 1e-3  # of ln L(HD) - ln L(CURN)


def read(file):
    """A pulsar, with what ptaselect added to its file. Wideband DM measurements become further rows."""
    psr, table = FeatherPulsar.read_feather(str(file)), pyarrow.feather.read_table(file)
    psr.model = json.loads(table.schema.metadata[b"ptaselect"])
    added = {name: table[name].to_numpy() for name in table.column_names if name.startswith(("weight", "dm"))}
    count, rows = len(psr.toas), np.flatnonzero(np.isfinite(added.get("dm_errors", [])))
    if len(rows):  # each as the delay that it means at 1400 MHz
        design = np.column_stack([added[f"dm_Mmat_{index}"] for index in range(psr.Mmat.shape[1])])
        psr.Mmat = np.vstack([psr.Mmat, design[rows]])
        psr.toas = np.append(psr.toas, psr.toas[rows])
        psr.toaerrs = np.append(psr.toaerrs, added["dm_errors"][rows])
        psr.residuals = np.append(psr.residuals, added["dm_residuals"][rows])
        psr.freqs = np.append(psr.freqs, np.full(len(rows), 1400.0))
        psr.backend_flags = np.append(psr.backend_flags, ["DM"] * len(rows))
        NOISE.update({f"{psr.name}_DM_efac": 1, f"{psr.name}_DM_log10_t2equad": ABSENT})
    psr.is_toa = np.arange(len(psr.toas)) < count
    psr.added = {name: np.append(column, column[rows]) for name, column in added.items()}
    return psr


def value(name):
    """Free if it has a prior, and else fixed by the noise dictionary."""
    prior = ABOUT["priors"].get(name)
    return (parameter.Uniform(*prior) if prior else parameter.Constant(NOISE[name]))(name)


@parameter.function
def excess(f, log10_A, gamma, less):
    """The power by which a power law exceeds the background's."""
    total, background = (utils.powerlaw(f, log10_A=a, gamma=g) for a, g in ((log10_A, gamma), less))
    return np.maximum(total - background, 1e-40)


def fourier(frequencies, weight):
    """Sines and cosines, times a weight for each TOA."""

    def basis(toas):
        matrix, labels = utils.createfourierdesignmatrix_red(toas, modes=frequencies)
        return matrix * weight[:, None], labels

    return parameter.function(basis)()


def process(psr, signal, multiples, less, **_):
    """Red, DM or other noise, perhaps on some of the TOAs only."""
    key = f"{psr.name}_{signal}"
    law = {"log10_A": value(f"{key}_log10_A"), "gamma": value(f"{key}_gamma")}
    frequencies = np.array(multiples or range(1, NOISE[f"{key}_components"] + 1)) / NOISE[f"{key}_Tspan"]
    index = NOISE.get(f"{key}_idx", 0)
    weight = psr.added.get(f"weight_{signal}", 1) * (1400 / psr.freqs) ** index * (psr.is_toa | (index == 2))
    spectrum = excess(**law, less=less) if less else utils.powerlaw(**law)
    return gp_signals.BasisGP(spectrum, fourier(frequencies, weight), name=signal)


def jitter(psr, signal, epochs):
    """ECORR on other epochs than those of one backend."""
    matrix = np.zeros((len(psr.toas), len(epochs)))
    for column, rows in enumerate(epochs):
        matrix[rows, column] = 1
    prior = gp_signals.ecorr_basis_prior(log10_ecorr=value(f"{psr.name}_{signal}_log10_ecorr"))
    return gp_signals.BasisGP(
        prior, parameter.function(lambda toas: (matrix, np.ones(len(epochs))))(), name=signal
    )


def own_noise(psr):
    fixed = parameter.Constant
    model = gp_signals.MarginalizingTimingModel(use_svd=True)
    model += white_signals.MeasurementNoise(
        efac=fixed(), log10_t2equad=fixed(), selection=Selection(by_backend)
    )
    masks = by_backend(psr.backend_flags)
    masks = {
        name: masks[name] for name in masks if NOISE.get(f"{psr.name}_{name}_log10_ecorr", ABSENT) > ABSENT
    }
    if masks:
        model += white_signals.EcorrKernelNoise(fixed(), selection=Selection(lambda: masks))
    for signal, epochs in psr.model["epochs"].items():
        model += jitter(psr, signal, epochs)
    for signal, about in psr.model["processes"].items():
        model += process(psr, signal, **about)
    return model


def build(correlation="curn"):
    """enterprise's PTA with a common process, which is "curn" or "hd"."""
    spectrum = utils.powerlaw(log10_A=value("gw_log10_A"), gamma=value("gw_gamma"))
    frequencies = np.arange(1, NOISE["gw_components"] + 1) / NOISE["gw_Tspan"]

    def basis(toas, is_toa):
        matrix, labels = utils.createfourierdesignmatrix_red(toas, modes=frequencies)
        return matrix * is_toa[:, None], labels

    only_toas = Selection(lambda is_toa: {"": is_toa})
    common = {
        "curn": gp_signals.FourierBasisGP(spectrum, modes=frequencies, selection=only_toas, name="gw"),
        "hd": gp_signals.BasisCommonGP(spectrum, parameter.function(basis)(), utils.hd_orf(), name="gw"),
    }[correlation]
    pulsars = [read(HERE / file) for file in ABOUT["pulsars"].values()]
    pta = signal_base.PTA([(own_noise(psr) + common)(psr) for psr in pulsars])
    pta.set_default_params(NOISE)
    return pta


def compare():
    """Whether enterprise and ptaselect agree, at the values of the noise dictionary."""
    if not (ours := ABOUT["ln_likelihood"]):
        print(
            f"The model has {len(build().param_names)} parameters. These data have no residuals, so no ln L."
        )
        return True
    point = {name: NOISE[name] for name in ABOUT["priors"]}
    rows = {name.upper(): (build(name).get_lnlikelihood(point), ours[name]) for name in ("curn", "hd")}
    rows["HD - CURN"] = np.subtract(rows["HD"], rows["CURN"])
    print(f"{'ln L':<10}{'enterprise':>18}{'ptaselect':>18}{'difference':>12}")
    for name, (one, other) in rows.items():
        print(f"{name:<10}{one:18.4f}{other:18.4f}{one - other:12.1e}")
    return abs(np.subtract(*rows["HD - CURN"])) < TOLERANCE


def sample(correlation, steps, folder):
    """Start at a draw of ptaselect's posterior, with its covariance for the first proposals."""
    from PTMCMCSampler.PTMCMCSampler import PTSampler

    pta = build(correlation)
    names = pta.param_names
    start, covariance = np.array([NOISE[name] for name in names]), 0.01 * np.eye(len(names))
    if (HERE / "chain").is_dir():
        draws = np.loadtxt(HERE / "chain" / "chain_1.txt")[:, :-4]
        start, covariance = draws[-1], np.cov(draws.T)
    start = np.clip(start, *np.transpose([ABOUT["priors"][name] for name in names]))
    signals = [name.removesuffix("_log10_A").removesuffix("_gamma") for name in names]
    groups = [np.flatnonzero(np.array(signals) == signal) for signal in dict.fromkeys(signals)]
    groups.append(np.arange(len(names)))
    sampler = PTSampler(
        len(names), pta.get_lnlikelihood, pta.get_lnprior, covariance, groups, outDir=str(folder)
    )
    (folder / "pars.txt").write_text("\n".join(names) + "\n", encoding="utf-8")
    sampler.sample(start, steps, isave=min(steps, 1000), thin=10)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sample", type=int, metavar="STEPS", help="run PTMCMCSampler for so many steps")
    parser.add_argument("--model", choices=("hd", "curn"), help="the one to sample; the default is hd")
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="of the new chain; the default is run_MODEL"
    )
    given = parser.parse_args()
    if given.sample is None:
        if given.model or given.output:
            parser.error("--model and --output are for --sample")
        sys.exit(0 if compare() else "The two differ. Was the noise dictionary or this script edited?")
    folder = given.output or HERE / f"run_{given.model or 'hd'}"
    if not (ABOUT["ln_likelihood"] and ABOUT["priors"]):
        parser.error("--sample: there are no residuals, or no free parameters")
    if given.sample < 10 or given.sample % 10:
        parser.error("--sample: every tenth step is kept, so give a multiple of 10")
    if folder.exists():
        parser.error(f"{folder} exists; name another with --output")
    sample(given.model or "hd", given.sample, folder)


if __name__ == "__main__":
    main()
