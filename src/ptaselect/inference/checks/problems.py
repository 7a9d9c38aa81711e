"""What a check reports."""

from collections.abc import Iterable
from dataclasses import dataclass

#: The worst first.
KINDS = (
    "unit",
    "white-noise",
    "turn",
    "backend",
    "epoch",
    "outlier",
    "duplicate",
    "ephemeris",
    "clock",
    "source",
    "monopole",
    "dipole",
    "evidence",
    "prior-edge",
    "spectrum",
)
KEPT, TOAS_LEFT_OUT, REFITTED, PULSAR_LEFT_OUT = (
    "kept",
    "TOAs left out",
    "backend refitted",
    "pulsar left out",
)
#: By the readers, whatever `bad_data` is. They give their own warning.
CORRECTED = "corrected on reading"
#: Stands for the pulsar, in a problem of the whole array.
ALL = "all"


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A fault in the data, and what was done about it."""

    pulsar: str = ALL  #: or "all"
    kind: str  #: such as "outlier", "turn" or "backend"
    message: str
    #: "kept", "TOAs left out", "backend refitted", "pulsar left out" or "corrected on reading"
    action: str = KEPT
    backend: str | None = None
    mjd: tuple[float, ...] | None = None  #: of each TOA concerned
    sigma: float | None = None  #: the largest deviation
    release: str | None = None  #: in a combination

    @property
    def subject(self) -> str:
        """The pulsar, or its data set as PULSAR:RELEASE."""
        return f"{self.pulsar}:{self.release}" if self.release else self.pulsar

    @property
    def text(self) -> str:
        """The message, and what was done."""
        return self.message + f" ({self.action})" * (self.action != KEPT)

    def __str__(self) -> str:
        return self.text if self.pulsar == ALL else f"{self.subject}: {self.text}"


def worst_first(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    return tuple(
        sorted(problems, key=lambda p: (p.action != PULSAR_LEFT_OUT, KINDS.index(p.kind), -(p.sigma or 0)))
    )
