"""Copy the comparison, and small versions of the figures, from finished runs into docs/.

make paper && make run ARGS="--configfile config/gain.yaml" && .venv/bin/python docs/refresh.py
"""

import shutil
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
SCALE = 0.6
COLOURS = 256

shutil.copyfile("results/paper/comparison.csv", DOCS / "comparison.csv")
for path in [*Path("results/paper/figures").glob("fig*.png"), *Path("results/gain/figures").glob("*.png")]:
    image = Image.open(path).convert("RGB")
    small = image.resize([round(SCALE * side) for side in image.size], Image.Resampling.LANCZOS)
    small.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(DOCS / "figures" / path.name, optimize=True)
