"""`ptaselect init`."""

from pathlib import Path

import click

from ptaselect.readers.bundled import project_root


@click.command()
def init() -> None:
    """Write a config and a SLURM profile to edit, in this folder.

    `ptaselect workflow` then uses them. A file that exists is left as it is.
    """
    root = project_root()
    sources = {
        Path("config", source.name): source
        for source in sorted((root / "config").iterdir())
        if source.name in ("config.yaml", "paper.yaml", "README.md")
    }
    sources[Path("profiles/slurm/config.yaml")] = root / "workflow/profiles/slurm/config.yaml"
    for path, source in sources.items():
        click.echo(f"Wrote {path}" if _created(path, source.read_bytes()) else f"Kept {path}, which exists")


def _created(path: Path, content: bytes) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()  # the next call would keep a part of it
        raise
    return True
