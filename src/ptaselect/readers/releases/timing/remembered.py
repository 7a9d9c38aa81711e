"""A whole release with residuals from a timing package, kept in the cache.

Each pulsar's residuals have an entry of their own. This one also spares reading the files and checking the
noise against the residuals, which then take most of the time.
"""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ptaselect.errors import InputWarning, noted
from ptaselect.inference.checks.problems import Problem
from ptaselect.model.pulsar import Origin
from ptaselect.readers.loaded import Loaded, Release
from ptaselect.readers.options import ReadOptions
from ptaselect.readers.releases.timing.packages import PACKAGES, installed, setting_digest
from ptaselect.readers.remarks import Level, Remark
from ptaselect.store import cache
from ptaselect.store.pulsar_trees import as_arrays, data_set_from, data_set_tree


def remembered(read: Callable[[], Release], files: Sequence[Path], options: ReadOptions) -> Release:
    """What `read` makes of these files, which must be all that it reads."""
    if not all(map(os.path.isfile, files)):  # a pipe can be read only once
        return read()
    key = _key(files, options)

    def settings(names: Sequence[str]) -> dict[str, str]:
        return {each.name: setting_digest(each, files) for each in PACKAGES if each.name in names}

    entry = cache.recall(key)
    if entry and entry["settings"] == settings(entry["settings"]):
        entry["account"] = entry["account"].partition("; ")[0] + "; from the cache"
        for message in entry["warnings"]:
            warnings.warn(message, InputWarning, stacklevel=2)
    else:
        with noted() as said:
            release = read()
        entry = _entry(release) | {"warnings": said, "settings": settings(release.packages)}
        if release.account and release.is_repeatable and key == _key(files, options):  # nothing was edited
            cache.keep(key, entry)
    return _release(entry)  # also the first time, so that both give the same numbers to the last digit


def _key(files: Sequence[Path], options: ReadOptions) -> str:
    """The paths count too, as notes and warnings quote them."""
    return cache.key_of(
        [[str(path), str(path.absolute()), cache.file_digest(path)] for path in files],
        repr(replace(options, timing=None, every_remark=False, bad_data=None)),
        options.bad_data == "stop",
        [package.name for package in installed(str(options.timing))],
    )


def _entry(release: Release) -> cache.Entry:
    return {
        "pulsars": {str(i): as_arrays(data_set_tree(each.pulsar)) for i, each in enumerate(release.readings)},
        "origins": {str(i): as_arrays(vars(each.pulsar.origin)) for i, each in enumerate(release.readings)},
        "about": [
            [each.source, each.notes, each.pulsar.references, each.doubts, list(map(asdict, each.problems))]
            for each in release.readings
        ],
        "remarks": release.remarks,
        "errors": release.errors,
        "account": release.account,
    }


def _release(entry: cache.Entry) -> Release:
    readings = [
        Loaded(
            replace(
                data_set_from(entry["pulsars"][str(i)]),
                references=references,
                origin=_origin(**entry["origins"][str(i)]),
            ),
            source,
            tuple(notes),
            tuple(_remark(*each) for each in doubts),
            tuple(Problem(**each) for each in problems),
        )
        for i, (source, notes, references, doubts, problems) in enumerate(entry["about"])
    ]
    remarks = [(name, _remark(*each)) for name, each in entry["remarks"]]
    return Release(readings, remarks, entry["errors"], entry["account"])


def _origin(files: Sequence[str], **arrays: Any) -> Origin:
    return Origin(tuple(map(str, files)), **arrays)


def _remark(message: str, detail: str, level: int) -> Remark:
    return Remark(message, detail, Level(level))
