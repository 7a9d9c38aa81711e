"""Copy the comparison, and small versions of the figures, from finished runs into docs/.

It also renews the rows and counts that paper.md quotes from the comparison.

make paper && make run ARGS="--configfile config/gain.yaml" && .venv/bin/python docs/refresh.py
"""

import re
import shutil
from pathlib import Path

from PIL import Image

from ptaselect.paper.verdicts.measures import read_rows
from ptaselect.paper.verdicts.table import tally

DOCS = Path(__file__).parent
SCALE = 0.6
COLOURS = 256
#: A row of paper.md that shows one of comparison.csv: its id is in a comment, before its last three cells.
ROW = re.compile(r"(<!-- ([\w.]+) --> \|).*")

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


page = ROW.sub(refreshed, (DOCS / "paper.md").read_text(encoding="utf-8"))
for kind, counts in tally({name: row["verdict"] for name, row in rows.items()}).items():
    cells = (
        kind,
        sum(counts.values()),
        *(counts[name] for name in ("agrees", "close", "differs", "undecided")),
    )
    page = re.sub(rf"(?m)^\| {kind} \|.*", f"| {' | '.join(map(str, cells))} |", page)
(DOCS / "paper.md").write_text(page, encoding="utf-8")

for path in [*Path("results/paper/figures").glob("fig*.png"), *Path("results/gain/figures").glob("*.png")]:
    image = Image.open(path).convert("RGB")
    small = image.resize([round(SCALE * side) for side in image.size], Image.Resampling.LANCZOS)
    small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(DOCS / "figures" / path.name, optimize=True)
