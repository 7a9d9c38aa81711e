"""Progress, warnings and errors: one line each, on stderr."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ptaselect.analysis.records import one_line
from ptaselect.errors import InputError, InputWarning


class ReportingGroup(click.Group):
    """Runs each command so that a user's mistake ends in a message, and not in a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # for consoles without γ
        try:
            with _progress(), _warning_lines():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click exits quietly, as `| head` expects
        except (InputError, OSError) as error:
            raise click.ClickException(one_line(str(error))) from None
        except MemoryError:
            raise click.ClickException("out of memory; use fewer pulsars or a larger machine") from None


@contextmanager
def _progress() -> Iterator[None]:
    logger, handler = logging.getLogger("ptaselect"), logging.StreamHandler(sys.stderr)
    level = logger.level
    logger.setLevel(logging.INFO)
    handler.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _warning_lines() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Warning: {one_line(str(message))}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield
