"""The marks in a dictionary of `fit --noise-out`, which name its processes and its releases."""

from collections.abc import Iterable, Mapping

from ptaselect.errors import listing
from ptaselect.model.pulsar import DATA_SET_MARK, FITTED_MARK
from ptaselect.model.spectra import COMMON_FREQUENCIES
from ptaselect.readers.names import parse_parameter
from ptaselect.readers.noise.terms import Harmonics, NoiseTerms
from ptaselect.readers.remarks import Level, Remark


def fitted_pulsars(keys: Iterable[str]) -> list[str]:
    """Their names, which may hold underscores."""
    mark = f"_red_noise_{FITTED_MARK}"
    return [key.removesuffix(mark) for key in keys if key.endswith(mark)]


def releases_in(names: Iterable[str]) -> list[str]:
    """Among keys without their pulsar. `epta_dr2` comes before `epta`, which must not take its keys."""
    marks = (name for name in names if name.endswith(f"_{DATA_SET_MARK}"))
    return sorted({name.removesuffix(f"_{DATA_SET_MARK}") for name in marks}, reverse=True)


def of_release(values: Mapping[str, object], release: str, terms: NoiseTerms) -> dict[str, object]:
    """One pulsar's values that hold in this release, by keys without the pulsar or the release."""
    releases = releases_in(values)
    groups: dict[str, dict[str, object]] = {name: {} for name in ("", *releases)}
    for key, value in values.items():
        owner = next((name for name in releases if key.startswith(f"{name}_")), "")
        if key != f"{owner}_{DATA_SET_MARK}":
            groups[owner][key.removeprefix(f"{owner}_")] = value
    shared = groups.pop("")
    if not release and len(releases) == 1:
        release = releases[0]
    if release not in groups and any(groups.values()):
        message = (
            "Only the red noise of a combination's fit was used, as the rest is for other releases; "
            "give --combine, and name the releases as in the fit"
        )
        terms.remarks.append(Remark(message, listing(sorted(releases)), Level.ALARM))
    repeated = {key for group in groups.values() for key in group}
    return {key: value for key, value in shared.items() if key not in repeated} | groups.get(release, {})


def without_marks(values: Mapping[str, object], terms: NoiseTerms) -> dict[str, object]:
    """Note the marked processes in `terms`. A fit gives each EQUAD in both forms, of which one is kept."""
    rest = dict(values)
    for key in values:
        signal = key.removesuffix(f"_{FITTED_MARK}")
        if signal != key and (parameter := parse_parameter(f"pulsar_{signal}_gamma")):
            terms.fitted.add(parameter.process)
            del rest[key]
    if "red" in terms.fitted:
        terms.bases["red"] = Harmonics(reason="as fitted")  # not the uneven frequencies of a par file
        for key in values:
            if key.endswith("log10_t2equad"):
                rest.pop(key.removesuffix("t2equad") + "tnequad", None)
    return rest


def on_harmonics(count: object) -> list[Remark]:
    """A dictionary's `gw_components` cannot set the option."""
    if count in (None, COMMON_FREQUENCIES):
        return []
    number = str(count).removesuffix(".0")[:20]
    return [
        Remark(f"The common process was fitted on {number} frequencies; use --harmonics {number} with it")
    ]
