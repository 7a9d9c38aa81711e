"""The one rule by which a result of ours is held against the paper's."""

import math
from dataclasses import dataclass
from decimal import Decimal

RULE = (
    "The uncertainty is our standard error. The margin is twice the combined standard error of ours and the "
    "paper's, plus half of the paper's last digit. The paper's standard error is its quoted deviation over "
    "the root of its number of realizations, or else ours, scaled to that number. A result agrees within the "
    "margin, is close outside it but within 10% of the paper's, and differs otherwise. It is undecided if it "
    "would agree with a standard error that is larger than the paper's value. Where the paper gives "
    "a bound or an order, ours agrees if it is on the same side, differs if it is beyond the margin on the "
    "other, and is undecided between. A result is also undecided with fewer than 10 realizations, and with "
    "fewer than the paper's unless it differs. By chance alone, about one in twenty random results misses "
    "the margin."
)
#: Fewer realizations say too little of their own scatter.
FEWEST = 10
CLOSE = 0.1
TOO_FEW = "undecided (too few realizations)"


@dataclass(frozen=True)
class Quoted:
    """A result as the paper gives it."""

    text: str  #: its digits say how it was rounded; < or > before them makes it a bound
    realizations: int | None = None  #: None for a result that has no sampling error
    deviation: float | None = None  #: over realizations, where the paper quotes it with a mean


@dataclass(frozen=True)
class Measured:
    """A result of ours."""

    value: float
    error: float = 0.0  #: NaN where one realization cannot tell
    realizations: int = 1
    limit: float | None = None  #: the upper limit to show, for a tail that no realization reached


def verdict(paper: Quoted, ours: Measured) -> str:
    """By `RULE`."""
    if paper.realizations and ours.realizations < FEWEST:
        return TOO_FEW
    if not math.isfinite(ours.value + ours.error):
        return "undecided"
    result = _outcome(paper, ours)
    return TOO_FEW if result != "differs" and ours.realizations < (paper.realizations or 0) else result


def _outcome(paper: Quoted, ours: Measured) -> str:
    digits = Decimal(paper.text.lstrip("<>"))
    value, margin = float(digits), 2 * math.hypot(ours.error, _paper_error(paper, ours))
    if paper.text[0] in "<>":
        excess = ours.value - value if paper.text[0] == "<" else value - ours.value
        return "agrees" if excess < 0 else "differs" if excess > margin else "undecided"
    distance = abs(ours.value - value)
    if distance <= margin + 0.5 * 10.0 ** int(digits.as_tuple().exponent):
        return "undecided" if ours.error > abs(value) > 0 else "agrees"
    return "close" if distance <= CLOSE * abs(value) else "differs"


def _paper_error(paper: Quoted, ours: Measured) -> float:
    if not paper.realizations:
        return 0.0
    scatter = ours.error * math.sqrt(ours.realizations) if paper.deviation is None else paper.deviation
    return scatter / math.sqrt(paper.realizations)
