"""How fast a user's own array is ranked.

    python benchmarks/ranking.py RELEASES [--hasasia]

RELEASES holds the folders epta_dr2 (feather files) and ipta_dr2 (par, tim and noise files). Each ranking runs
in a fresh process and includes reading the files.
"""

import argparse
import json
import tempfile
import warnings
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from measure import Cost, in_child, timed, write_results
from scipy.linalg import orth

import ptaselect
from ptaselect.model.continuous import BAND
from ptaselect.model.memory import Memory
from ptaselect.model.noise import InverseNoise
from ptaselect.model.pulsar import Ecorr, NoiseProcess, Pulsar, tabulated_pulsar
from ptaselect.model.sky import isotropic_positions, ra_dec_deg
from ptaselect.model.spectra import PowerLaw
from ptaselect.model.units import YEAR

METHODS = ("snr-a", "snr-b", "coupling", "chimera", "cgw", "rms", "timespan", "random")

warnings.simplefilter("ignore", ptaselect.InputWarning)


def rank(source: Path, method: str, size: int | None = None) -> dict[str, int]:
    result = ptaselect.rank(source, method, size=size, skip_unreadable=True, red_noise="intrinsic")
    return {"pulsars": result.array_size, "toas": result.array_toas, "chosen": len(result.pulsars)}


def whole_run(source: Path, method: str, size: int | None = None) -> dict[str, float]:
    counts, cost = in_child(rank, source, method, size)
    return {**counts, **asdict(cost)}


def write_table(path: Path, rows: int = 2000) -> None:
    """Every row has its own span, cadence and red noise, so that no work can be shared."""
    rng = np.random.default_rng(0)
    ra, dec = ra_dec_deg(isotropic_positions(rows, rng))
    bounds = [(0.1, 5), (5, 20), (7, 28), (-15.5, -13), (1, 6)]
    columns = np.column_stack([np.arange(rows), ra, dec, *(rng.uniform(*bound, rows) for bound in bounds)])
    header = "name,ra_deg,dec_deg,rms_us,span_yr,cadence_days,red_log10_a,red_gamma"
    np.savetxt(path, columns, "P%d" + ",%.4f" * 7, header=header, comments="")


def large_table(size: int = 200) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        write_table(path)
        return {method: whole_run(path, method, size) for method in METHODS}


def observed_pulsar(n_toas: int) -> Pulsar:
    """Twenty years of ten TOAs a visit, with ECORR, red and DM noise, and 50 fitted parameters."""
    rng = np.random.default_rng(0)
    processes = (NoiseProcess("red", PowerLaw(-14, 4)), NoiseProcess("dm", PowerLaw(-13.5, 2), 2.0))
    pulsar = tabulated_pulsar("P", np.array([1.0, 0, 0]), 1e-6, 20 * YEAR, n_toas, processes)
    epoch = np.arange(n_toas) // 10
    return replace(
        pulsar,
        radio_mhz=rng.uniform(700, 3000, n_toas),
        design=np.column_stack([pulsar.design, *(epoch % 46 == jump for jump in range(45))]),
        ecorr=Ecorr(epoch, np.full(epoch[-1] + 1, 1e-13)),
        tabulated=False,
    )


def rank_observed(n_toas: int) -> None:
    pulsar = observed_pulsar(n_toas)
    ptaselect.rank([pulsar, replace(pulsar, name="Q")], "cgw")


def scaling(n_toas: int = 20_000) -> dict[str, object]:
    """The growth of time and memory with ten times the TOAs a pulsar, above what a tiny array takes."""

    def quickest(count: int) -> Cost:
        """Of five runs, since the time that the kernel takes to hand out fresh memory varies widely."""
        return min((in_child(rank_observed, count)[1] for _ in range(5)), key=lambda cost: cost.cpu_s)

    tiny, small, large = map(quickest, (500, n_toas, 10 * n_toas))
    return {
        "toas_a_pulsar": [500, n_toas, 10 * n_toas],
        "costs": [tiny, small, large],
        "cpu_ratio": (large.cpu_s - tiny.cpu_s) / (small.cpu_s - tiny.cpu_s),
        "memory_ratio": (large.peak_mb - tiny.peak_mb) / (small.peak_mb - tiny.peak_mb),
    }


def hasasia_response(pulsar: Pulsar) -> tuple[np.ndarray, Cost]:
    """(cos|cos) + (sin|sin) by hasasia. Building its dense covariance is left out of the cost."""
    from hasasia import sensitivity

    basis = pulsar.process_basis()
    covariance = basis @ basis.T + np.diag(pulsar.white_variance)
    if pulsar.ecorr is not None:
        epoch = pulsar.ecorr.epoch
        covariance += np.equal.outer(epoch, epoch) * np.where(epoch >= 0, pulsar.ecorr.variance[epoch], 0)
    norms = np.linalg.norm(pulsar.design, axis=0)
    design = orth(pulsar.design[:, norms > 0] / norms[norms > 0])  # hasasia assumes full rank
    theirs = sensitivity.Pulsar(
        pulsar.toas, np.sqrt(pulsar.white_variance), designmatrix=design, N=covariance
    )
    inverse_density, cost = timed(lambda: sensitivity.Spectrum(theirs, freqs=BAND).NcalInv)
    return 2 * pulsar.span * inverse_density, cost


def against_hasasia(folder: Path) -> dict[str, object]:
    """hasasia reads no files, so `speed_up` leaves out our reading too."""
    loaded, pulsars = ptaselect.load(folder, bad_data="keep"), {}
    for pulsar in loaded:
        response, cost = hasasia_response(pulsar)
        difference = np.abs(InverseNoise(pulsar).sinusoid_response(BAND) / response - 1).max()
        pulsars[pulsar.name] = {"toas": pulsar.n_toas, "cpu_s": cost.cpu_s, "largest_difference": difference}
    theirs = sum(entry["cpu_s"] for entry in pulsars.values())
    fresh = [replace(pulsar, memory=Memory()) for pulsar in loaded]  # the others remember their responses
    ours, with_reading = timed(ptaselect.rank, fresh, "cgw")[1].cpu_s, whole_run(folder, "cgw")["cpu_s"]
    return {
        "hasasia_cpu_s": theirs,
        "ranking_cpu_s": ours,
        "reading_and_ranking_cpu_s": with_reading,
        "speed_up": theirs / ours,
        "speed_up_with_reading": theirs / with_reading,
        "pulsars": pulsars,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("releases", type=Path, metavar="RELEASES")
    parser.add_argument("--hasasia", action="store_true", help="compare with hasasia instead; takes minutes")
    arguments = parser.parse_args()
    epta, ipta = arguments.releases / "epta_dr2", arguments.releases / "ipta_dr2"
    if not epta.is_dir() or not ipta.is_dir():
        parser.error(f"{arguments.releases} must hold the folders epta_dr2 and ipta_dr2")
    if arguments.hasasia:
        name, results = "ranking_hasasia", against_hasasia(epta)
    else:
        name = "ranking"
        results = {
            "epta_dr2": {method: whole_run(epta, method) for method in ("cgw", "snr-b")},
            "ipta_dr2": {method: whole_run(ipta, method) for method in ("cgw", "snr-b")},
            "table_200_of_2000": large_table(),
            "ten_times_the_toas": scaling(),
        }
    print(json.dumps(results, indent=2, default=asdict))
    print(f"Written to {write_results(name, results)}")


if __name__ == "__main__":
    main()
