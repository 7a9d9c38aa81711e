"""What an export holds: the chosen pulsars under the model that `measure` would take for them."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from ptaselect.analysis.noise import NoiseChoice
from ptaselect.cores import all_cores
from ptaselect.errors import listing, warn
from ptaselect.inference.checks.outcomes import at_edges
from ptaselect.inference.checks.problems import worst_first
from ptaselect.inference.fit.joint import JointFit, has_real_residuals, measured
from ptaselect.inference.fit.model import OWN_PRIOR
from ptaselect.inference.likelihood.absolute import PulsarLikelihood, curn_and_hd
from ptaselect.model.backend_noise import backend_noise
from ptaselect.model.compression import Basis
from ptaselect.model.data_sets import data_sets, label, rejoined
from ptaselect.model.pulsar import Pulsar
from ptaselect.model.spectra import COMMON_FREQUENCIES, PowerLaw
from ptaselect.readers.bad_data import report
from ptaselect.readers.noise.events import events_in
from ptaselect.readers.releases.extras import extras_of
from ptaselect.readers.releases.partim.copies import absolute_includes, pair_files_by_place
from ptaselect.store.export import layout
from ptaselect.store.export.caveats import IN_SCRIPT_ONLY, OTHERS, caveats_of, of_size
from ptaselect.store.export.chain import chain_files
from ptaselect.store.export.flat import Extras, flattened
from ptaselect.store.export.folder import Contents, Member, Story, write_export
from ptaselect.store.export.pulsar_file import signals

_FIELDS = ("log10_A", "gamma")

logger = logging.getLogger("ptaselect")


@dataclass(frozen=True)
class Provenance:
    """What is known of the inputs, beyond the pulsars themselves."""

    objects: Sequence[object] = ()  #: enterprise's pulsars
    notes: Mapping[str, Sequence[str]] = field(default_factory=dict)  #: of the reading, by pulsar


@dataclass(frozen=True, eq=False)
class _Model:
    pulsars: list[Pulsar]  #: with their own noise
    background: PowerLaw
    reason: str
    fit: JointFit | None = None


def hand_over(
    chosen: Sequence[Pulsar], choice: NoiseChoice, sources: Provenance, story: Story, folder: Path
) -> None:
    """Write the folder. If some data have residuals, only those are in the models."""
    timed = [measured(pulsar) for pulsar in chosen if has_real_residuals(pulsar)]
    model = _model(timed or chosen, choice)
    logger.info(model.reason)
    report(edges := list(at_edges(model.fit)) if model.fit else [])
    rest = _untimed(chosen, choice, model.background) if timed else []
    caveats: dict[str, list[str]] = {}
    every = [_member(_marked(p, model, choice), sources, caveats) for p in (*model.pulsars, *rest)]
    members, others = every[: len(model.pulsars)], every[len(model.pulsars) :]
    pulsars, basis = [each.pulsar for each in members], Basis.of(model.pulsars, choice.settings.n_common)
    for first, second in combinations(pulsars, 2):
        if np.array_equal(first.position, second.position):
            caveats.setdefault("position", []).append(f"{first.name} and {second.name}")
    fixed = (model.fit or choice).settings.fixed
    priors = {f"gw_{key}": getattr(choice.settings.prior, key) for key in _FIELDS if key not in fixed}
    for pulsar in pulsars:
        priors |= {f"{s}_{key}": getattr(OWN_PRIOR, key) for s in _free(pulsar).values() for key in _FIELDS}
    common = {f"gw_{key}": float(value) for key, value in asdict(model.background).items()}
    parts = [part for pulsar in chosen for part in data_sets(pulsar)]
    copies = _copies(parts, [file for file in story.inputs if file.suffix.lower() == ".clk"])
    warnings = [
        *_warnings(model, bool(timed), rest, copies),
        *of_size([(m.pulsar, m.white) for m in members]),
    ]
    contents = Contents(
        members=members,
        others=others,
        common=common | {"gw_components": basis.n_common, "gw_Tspan": basis.span},
        priors=dict(sorted(priors.items())),
        ln_likelihood=curn_and_hd(pulsars, basis.common, model.background) if timed else None,
        chain=_chain(pulsars, model.fit, priors) if model.fit else {},
        copies=copies,
        notes=[*warnings, *_notes(caveats)],
        timing=[part.timing for part in parts],
        sources=[Path(file) for part in parts if part.origin for file in part.origin.files],
    )
    problems = worst_first([*story.problems, *edges])
    check = _check(model, choice)
    write_export(folder, contents, replace(story, noise=f"{model.reason}.", problems=problems, check=check))
    for text in warnings:
        warn(text)
    for kind in caveats.keys() & {"position"}:
        warn(f"{OTHERS[kind]}: {listing(caveats[kind])}")
    if kinds := [kind for kind in IN_SCRIPT_ONLY if kind in caveats]:
        warn(
            f"{layout.SCRIPT} has noise terms that a model made from {layout.NOISE} alone would lack "
            f"({', '.join(kinds)}); {layout.README} names them"
        )


def _model(pulsars: Sequence[Pulsar], choice: NoiseChoice) -> _Model:
    """The subset's own fit, if any of its pulsars is to be fitted, and else the stated values."""
    if "fit" not in choice.treatments(pulsars)[0].values():
        noise = choice.noise_of(pulsars)
        return _Model(noise.own, noise.background, noise.reason)
    fit = choice.own_fit(pulsars)
    reason = (
        "Red noise: the medians of a fit to these pulsars alone, beside a common process of "
        f"log10 A = {fit.background.log10_A:.2f} and γ = {fit.background.gamma:.2f}"
    )
    return _Model([fit.at_median(pulsar) for pulsar in pulsars], fit.background, reason, fit)


def _untimed(chosen: Sequence[Pulsar], choice: NoiseChoice, background: PowerLaw) -> list[Pulsar]:
    """The data sets without real residuals, with their own noise beside the others' background."""
    parts = {p: [part for part in data_sets(p) if not has_real_residuals(part)] for p in chosen}
    if not (rest := [rejoined(pulsar, own) for pulsar, own in parts.items() if own]):
        return []
    treatment = "auto" if choice.treatment == "fit" else choice.treatment
    stated = NoiseChoice(treatment=treatment, settings=replace(choice.settings, fixed=asdict(background)))
    return stated.noise_of(rest).own


def _marked(pulsar: Pulsar, model: _Model, choice: NoiseChoice) -> Pulsar:
    """With what a later reading must know, to give the same answers."""
    sampled = model.fit.own[pulsar.name] if model.fit and has_real_residuals(pulsar) else ()
    is_mended = choice.settings.bad_data != "keep" or all(p.is_mended for p in pulsar.parts or [pulsar])
    return replace(pulsar, background=model.background, sampled=tuple(sampled), is_mended=is_mended)


def _member(pulsar: Pulsar, sources: Provenance, caveats: dict[str, list[str]]) -> Member:
    """Its caveats are added to the others'."""
    parts = pulsar.parts or (pulsar,)
    extras = [extras_of(part, sources.objects) for part in parts]
    flat, joined = flattened(pulsar, [each or Extras() for each in extras])
    member = Member(flat, backend_noise(flat), joined)
    found = list(caveats_of(flat, member.white, joined))
    releases = tuple(f"{part.release}: " for part in parts)
    events = events_in(sources.notes.get(pulsar.name, ()))
    events = [each for each in events if each.count(": ") == 1 or each.startswith(releases)]
    found += [("events", "; ".join(events))] * bool(events)
    found += [("source", "")] * (None in extras and not pulsar.tabulated)
    if dropped := np.count_nonzero(pulsar.design.any(axis=0)) - np.count_nonzero(flat.design.any(axis=0)):
        found.append(("rank", str(dropped)))
    for kind, detail in found:
        caveats.setdefault(kind, []).append(f"{pulsar.name} ({detail})" if detail else pulsar.name)
    return member


def _free(pulsar: Pulsar) -> dict[str, str]:
    """enterprise's name of each process that a sampler varies. Without a fit, that is plain red noise."""
    names = pulsar.sampled or [
        p.name for p in pulsar.processes if (p.name, type(p.spectrum)) == ("red", PowerLaw)
    ]
    named = zip(pulsar.processes, signals(pulsar), strict=True)
    return {process.name: f"{pulsar.name}_{signal}" for process, signal in named if process.name in names}


def _chain(
    pulsars: Sequence[Pulsar], fit: JointFit, priors: Mapping[str, Sequence[float]]
) -> dict[str, bytes]:
    def ln_likelihood(pulsar: Pulsar) -> np.ndarray:
        return PulsarLikelihood(pulsar, fit.basis.common, pulsar.sampled).curn(
            fit.own[pulsar.name], fit.common
        )

    laws = {signal: fit.own[p.name][name] for p in pulsars for name, signal in _free(p).items()}
    draws = {
        f"{signal}_{key}": column
        for signal, values in (laws | {"gw": fit.common}).items()
        for key, column in zip(_FIELDS, values.T, strict=True)
    }
    with all_cores() as mapper:
        return chain_files(draws, priors, np.sum(mapper(ln_likelihood, pulsars), axis=0))


def _copies(parts: Sequence[Pulsar], clock_files: Sequence[Path]) -> dict[Path, Path]:
    """The par and tim files by their places. In a combination, each release has a folder."""
    pairs: dict[str, list[Sequence[str]]] = {}
    for part in parts:
        if part.origin and len(part.origin.files) == 2:
            pairs.setdefault(part.release, []).append(part.origin.files)
    copies: dict[Path, Path] = {}
    for (release, own), stem in zip(pairs.items(), layout.stems(pairs), strict=True):
        home = Path(stem if release else "")
        copies |= {home / place: file for place, file in pair_files_by_place(own, clock_files).items()}
    return copies


def _check(model: _Model, choice: NoiseChoice) -> str:
    """The command that measures the folder under the same settings."""
    settings = replace((model.fit or choice).settings, seed=choice.settings.seed)
    flags = {"log10_A": "--log10-amplitude", "gamma": "--gamma"}
    words = [f"{flags[key]} {value!r}" for key, value in settings.fixed.items() if model.fit]
    words += [f"--harmonics {settings.n_common}"] * (settings.n_common != COMMON_FREQUENCIES)
    words += [f"--seed {settings.seed}"] * bool(settings.seed and model.fit)
    words += ["--bad-data keep"] * (choice.settings.bad_data == "keep")
    return " ".join(["ptaselect measure .", *words])


def _warnings(
    model: _Model, has_residuals: bool, rest: Sequence[Pulsar], copies: Mapping[Path, Path]
) -> Iterator[str]:
    if not has_residuals:
        yield "These data have no real residuals, so there is no chain or ln L; absent ones are zeros"
    elif not model.fit:
        yield "The stated red noise was kept, so there is no chain; add --red-noise fit for one"
    if model.fit and model.fit.detected is False:
        yield "These pulsars detect no common process, so the median in gw_log10_A is no measurement"
    if model.fit and not model.fit.converged:
        yield "The chain has not converged"
    if rest:
        names = listing(label(part) for pulsar in rest for part in data_sets(pulsar))
        yield f"Data without real residuals are in {layout.WITHOUT_RESIDUALS}/, and in no model: {names}"
    if files := absolute_includes([file for file in copies.values() if file.suffix.lower() == ".tim"]):
        yield f"Copied tim files still include others by absolute paths: {listing(f.name for f in files)}"


def _notes(caveats: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for kind, text in (IN_SCRIPT_ONLY | OTHERS).items():
        if kind in caveats:
            remedy = f" {layout.SCRIPT} has this." * (kind in IN_SCRIPT_ONLY)
            yield f"{text}.{remedy} It concerns {', '.join(caveats[kind])}"
