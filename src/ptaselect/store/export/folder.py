"""Writing an exported folder."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from ptaselect.inference.checks.problems import Problem
from ptaselect.model.backend_noise import BackendNoise
from ptaselect.model.pulsar import Pulsar
from ptaselect.store.cache import file_digest
from ptaselect.store.export import layout
from ptaselect.store.export.credits import citations, versions
from ptaselect.store.export.flat import Extras
from ptaselect.store.export.pulsar_file import FORMAT_VERSION, feather_bytes, noise_values
from ptaselect.store.whole_files import whole_folder

_TEMPLATES = resources.files(__package__) / "templates"


@dataclass(frozen=True, eq=False)
class Member:
    """One feather file."""

    pulsar: Pulsar  #: flattened
    white: BackendNoise
    extras: Extras


@dataclass(frozen=True, kw_only=True)
class Story:
    """How the pulsars were chosen, in words."""

    why: str
    table: str  #: of the pulsars, as text
    command: str
    inputs: Sequence[Path]  #: every file that was read
    problems: Sequence[Problem] = ()
    noise: str = ""  #: how the red noise and the background were found
    check: str = ""  #: the command that measures the folder as the inputs were


@dataclass(frozen=True, eq=False, kw_only=True)
class Contents:
    members: Sequence[Member]  #: those of the models
    others: Sequence[Member]  #: the data without residuals, if some have them
    common: Mapping[str, float]  #: the keys of the common process
    priors: Mapping[str, Sequence[float]]  #: the limits of each free parameter
    ln_likelihood: Mapping[str, float] | None  #: of "curn" and "hd", at the dictionary's values
    chain: Mapping[str, bytes] = field(default_factory=dict)  #: files by name
    copies: Mapping[Path, Path] = field(default_factory=dict)  #: par and tim files by place
    notes: Sequence[str] = ()
    timing: Sequence[str] = ()  #: the timing packages that were run
    sources: Sequence[Path] = ()  #: the files that hold the chosen TOAs


def write_export(folder: Path, contents: Contents, story: Story) -> None:
    """The folder is whole or absent."""
    noise, places = dict(contents.common), {}
    with whole_folder(folder) as write:
        for place, members in (
            (layout.PULSARS, contents.members),
            (layout.WITHOUT_RESIDUALS, contents.others),
        ):
            names = [member.pulsar.name for member in members]
            places[place] = {
                n: f"{place}/{s}.feather" for n, s in zip(names, layout.stems(names), strict=True)
            }
            for member, file in zip(members, places[place].values(), strict=True):
                write(file, feather_bytes(member.pulsar, member.white, member.extras))
        for member in contents.members:
            noise |= noise_values(member.pulsar, member.white)
        for name, content in contents.chain.items():
            write(f"{layout.CHAIN}/{name}", content)
        for copy, original in contents.copies.items():
            write(layout.PAR_TIM / copy, original.read_bytes())
        manifest = {
            "format_version": FORMAT_VERSION,
            **places,
            "priors": contents.priors,
            "ln_likelihood": contents.ln_likelihood,
            "problems": [{k: v for k, v in asdict(each).items() if v is not None} for each in story.problems],
            "notes": contents.notes,
            "command": story.command,
            "versions": versions(contents.timing),
            "sha256": {str(path): file_digest(path) for path in story.inputs if path.is_file()},
        }
        write(layout.NOISE, _json(noise))
        write(layout.MANIFEST, _json(manifest))
        write(layout.SCRIPT, (_TEMPLATES / layout.SCRIPT).read_bytes())
        write(layout.README, _readme(contents, story, manifest).encode(errors="backslashreplace"))


def _json(values: Mapping[str, Any]) -> bytes:
    return (json.dumps(values, indent=2, allow_nan=False) + "\n").encode()


def _readme(contents: Contents, story: Story, manifest: Mapping[str, Any]) -> str:
    def one_line(value: object) -> str:
        """Names from users' files must not end a line or a block of code."""
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))
        return text.replace("```", "'''")

    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, finalize=one_line)
    environment.filters["prose"] = lambda value: re.sub(r"[\\<\[`*]", r"\\\g<0>", str(value))  # no markup
    return environment.from_string((_TEMPLATES / f"{layout.README}.jinja").read_text("utf-8")).render(
        story=story,
        pulsars=contents.members,
        notes=contents.notes,
        has_chain=bool(contents.chain),
        has_others=bool(contents.others),
        has_par_tim=bool(contents.copies),
        has_residuals=bool(contents.ln_likelihood),
        versions=", ".join(" ".join(each) for each in manifest["versions"].items()),
        citations=citations(contents.sources),
        hashes=manifest["sha256"],
    )
