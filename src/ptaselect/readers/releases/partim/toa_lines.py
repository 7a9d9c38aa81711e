"""One line of a tim file as a TOA, in the tempo2, Princeton, Parkes or ITOA format."""

from collections.abc import Sequence

from ptaselect.readers.releases.partim.fields import to_float


def fixed_columns(line: str) -> list[str]:
    """Name, frequency, MJD, error, site and flags of a line in one of tempo's formats, or nothing."""
    if line[0] == " " and line[41:42] == "." and len(line) >= 80:
        return [
            line[1:25].strip(),
            line[25:34],
            line[34:55],
            line[63:71],
            line[79],
            _flag("padd", line[55:63]),
        ]
    if line[0] != " " and line[1:2] == " " and "." in line[29:31]:
        return [line[2:15].strip(), line[15:24], line[24:44], line[44:53], line[0], _flag("dmo", line[68:78])]
    if line[14:15] == "." and line[9:14].isdigit() and len(line) >= 59:
        return [line[:9].strip(), line[34:45], line[9:28], line[28:34], line[57:59].strip()]
    return []


def _flag(name: str, column: str) -> str:
    """An optional column as tempo2's flag of that meaning, unless it is blank or zero."""
    return f"-{name} {column.strip()}" if column.strip(" +-.0") else ""


def numbers_in(words: list[str]) -> tuple[float, float, float] | None:
    """Frequency, MJD and error, if the words are a TOA's."""
    try:
        return (to_float(words[1]), to_float(words[2]), to_float(words[3])) if len(words) > 4 else None
    except ValueError:
        return None


def is_cut_short(lines: Sequence[str]) -> bool:
    """Whether the last TOA line is only the start of one like those before it, which could lose its backend.

    It is if an earlier line's flags go on where its own stop, and none stops there too.
    """
    ours = lines[-1].split()[5:]
    earlier = (words[5:] for words in map(str.split, lines[:-1]) if numbers_in(words))
    if not ours:
        return bool(counts := {len(flags) for flags in earlier}) and 0 not in counts
    last = len(ours) - 1
    alike = [flags for flags in earlier if len(flags) > last and flags[:last:2] == ours[:last:2]]
    endings = {flags[last] for flags in alike if len(flags) == len(ours)}
    if not endings:
        return bool(alike)
    named = not ours[last].lstrip("+-").replace(".", "").isdigit()  # numbers differ from TOA to TOA
    return named and ours[last] not in endings and any(word.startswith(ours[last]) for word in endings)
