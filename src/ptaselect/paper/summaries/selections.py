"""Table 1: the pulsars that each method selects."""

from itertools import zip_longest

from ptaselect.paper.summaries.subsets import methods_of
from ptaselect.paper.summaries.text import csv_text
from ptaselect.ranking.registry import METHODS
from ptaselect.study.study_file import Study

_ESCAPES = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "-": "$-$",
    "−": "$-$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "*": "{*}",
}


def selections(*studies: Study) -> dict[str, list[str]]:
    """Each method's largest subset in the first realization, sorted by name."""
    return {
        method: sorted(study.pulsars["name"][study.rankings[method]["order"][0]].tolist())
        for study in studies
        for method in methods_of(study)
    }


def common_to(chosen: dict[str, list[str]]) -> set[str]:
    return set.intersection(*map(set, chosen.values()))


def selections_table(*studies: Study) -> dict[str, str]:
    """The CSV has a row for each pulsar. The LaTeX has a column for each method, and needs no package."""
    chosen = selections(*studies)
    common = common_to(chosen)
    rows = [
        (name, *(int(name in names) for names in chosen.values()), int(name in common))
        for name in sorted(set().union(*chosen.values()))
    ]
    return {".csv": csv_text(["pulsar", *chosen, "all_methods"], rows), ".tex": _latex(chosen, common)}


def _latex(chosen: dict[str, list[str]], common: set[str]) -> str:
    def entry(name: str) -> str:
        text = name.translate(str.maketrans(_ESCAPES))
        return rf"\textbf{{{text}}}" if name in common else text

    header = " & ".join(f"{METHODS[method].label} ({len(names)})" for method, names in chosen.items())
    rows = (" & ".join(map(entry, row)) + r" \\" for row in zip_longest(*chosen.values(), fillvalue=""))
    lines = [
        r"\begin{table}",
        r"\centering",
        r"\caption{The pulsars that each method selects, with their number in brackets.",
        f"Bold marks the {len(common)} that every method selects.}}",
        r"\label{tab:selections}",
        rf"\begin{{tabular}}{{{'l' * len(chosen)}}}",
        r"\hline",
        header + r" \\",
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
