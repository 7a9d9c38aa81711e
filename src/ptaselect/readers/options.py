"""How to read an array's inputs. Every function, command and dataset of the workflow takes these options."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, Self, TypeAlias, TypedDict, get_args

from ptaselect.model.pulsar import Pulsar
from ptaselect.options import File, Files, Option, checked, choice, paths, several
from ptaselect.readers.tables.headings import checked_headings, heading_pairs


class EnterprisePulsar(Protocol):
    """Any of enterprise's or discovery's pulsar classes."""

    @property
    def toaerrs(self) -> Any: ...


Input: TypeAlias = File | Pulsar | EnterprisePulsar
Inputs: TypeAlias = Annotated[
    Input | Iterable[Input] | Mapping[str, Input | Iterable[Input]],
    Option(
        "Files, folders, names of bundled arrays, enterprise Pulsar objects or pulsars from `load`; one or "
        "several. With `combine`, they may be a dictionary by the name of each release."
    ),
]
DmConvention: TypeAlias = Literal["enterprise", "temponest"]
BadData: TypeAlias = Literal["mend", "keep", "stop"]
Timing: TypeAlias = Literal["pint", "libstempo", "auto"]


class Reading(TypedDict, total=False):
    noise: Annotated[
        Files | Mapping[str, Files],
        Option(
            "A noise JSON file, or a folder of them, for the pulsars with real TOAs; or several. With "
            "`combine`, NAME=FILE is for one release.",
            metavar="FILE",
            default=(),
            gather=tuple,
        ),
    ]
    dm_convention: Annotated[
        DmConvention | Mapping[str, DmConvention] | None,
        Option(
            "How DM noise amplitudes are normalised, where the files do not say. With `combine`, NAME=... is "
            "for one release.",
            get_args(DmConvention),
            check=lambda value, _: value,  # in `ReadOptions.of`, as it depends on `combine`
            gather=lambda given: ",".join({c.rpartition("=")[0]: c for c in given}.values()) or None,
        ),
    ]
    skip_unreadable: Annotated[
        bool, Option("Go on, with a warning, without the pulsars that cannot be read.", bool, default=False)
    ]
    headings: Annotated[
        Mapping[str, str] | None,
        Option(
            "What the tables call a column: rms_us=sigma, or in Python {'rms_us': 'sigma'}.",
            metavar="OURS=YOURS",
            flag="--column",
            check=checked_headings,
            gather=heading_pairs,
        ),
    ]
    timing: Annotated[
        Timing | None,
        Option(
            "The timing package that gives par and tim files their residuals. auto takes an installed one, "
            "and is the default where there is a fit. Elsewhere the default is none.",
            get_args(Timing),
        ),
    ]
    bad_data: Annotated[
        BadData | None,
        Option(
            "What to do about outliers, lost turns, repeated TOAs and wrong white noise. mend leaves out or "
            "refits what is beyond doubt, keep only reports, and stop refuses the data. The default is mend, "
            "or keep with a fit that was made so.",
            get_args(BadData),
        ),
    ]
    combine: Annotated[
        bool,
        Option(
            "Take each input for one release, and join the data of a pulsar that is in several. A release is "
            "named after its folder, or as NAME=INPUT.",
            bool,
            default=False,
        ),
    ]


@dataclass(frozen=True)
class ReadOptions:
    """The options of `Reading`, once they are checked."""

    noise: tuple[Path, ...] = ()
    dm_convention: str | None = None
    skip_unreadable: bool = False
    headings: Mapping[str, str] = field(default_factory=dict)
    timing: str | None = None
    combine: bool = False
    bad_data: str | None = None
    release: str = ""  #: in a combination, the one that is read
    every_remark: bool = False  #: whether to warn even of sure corrections and harmless facts

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        given = checked(Reading, values)
        noise, convention, combine = given["noise"], given["dm_convention"], given["combine"]
        if combine and isinstance(noise, Mapping):
            noise = [f"{name}={file}" for name, files in noise.items() for file in paths(files, "--noise")]
        if isinstance(convention, Mapping):
            convention = ",".join(f"{name}={value}" for name, value in convention.items()) or None
        for each in several(convention.split(",") if combine and isinstance(convention, str) else convention):
            choice(
                str(each).rpartition("=")[2] if combine else each, "--dm-convention", get_args(DmConvention)
            )
        given.update(noise=tuple(paths(noise, "--noise")), dm_convention=convention)
        return cls(**given)

    def listed(self, inputs: Any) -> list[Any]:
        """The inputs one by one. Those of a named release come as pairs with its name."""
        if not self.combine:
            return several(inputs)
        if isinstance(inputs, Mapping):
            return [(str(name), item) for name, items in inputs.items() for item in several(items)]
        return [
            (f"release-{number}", part) if isinstance(item, list | tuple) else part
            for number, item in enumerate(several(inputs), 1)
            for part in (item if isinstance(item, list | tuple) else [item])
        ]
