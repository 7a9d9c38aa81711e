"""Copy the comparison, and small versions of the figures, from finished runs into docs/.

It also renews the rows and counts that paper.md quotes from the comparison, and draws the README's figure.
Run it after `make paper`. The runs of config/gain.yaml and config/measured.yaml are used if they are there.
"""

import re
import shutil
from pathlib import Path

from PIL import Image

from ptaselect import read_study
from ptaselect.paper.summaries.measured import measured_subsets
from ptaselect.paper.verdicts.measures import read_rows
from ptaselect.paper.verdicts.table import tally
from ptaselect.plots.measurement import draw_curve
from ptaselect.plots.style import PAGE, journal, new_figure, shared_legend
from ptaselect.study.study_file import RANDOM_SUBSETS

DOCS = Path(__file__).parent
SCALE = 0.6
COLOURS = 256
#: A row of paper.md that shows one of comparison.csv: its id is in a comment, before its last three cells.
ROW = re.compile(r"(<!-- ([\w.]+) --> \|).*")
RELEASES = {"epta_dr2": "EPTA DR2new+", "ng15_array": "NANOGrav 15-year, 60 of 67 pulsars"}
MEASURED = Path("results/measured/studies")

shutil.copyfile("results/paper/comparison.csv", DOCS / "comparison.csv")
rows = {row["id"]: row for row in read_rows(DOCS / "comparison.csv")}


def refreshed(match: re.Match) -> str:
    row = rows[match[2]]
    error = float(row["uncertainty"] or 0)
    if row["ours"].startswith("<"):
        ours = row["ours"]
    elif error:
        decimals = max(0, -int(f"{error:.0e}".partition("e")[2]))
        ours = f"{float(row['ours']):.{decimals}f} ± {error:.{decimals}f}"
    else:
        ours = f"{float(row['ours']):.2g}"
    return f"{match[1]} {row['paper']} | {ours} | {row['verdict']} |"


page = ROW.sub(refreshed, (DOCS / "validation/paper.md").read_text(encoding="utf-8"))
for kind, counts in tally({name: row["verdict"] for name, row in rows.items()}).items():
    cells = (
        kind,
        sum(counts.values()),
        *(counts[name] for name in ("agrees", "close", "differs", "undecided")),
    )
    page = re.sub(rf"(?m)^\| {kind} \|.*", f"| {' | '.join(map(str, cells))} |", page)
(DOCS / "validation/paper.md").write_text(page, encoding="utf-8")

for path in [*Path("results/paper/figures").glob("fig*.png"), *Path("results/gain/figures").glob("*.png")]:
    image = Image.open(path).convert("RGB")
    small = image.resize([round(SCALE * side) for side in image.size], Image.Resampling.LANCZOS)
    small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(DOCS / "figures" / path.name, optimize=True)

if MEASURED.exists():
    with journal():
        figure = new_figure(PAGE, 3.1)
        for axes, (name, title) in zip(figure.subplots(1, len(RELEASES)), RELEASES.items(), strict=True):
            study = read_study(MEASURED / f"{name}.h5")
            draw_curve(axes, measured_subsets(study, "evidence"), measured_subsets(study, RANDOM_SUBSETS))
            axes.set_title(title)
        shared_legend(figure, 3)
        figure.savefig(DOCS / "figures" / "measured.png", dpi=150)
