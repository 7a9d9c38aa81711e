"""`ptaselect init`."""

import os
from pathlib import Path

import click

from ptaselect.readers.bundled import project_root
from ptaselect.store.whole_files import write_whole

FILES = ("config/README.md", "config/config.yaml", "config/paper.yaml", "workflow/profiles/slurm/config.yaml")


@click.command()
def init() -> None:
    """Write a config and a SLURM profile to edit, in this folder.

    `ptaselect workflow` then uses them. A file that exists is left as it is.
    """
    for name in FILES:
        path = Path(name.removeprefix("workflow/"))
        if os.path.lexists(path):
            click.echo(f"Kept {path}, which exists")
        else:
            write_whole(path, (project_root() / name).read_bytes())
            click.echo(f"Wrote {path}")
