"""What the commands of a tim file do to the TOAs after them, in tempo2 and in PINT."""

import math
from dataclasses import dataclass, field

from ptaselect.model.units import DAY
from ptaselect.readers.releases.partim.fields import Line

#: Commands that change or cut TOAs by their errors and radio frequencies.
SETTINGS = ("EFAC", "EQUAD", "EMIN", "EMAX", "EFLOOR", "ESET", "SIGMA", "FMIN", "FMAX")
NOISE_LINES = ("T2EFAC", "T2EQUAD", "GLOBAL_EFAC")
#: Commands that bear on the fit or on pulse numbering, and not on sensitivity.
IGNORED = ("MODE", "PHA1", "PHA2", "TRACK", "PROFILE_DIR", "SEARCH", "DITHER", "SIM", "EMAP", "ZAWGT")
COMMANDS = {"FORMAT", "INCLUDE", "SKIP", "NOSKIP", "END", "TIME", "PHASE", "JUMP", "INFO"}
COMMANDS |= {*SETTINGS, *NOISE_LINES, *IGNORED}


@dataclass
class Marks:
    """The commands that label TOAs. Both packages carry them from file to file."""

    info: str = ""
    phase: float = 0.0
    jumps: int = 0  #: odd inside a pair of JUMP commands

    @property
    def block(self) -> int:
        """The number of the enclosing pair of JUMP commands, or 0."""
        return (self.jumps + 1) // 2 if self.jumps % 2 else 0


@dataclass
class State:
    """What the commands so far have set. Errors are in µs, and a limit of 0 is none."""

    by_pint: bool
    marks: Marks = field(default_factory=Marks)
    efac: float = 1.0
    equad: float = 0.0
    emin: float = 0.0
    emax: float = 0.0
    efloor: float = 0.0
    eset: float = 0.0
    sigma: float = 0.0
    fmin: float = 0.0
    fmax: float = 0.0
    time: float = 0.0
    skipping: bool = False
    ended: bool = False
    alters: bool = False  #: whether any error or limit was ever set

    def for_included_file(self) -> "State":
        """PINT has one state for all files. tempo2 starts each afresh."""
        return self if self.by_pint else State(False, self.marks)

    def obey(self, command: Line) -> None:
        if command.key in SETTINGS:
            value = command.number()
            if command.key in ("EFAC", "EQUAD") and (value < 0 or (value == 0 and command.key == "EFAC")):
                raise command.error(f"is {value:g}; give a positive value")
            setattr(self, command.key.lower(), max(value, 0))
            self.alters = True
        elif command.key == "TIME":
            self.time += command.number()
            if abs(self.time) > 1000 * DAY:
                raise command.error("moves the TOAs by years; give seconds")
        elif command.key == "PHASE":
            self.marks.phase += command.number()
        elif command.key == "JUMP":
            self.marks.jumps += 1
        elif command.key == "INFO":
            self.marks.info = "" if command.word() == "-1" else command.word()
        elif command.key == "END":
            self.ended = True

    def error(self, given: float) -> float:
        if self.by_pint:
            error = math.hypot(self.efac * given, self.equad)
        else:
            error = self.efac * (self.sigma or math.hypot(given, self.equad))
        return max(self.eset or error, self.efloor)

    def admits(self, radio: float, given: float) -> bool:
        error = given if self.by_pint else self.error(given)
        return self.emin <= error <= (self.emax or math.inf) and self.fmin <= radio <= (self.fmax or math.inf)

    def flags(self) -> str:
        """The commands in force as flags, under the names that the packages give them."""
        marks = self.marks
        values = {"to": self.time, "phase": marks.phase, "info": marks.info, "tim_jump": marks.block}
        values |= {"jump": marks.block} if self.by_pint else {"i": marks.info}
        return "".join(f"-{name} {value} " for name, value in values.items() if value)
