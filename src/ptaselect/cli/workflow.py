"""`ptaselect workflow`."""

import argparse
import hashlib
import json
import os
import re
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import click

from ptaselect.errors import InputError
from ptaselect.readers.bundled import project_root
from ptaselect.store.whole_files import write_whole


class _Passing(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click drops the first "--", and Snakemake needs one between a list of values and the targets."""
        at = args.index("--") if "--" in args else None
        return super().parse_args(ctx, args if at is None else [*args[:at], "--", *args[at:]])


@click.command(cls=_Passing, context_settings={"ignore_unknown_options": True})
@click.option("--paper", is_flag=True, help="Run at the paper's scale.")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[TARGETS] [SNAKEMAKE OPTIONS]")
def workflow(paper: bool, arguments: tuple[str, ...]) -> None:
    """Simulate, rank, weigh the evidence and draw the figures, in results/.

    The quick config is the default. Over it come this folder's config/config.yaml, if there is one, then
    --paper, then each --configfile. The same command resumes an interrupted run.

    \b
    ptaselect workflow --cores 2
    ptaselect workflow fig04 --configfile mine.yaml
    ptaselect workflow --paper --profile slurm
    """
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *snakemake_arguments(arguments, paper)])


def snakemake_arguments(arguments: Sequence[str], paper: bool) -> list[str]:
    """Snakemake keeps only the last --configfile option, so all the files are gathered in one."""
    parser = argparse.ArgumentParser("ptaselect workflow", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", type=Path, default=[])
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    end = arguments.index("--") if "--" in arguments else len(arguments)
    given, others = parser.parse_known_args(arguments[:end])

    own, scale = Path("config/config.yaml"), Path("config/paper.yaml")
    files = [own] if own.is_file() else []
    if paper:
        files.append(scale if scale.is_file() else project_root() / scale)
    copies = [_as_json(path, given.directory) for path in files + given.configfile]
    _provide_cache(given.directory)
    named = [name for name in given.profile or [os.getenv("SNAKEMAKE_PROFILE", "none")] if name != "none"]
    # A profiles/default in this folder takes the place of the workflow's, so that is also named, first.
    profiles = [str(project_root() / "workflow/profiles/default"), *map(_profile, named)]
    defaults = b"\n".join(path.read_bytes() for path in Path("profiles/default").glob("*.yaml"))
    chooses_cores = any(word.startswith(("--executor", "--jobs", "-j", "-e")) for word in others)
    chooses_cores |= bool(named or re.search(rb"(?m)^(executor|jobs|cores):", defaults))
    return [
        *(["--configfile", *copies] if copies else []),
        *(word for profile in profiles for word in ("--profile", profile)),
        *([] if chooses_cores else ["--cores", "all"]),
        *("--directory", str(given.directory)),
        *("--snakefile", str(project_root() / "workflow/Snakefile")),
        *others,
        *arguments[end:],
    ]


def _provide_cache(directory: Path) -> None:
    """Snakemake cannot do without one, and numba and Matplotlib would fill theirs again in every process."""
    cache = Path(os.getenv("XDG_CACHE_HOME") or f"{os.getenv('HOME', '')}/.cache")
    nearest = next(folder for folder in (cache, *cache.parents) if os.path.lexists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        os.environ["XDG_CACHE_HOME"] = str(directory.absolute() / ".snakemake/cache")


def _as_json(path: Path, directory: Path) -> str:
    """A copy that Snakemake can read however the file was saved, and that no later edit can break."""
    from ptaselect.readers.config_files import read_config

    try:
        text = json.dumps(read_config(path), default=str)
    except (TypeError, ValueError):
        raise InputError(f"{path}: a key is not text, or holds itself; put such keys in quotes") from None
    name = f"{path.stem}.{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
    copy = directory / ".snakemake/configs" / name
    write_whole(copy, text.encode())
    return str(copy)


def _profile(name: str) -> str:
    """A path, or a name in this folder's profiles/, or a bundled one. Snakemake looks for any other."""
    if Path(name).name == "slurm" and not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            "the slurm profile needs a package that is not installed; "
            f"run `{sys.executable} -m pip install snakemake-executor-plugin-slurm`"
        )
    places = (Path(), Path("profiles"), project_root() / "workflow/profiles")
    return next((str(place / name) for place in places if (place / name / "config.yaml").is_file()), name)
