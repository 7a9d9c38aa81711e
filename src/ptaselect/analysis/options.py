"""The options of each question about an array. Those of reading are in `readers/options.py`."""

from collections.abc import Iterable
from math import inf
from typing import Annotated, Any, Literal, Protocol, TypeAlias, TypedDict, get_args

from ptaselect.analysis.fitted import Fit
from ptaselect.analysis.sources import source_at
from ptaselect.errors import InputError
from ptaselect.options import File, Files, Option, choice, names, paths
from ptaselect.ranking.anisotropy import HIGHEST_L_MAX
from ptaselect.ranking.registry import DEFAULT_METHOD, METHODS
from ptaselect.readers.options import DmConvention, Reading


class HasNames(Protocol):
    """A result that names pulsars, such as a ranking."""

    @property
    def names(self) -> Iterable[str]: ...


Names: TypeAlias = str | Iterable[Any] | HasNames
Test: TypeAlias = Literal["curn", "systematics"]
Treatment: TypeAlias = Literal["auto", "fit", "total", "intrinsic"]
FREE = ("dm", "chromatic")
Scramble: TypeAlias = Literal["phase-shifts", "sky-scrambles"]
DEFAULT_DRAWS, RANDOM_SUBSETS, SCRAMBLES = 50, 16, 10_000


def _names(text: str) -> Option:
    return Option(text, metavar="A,B", default=(), check=names, gather=",".join)


def _subset(given: Any, flag: str) -> list[str] | None:
    if given is not None and not (given := names(given)):
        raise InputError(f"{flag}: the list is empty; name some, or leave it out for the whole array")
    return given


def _freed(given: Any, flag: str) -> tuple[str, ...]:
    freed = [choice(name, flag, FREE) for name in names(given)]
    return tuple(name for name in FREE if name in freed)


def _ratio(text: str) -> float:
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number such as 4.33 or 13/3") from None


def _families() -> str:
    families = dict.fromkeys(method.family for method in METHODS.values())
    members = (", ".join(name for name in METHODS if METHODS[name].family == each) for each in families)
    return "\n".join(f"{family}: {listed}" for family, listed in zip(families, members, strict=True))


Method: TypeAlias = Annotated[str, Option(_families(), tuple(METHODS), "NAME", DEFAULT_METHOD)]
Subset: TypeAlias = Annotated[
    Names | None,
    Option(
        "The subset, by B or J names; in Python also a result, such as a ranking. The default is the "
        "whole array.",
        metavar="A,B",
        check=_subset,
        gather=lambda given: ",".join(given) if given else None,
    ),
]
Folder: TypeAlias = Annotated[File, Option("The folder to make. It must not exist.", flag="--output")]
Start: TypeAlias = Annotated[Names, _names("Pulsars that come first, in this order, by B or J name.")]
_TEST = (
    "The rival of Hellings-Downs in the expected evidence: common uncorrelated red noise (curn, the "
    "default), or that with a monopole and a dipole (systematics)."
)


class Common(TypedDict, total=False):
    """Which pulsars count, and the process that they share."""

    exclude: Annotated[Names, _names("Pulsars to leave out of the array, or data sets as PULSAR:RELEASE.")]
    log10_amplitude: Annotated[
        float | None,
        Option(
            "Fixes log10 of the background's strain at 1/yr. Otherwise it is fitted where there are "
            "residuals, or comes with the noise values, or is log10(3e-15).",
            float,
            limits=(-20, -10),
            remedy="for a strain of 3e-15, give -14.52",
        ),
    ]
    gamma: Annotated[
        float | None,
        Option(
            "Fixes the slope of the background's residual power. Otherwise it is found likewise, or is 13/3.",
            float,
            limits=(0, 10),
            remedy="give the slope of the residuals' power, 4.33 for binaries",
            parse=_ratio,
        ),
    ]
    harmonics: Annotated[
        int | None,
        Option(
            "The background's number of frequencies k/T, in a fit and in the evidence. The default is 14.",
            int,
            limits=(1, 100),
        ),
    ]
    seed: Annotated[int, Option("Fixes sampling, random choices and ties.", int, default=0, limits=(0, inf))]


class RedNoise(Common, total=False):
    """How to tell the pulsars' own red noise from the background."""

    red_noise: Annotated[
        Treatment,
        Option(
            "How to find each pulsar's own red noise. fit samples it beside a common process, total "
            "takes the "
            "background out of the stated values, and intrinsic keeps those. auto picks by the data.",
            get_args(Treatment),
            default="auto",
        ),
    ]
    fit: Annotated[
        File | Fit | None,
        Option("A fit of the same data, or its file, which spares fitting again.", metavar="FILE"),
    ]


class Ahead(RedNoise, total=False):
    years: Annotated[
        float | None,
        Option(
            "Continue each data set on its recent schedule, to this many years after the array's last TOA.",
            float,
            limits=(0, 50),
            remedy="give how many to look ahead",
        ),
    ]
    candidates: Annotated[
        File | None, Option("With `years`, a table of pulsars whose timing starts now.", metavar="TABLE")
    ]


class Fitting(Common, total=False):
    free: Annotated[
        str | Iterable[str],
        Option(
            "Other processes to sample, where a pulsar has them: dm, chromatic or both.",
            metavar="A,B",
            default=(),
            check=_freed,
            gather=",".join,
        ),
    ]


class Limits(TypedDict, total=False):
    """What a ranking chooses among, where it stops, and what each choice costs."""

    by: Annotated[
        Literal["pulsar", "data-set"],
        Option(
            "With `combine`, data-set ranks each pulsar's data from each release. The limits then count "
            "those, and `start` names them as PULSAR:RELEASE.",
            ("pulsar", "data-set"),
            default="pulsar",
        ),
    ]
    size: Annotated[int | None, Option("Stop at this many pulsars.", int, limits=(1, inf))]
    target: Annotated[
        float | None,
        Option(
            "Stop at this share of the whole array's figure of merit, such as 0.95.",
            float,
            limits=(1e-6, 1),
            remedy="for 95%, give 0.95",
        ),
    ]
    budget: Annotated[
        float | None,
        Option(
            "The most that the pulsars may cost together. A pulsar costs its number of TOAs by default.",
            float,
            limits=(0, 1e300),
            remedy="give a total cost",
        ),
    ]
    budget_unit: Annotated[
        Literal["toas", "data-sets"] | None,
        Option("data-sets makes each data set cost 1, in place of its TOAs.", ("toas", "data-sets")),
    ]
    cost_column: Annotated[
        str | None,
        Option("The column of the input tables, or of `costs`, that holds the costs.", metavar="NAME"),
    ]
    costs: Annotated[
        File | None, Option("A table with the columns name and cost, and perhaps release.", metavar="FILE")
    ]
    start: Start


class Sources(TypedDict, total=False):
    """Continuous waves."""

    source: Annotated[
        Any,
        Option(
            "A source of continuous waves, at a J2000 position in degrees or sexagesimal, such as "
            "02:23:11.5,+42:59:30. In Python also a pair, or a SkyCoord.",
            metavar="RA,DEC",
            check=source_at,
        ),
    ]
    sources: Annotated[
        File | None,
        Option("A table of such sources, with the columns name, ra, dec and frequency.", metavar="TABLE"),
    ]
    frequency: Annotated[
        float | None,
        Option(
            "A continuous wave's frequency in Hz. The default is the band from 1 to 100 nHz. With `sources`, "
            "it serves the rows that have none.",
            float,
            "HZ",
            limits=(1e-11, 1e-4),
            remedy="it is in Hz, so for 5 nHz give 5e-9",
        ),
    ]


class Goals(Sources, total=False):
    """The fields of a `Request` that only some methods read."""

    test: Annotated[Test | None, Option(_TEST, get_args(Test))]
    l_max: Annotated[
        int | None,
        Option("For anisotropy, the highest multipole. The default is 2.", int, limits=(1, HIGHEST_L_MAX)),
    ]
    coupling_form: Annotated[
        Literal["squared", "printed"] | None,
        Option(
            "For coupling and chimera. printed is the paper's Eq. (14) as it stands, which depends on the "
            "coordinate axes. The default, squared, does not.",
            ("squared", "printed"),
        ),
    ]


class Posterior(TypedDict, total=False):
    posterior: Annotated[
        Files,
        Option(
            "PTMCMC folders, tables of noise samples or a fit's file, for probabilities of selection.",
            metavar="PATH",
            default=(),
            check=paths,
            gather=tuple,
        ),
    ]
    draws: Annotated[
        int | None,
        Option(f"How many of the samples to rank. The default is {DEFAULT_DRAWS}.", int, limits=(1, 10_000)),
    ]
    burn: Annotated[
        float | None,
        Option(
            "The share of each run to drop first. The default is 0.25 of a chain, and none of a table.",
            float,
            limits=(0, 0.99),
            remedy="for a quarter, give 0.25",
        ),
    ]
    posterior_dm_convention: Annotated[
        DmConvention | None, Option("How the sampled DM amplitudes are normalised.", get_args(DmConvention))
    ]


class Ranking(Limits, Goals, Ahead, Posterior, total=False): ...


class Forecasting(Sources, Ahead, total=False): ...


class Measuring(Sources, RedNoise, total=False):
    scan: Annotated[
        bool, Option("Look for a continuous wave over the whole sky, and over the band.", bool, default=False)
    ]
    null: Annotated[
        Scramble | None,
        Option(
            "Check the p-value on the data themselves, with their correlations destroyed.", get_args(Scramble)
        ),
    ]
    null_count: Annotated[
        int | None,
        Option(f"With `null`, how many to make. The default is {SCRAMBLES:,}.", int, limits=(10, 10**7)),
    ]
    along: Annotated[
        str | None,
        Option(
            "A ranking method, such as evidence. Its first 2, 3, ... pulsars are measured too, each "
            "subset with its own fit.",
            tuple(METHODS),
            "METHOD",
        ),
    ]
    size: Annotated[
        int | None, Option("With `along`, the largest such subset. The default is all.", int, limits=(2, inf))
    ]
    random_subsets: Annotated[
        int | None,
        Option(
            f"With `along`, how many random subsets to measure beside them. The default is {RANDOM_SUBSETS}.",
            int,
            limits=(0, 1000),
        ),
    ]


class Comparing(Ahead, total=False):
    size: Annotated[
        int | None,
        Option(
            "How many pulsars to take. The default is enough for 90% of the evidence, and at most 25.",
            int,
            limits=(2, inf),
        ),
    ]
    test: Annotated[Test, Option(_TEST, get_args(Test), default="curn")]
    start: Start
    measure: Annotated[
        bool,
        Option(
            "Whether to measure the evidence in the residuals, where the noise is fitted.",
            bool,
            default=True,
        ),
    ]


class ArrayOptions(Ahead, Reading, total=False): ...
