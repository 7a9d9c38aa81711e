"""Making a folder hold a public release."""

import logging
import os
import time
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.progress import report
from ptaselect.store.host import Host
from ptaselect.store.public_releases import PublicRelease, ReleaseFile, is_in_place, total_size
from ptaselect.store.transfers import FOREIGN, Transfers

#: The seconds within which the host must first answer.
FIRST_ANSWER = 15.0
#: So many files in a row, each lost on every try, mean that the host is down.
FAILURES_IN_A_ROW = 8
#: The files that an error names. If there are more, all are logged.
NAMED = 5

logger = logging.getLogger("ptaselect")


def download(release: PublicRelease, folder: Path) -> None:
    """Fetch what `folder` lacks of a release. If a file is still not in place then, raise `InputError`."""
    host = Host()
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: not a folder; give a folder for the release")
    lacking = [file for file in release.files if not is_in_place(file, folder)]
    problems = {file.path: FOREIGN for file in lacking if os.path.lexists(folder / file.path)}
    wanted = tuple(file for file in lacking if file.path not in problems)
    if wanted:
        share = f"{len(wanted)} of {len(release.files)} files"
        logger.info("%s: fetching %s (%s) from %s", release.title, share, total_size(wanted), host.address)
        try:
            problems |= _fetch(host, wanted, folder)
        finally:
            report()
    if problems:
        raise _incomplete(folder, dict(sorted(problems.items())), len(release.files))
    logger.info(
        "%s: all %d files are in %s, and match their hashes", release.title, len(release.files), folder
    )


def _fetch(host: Host, files: tuple[ReleaseFile, ...], folder: Path) -> dict[str, str]:
    """Why each file that did not arrive failed, by its path."""
    problems: dict[str, str] = {}
    ended, in_a_row, deadline = 0, 0, time.monotonic() + FIRST_ANSWER
    with Transfers(host, files, folder) as transfers:
        while ended < len(files):
            report(f"{ended} of {len(files)} files, {transfers.received / 1e6:.1f} MB", ended / len(files))
            outcome = transfers.next_outcome(timeout=0.1)
            if outcome is None:
                if not host.reached and time.monotonic() > deadline:
                    raise _unreachable(host, f"no answer in {FIRST_ANSWER:g} s")
                continue
            file, error = outcome
            ended += 1
            in_a_row = in_a_row + 1 if error and error.transient else 0
            if error:
                problems[file.path] = str(error)
                if not host.reached:
                    raise _unreachable(host, str(error))
            if in_a_row >= FAILURES_IN_A_ROW and ended < len(files):
                raise InputError(
                    f"{host.address}: gave up after {in_a_row} files in a row failed, the last being "
                    f"{file.path} ({error}); try again later, which fetches only what is missing"
                )
    return problems


def _unreachable(host: Host, reason: str) -> InputError:
    return InputError(
        f"{host.address}: cannot be reached ({reason}); check the network, any proxy, and PTASELECT_MIRROR"
    )


def _incomplete(folder: Path, problems: dict[str, str], total: int) -> InputError:
    named = [f"{path} ({reason})" for path, reason in problems.items()]
    if len(named) > NAMED:
        for path, reason in problems.items():
            logger.info("%s: %s", path, reason)
        named[NAMED:] = [f"and {len(named) - NAMED} more"]
    remedy = "try again, which fetches only what is missing"
    if FOREIGN in problems.values():
        remedy = f"move what was left alone, and {remedy}"
    verb = "is" if len(problems) == 1 else "are"
    return InputError(
        f"{folder}: {len(problems)} of {total} files {verb} not in place: {', '.join(named)}; {remedy}"
    )
