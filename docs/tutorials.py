"""Run the tutorials, and renew their output and figures.

    python docs/tutorials.py RELEASES [PAGE ...]

A `console` block holds one command and what it prints, less its warnings and the middle of long tables.
RELEASES holds the folders that `ptaselect download` would make. The tests run the same blocks.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
PAGES = sorted((DOCS / "tutorials").glob("*.md"))
BLOCK = re.compile(r"```console\n\$ (.*)\n((?:.*\n)*?)```")
DOWNLOAD = re.compile(r"^ptaselect download (?:\S+ -o )?(\S+)$", re.MULTILINE)
#: A longer paragraph keeps only its first and last lines.
LONGEST, FIRST, LAST = 16, 8, 3
FIGURE_WIDTH = 1100


def downloads(page: Path) -> list[str]:
    return DOWNLOAD.findall(page.read_text(encoding="utf-8"))


def outputs(page: Path, releases: Path, folder: Path) -> list[str]:
    """What each command prints, when they run one after another in an empty folder."""
    for name in downloads(page):
        (folder / name).symlink_to(releases.resolve() / name)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {
        "PATH": path,
        "PTASELECT_CACHE": str(folder / "cache"),
        "PYTHONUNBUFFERED": "1",
    }
    printed = []
    for command, _ in BLOCK.findall(page.read_text(encoding="utf-8")):
        done = subprocess.run(
            command,
            shell=True,
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"{page.name}: `{command}` failed:\n{done.stdout}")
        printed.append(re.sub(r"(?m)^Warning: .*\n", "", done.stdout).replace(f"{folder}/", ""))
    return printed


def shortened(text: str) -> str:
    paragraphs = (paragraph.split("\n") for paragraph in text.strip("\n").split("\n\n"))
    cut = (
        [*lines[:FIRST], " ...", *lines[-LAST:]] if len(lines) > LONGEST else lines for lines in paragraphs
    )
    return "\n\n".join(map("\n".join, cut))


def renew(page: Path, releases: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        printed = iter(outputs(page, releases, Path(folder)))
        for path in Path(folder).glob("*.png"):
            image = Image.open(path).convert("RGB")
            image.thumbnail((FIGURE_WIDTH, 10 * FIGURE_WIDTH), Image.Resampling.LANCZOS)
            image.quantize(256, Image.Quantize.MAXCOVERAGE).save(DOCS / "figures" / path.name, optimize=True)

    def block(found: re.Match[str]) -> str:
        return "\n".join(filter(None, ["```console", f"$ {found[1]}", shortened(next(printed)), "```"]))

    page.write_text(BLOCK.sub(block, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    for each in list(map(Path, sys.argv[2:])) or PAGES:
        renew(each, Path(sys.argv[1]))
