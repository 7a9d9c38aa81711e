"""The checks of a release's data sets, on all cores or from the cache."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

from ptaselect.cores import all_cores
from ptaselect.inference.checks.problems import Problem
from ptaselect.inference.checks.review import Review, review
from ptaselect.inference.checks.thresholds import Trials
from ptaselect.model.data_sets import without_toas
from ptaselect.model.pulsar import Ecorr, Pulsar
from ptaselect.store import cache


def reviews_of(parts: Sequence[Pulsar]) -> list[Review]:
    """Without residuals, there is too little to check for the cache to help."""
    is_kept = cache.cache_folder() and any(part.residuals is not None for part in parts)
    with all_cores() as mapper:
        key = cache.key_of("reviews", mapper(cache.content_of, parts)) if is_kept else None
        if key and (entry := cache.recall(key)):
            return list(map(_review, parts, entry["reviews"]))
        reviews = mapper(partial(review, trials=Trials.of(parts)), parts)
    if key:
        cache.keep(key, {"reviews": list(map(_entry, reviews))})
    return reviews


def _entry(found: Review) -> cache.Entry:
    """Mending leaves out TOAs and refits white noise, and nothing else."""
    entry: cache.Entry = {"problems": list(map(asdict, found.problems)), "faulty": found.faulty, "z": found.z}
    entry["is_sound"] = found.mended is found.read
    if (mended := found.mended) and mended is not found.read:
        entry |= {"white_variance": mended.white_variance, "ecorr": mended.ecorr and asdict(mended.ecorr)}
    return entry


def _review(read: Pulsar, entry: cache.Entry) -> Review:
    mended = read if entry["is_sound"] else None
    if "white_variance" in entry:
        rest, ecorr = without_toas(read, entry["faulty"]), entry["ecorr"] and Ecorr(**entry["ecorr"])
        mended = replace(rest, white_variance=entry["white_variance"], ecorr=ecorr)
    problems = [Problem(**each | {"mjd": each["mjd"] and tuple(each["mjd"])}) for each in entry["problems"]]
    return Review(read, mended, problems, entry["faulty"], entry["z"])
