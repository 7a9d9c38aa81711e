"""Progress, warnings and errors: one line each, on stderr."""

import io
import logging
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import click

from ptaselect.errors import InputError, InputWarning
from ptaselect.progress import progress_logger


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


def one_line(text: str) -> str:
    """Text from a user's file, without the characters that would break a line or command a terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


class _ProgressBar(logging.Handler):
    """One line of a terminal, drawn over and over, and wiped by a record without a task."""

    def emit(self, record: logging.LogRecord) -> None:
        task, share = cast(tuple[str, float], record.args)
        text = f"{task} [{'#' * round(20 * share):<20}]" if task else ""
        click.echo(
            f"\x1b[K{text[: shutil.get_terminal_size().columns - 1]}\r", nl=False, err=True, color=True
        )


@contextmanager
def _progress() -> Iterator[None]:
    logger, handler = logging.getLogger("ptaselect"), logging.StreamHandler(sys.stderr)
    level = logger.level
    logger.setLevel(logging.INFO)
    handler.setLevel(logging.INFO)
    logger.addHandler(handler)
    bar = _ProgressBar()
    if sys.stderr.isatty():
        progress_logger.setLevel(logging.DEBUG)
        progress_logger.addHandler(bar)
    try:
        yield
    finally:
        progress_logger.removeHandler(bar)
        progress_logger.setLevel(logging.NOTSET)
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
