"""The units of a batch: which they are, what their files are called, and the row that each gets."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .. import Fit, InputError, Recording, fit
from ..core.setting_values import SettingValues
from ..exports.columns import TABLES
from ..io.describing import Entry
from .outputs import rendered
from .summary import Row, fitted_row

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_NAME = 100
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


@dataclass(frozen=True)
class Outcome:
    """A unit's `row` in the summary, the `contents` of its files, and its `measurements` by condition."""

    row: Row
    contents: dict[str, bytes] = field(default_factory=dict)
    measurements: "pd.DataFrame | None" = None


def unit_names(path: Path, described: list[Entry], select: str | list[str] | None) -> list[str]:
    """Names for `read`: of the file's units or series, or of the rows of its one matrix."""
    entries = [entry for entry in described if entry.kind != "events"]
    if isinstance(select, list):
        return list(dict.fromkeys(select))
    if select in (None, "all"):
        chosen = [entry for entry in entries if entry.main] or entries
    else:
        chosen = [entry for entry in entries if select in (entry.name, entry.group)]
        if not chosen:
            return [str(select)]
    if not chosen:
        raise InputError(f"{path.name} holds nothing to fit. 'gpcdl describe' lists what it holds.")
    return list(chosen[0].parts) if len(chosen) == 1 and chosen[0].parts else [e.name for e in chosen]


def file_names(names: Sequence[str]) -> list[str]:
    """Names that are safe and distinct on every file system, whatever the units are called."""
    taken: set[str] = set()
    files = []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", name))
        stem = stem.encode()[-_LONGEST_NAME:].decode(errors="ignore").strip("_-") or "unit"
        stem = candidate = f"unit_{stem}" if _WINDOWS_DEVICES.fullmatch(stem) else stem
        copy = 1
        while candidate.casefold() in taken:
            copy += 1
            candidate = f"{stem}-{copy}"
        taken.add(candidate.casefold())
        files.append(f"{candidate}.npz")
    return files


def fit_unit(
    source: Recording | Callable[[], Recording], settings: SettingValues, kinds: Sequence[str]
) -> Outcome:
    """Runs in a worker, which writes nothing: it may be on another machine, or outlive the command."""
    try:
        recording = source() if callable(source) else source
        if not np.nanmax(np.abs(recording.values), initial=0):
            return Outcome({"status": "silent", "message": "There is no spike or signal to fit."})
        return fitted(fit(recording, **settings), kinds)
    except Exception as error:
        return failure(error)


def failure(error: Exception) -> Outcome:
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Outcome({"status": "failed", "message": message})


def fitted(result: Fit, kinds: Iterable[str]) -> Outcome:
    measurements = TABLES["summary"](result)
    return Outcome(fitted_row(result, measurements), rendered(result, kinds), measurements)
