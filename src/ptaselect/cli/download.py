"""`ptaselect download`."""

import difflib
import shlex
from pathlib import Path

import click

from ptaselect.analysis.records import Table
from ptaselect.errors import InputError
from ptaselect.store.public_releases import PublicRelease, public_releases, total_size


@click.command()
@click.argument("name", required=False)
@click.option("-o", "--output", type=Path, metavar="DIR", help="The release's own folder.  [default: ./NAME]")
def download(name: str | None, output: Path | None) -> None:
    """Get a public data release, with its noise and clock files.

    Without a NAME, list the releases, their sizes and what to cite.

    Each file is checked against its git hash. A second run fetches only what is missing, and a file that
    exists is never replaced.

    Files come from https://raw.githubusercontent.com. To use another server, set the environment variable
    PTASELECT_MIRROR to its http or https address. A file is then fetched from
    $PTASELECT_MIRROR/OWNER/REPOSITORY/COMMIT/PATH.
    """
    releases = public_releases()
    if name is None:
        if output is not None:
            raise InputError(f"--output needs the name of a release; give one of {', '.join(releases)}")
        click.echo(_listing(list(releases.values())))
        return
    if name not in releases:
        guess = "".join(f" (did you mean {n}?)" for n in difflib.get_close_matches(name.lower(), releases, 1))
        raise InputError(f"{name}: no such release{guess}; give one of {', '.join(releases)}")

    from ptaselect.store import download as store  # spares the other commands the import of HTTP and TLS

    release, folder = releases[name], output or Path(name)
    store.download(release, folder)
    click.echo(f"Please cite {release.citation}.")
    if release.needs_timing:
        click.echo("The residuals of par/tim files need a timing package, which `make timing` installs.")
    click.echo(f"Next: ptaselect measure {shlex.quote(str(folder))}")


def _listing(releases: list[PublicRelease]) -> str:
    rows = [(r.name, r.title, str(len(r.pulsars)), total_size(r.files)) for r in releases]
    table = Table(("name", "release", "pulsars", "size"), rows, left=(0, 1)).text()
    citations = Table(("What to cite:", ""), [(r.name, r.citation) for r in releases], left=(0, 1)).text()
    return f"{table}\n\n{citations}\n\nTo get one: ptaselect download NAME -o DIR"
