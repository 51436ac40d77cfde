"""`gpcdl fit --all`: one fit for each unit, and a summary table."""

import argparse
import csv
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import InputError, Recording, Settings, load, read
from ..core.atomic import UNFINISHED, write_atomically
from ..exports.tables import csv_bytes
from . import workers
from .outputs import check_targets, make_writable_folder, output_paths, rendered, write_all
from .terminal import counted, progress_bar, say
from .units import Outcome, failure, file_names, fit_unit, fitted_row, unit_names

SUMMARY = "summary.csv"
_COLUMNS = (
    *("unit", "status", "file", "trials", "bins", "spikes", "likelihood", "events", "templates_used"),
    *("lengthscale", "variance", "code_snr", "log_evidence", "iterations", "converged", "message"),
)
_COUNTS = ("trials", "bins", "spikes", "events", "templates_used", "iterations")
_WORKER_DIED = InputError("Its worker died each time it was tried, perhaps for lack of memory.")
_WAY_OUT = "Give another folder after -o, or add --overwrite."


@dataclass
class _Unit:
    name: str
    read: Callable[[], Recording]
    paths: dict[str, Path]
    row: dict[str, Any] = field(default_factory=lambda: {"status": "pending"})


def run(arguments: argparse.Namespace) -> None:
    folder: Path = arguments.output
    units = _units(arguments)
    targets = [folder / SUMMARY, *(path for unit in units for path in unit.paths.values())]
    check_targets(targets, arguments.file, overwrite=True)
    if not arguments.overwrite:
        _resume(units, folder, Settings(**arguments.settings))
    waiting = [unit for unit in units if unit.row["status"] == "pending"]
    with ExitStack() as stack:
        if arguments.scheduler:
            client = stack.enter_context(workers.connected(arguments.scheduler))
            sendable = (_sendable_task(unit, arguments.settings) for unit in waiting)
            results = workers.run_on_cluster(sendable, client)
        else:
            tasks = [partial(fit_unit, unit.read, arguments.settings, list(unit.paths)) for unit in waiting]
            results = workers.run_locally(tasks, _n_jobs(arguments.jobs, len(tasks)))
        stack.enter_context(closing(results))
        make_writable_folder(folder)
        for leftover in folder.glob(UNFINISHED):
            leftover.unlink(missing_ok=True)
        _write_summary(units, folder)
        stack.callback(_write_summary, units, folder)
        done = len(units) - len(waiting)
        bar = stack.enter_context(
            progress_bar(len(units), "unit", quiet=arguments.quiet, initial=done, delay=1)
        )
        written = time.monotonic()
        for index, result in results:
            outcome = result or failure(_WORKER_DIED)
            write_all(waiting[index].paths, outcome.contents)
            waiting[index].row = outcome.row
            bar.update()
            # The fits are what a resumed run trusts, so the table may lag a moment behind them.
            if time.monotonic() - written > 0.5:
                _write_summary(units, folder)
                written = time.monotonic()
    _conclude(units, done, folder, quiet=arguments.quiet)


def _units(arguments: argparse.Namespace) -> list[_Unit]:
    names = unit_names(arguments.file, arguments.reading.get("select"))
    return [
        _Unit(
            name,
            partial(read, arguments.file.absolute(), **arguments.reading | {"select": name}),
            output_paths(arguments.output / file, arguments.export),
        )
        for name, file in zip(names, file_names(names), strict=True)
    ]


def _n_jobs(asked: int | None, n_tasks: int) -> int:
    from joblib import effective_n_jobs

    # Two at least, unless one was asked for: only a separate process can die without the command.
    return int(min(effective_n_jobs(asked or -1), max(n_tasks, 2)))


def _sendable_task(unit: _Unit, settings: dict[str, Any]) -> Callable[[], Outcome]:
    """The file is read here, since the cluster may not see it."""
    try:
        return partial(fit_unit, unit.read(), settings, list(unit.paths))
    except InputError as error:
        return partial(failure, error)


def _resume(units: list[_Unit], folder: Path, settings: Settings) -> None:
    """Keep each saved fit of the same data and settings, and refuse a folder that holds other work."""
    is_ours = _holds_our_summary(folder, units)
    for unit in units:
        saved = unit.paths["fit"]
        try:
            earlier = load(saved)
        except InputError:
            for path in unit.paths.values():
                if path.exists() and not is_ours:
                    raise InputError(f"{path} exists, and is not from this batch. {_WAY_OUT}") from None
            continue
        wanted, found = settings.as_dict(), earlier.settings.as_dict()
        if other := [name for name in wanted if wanted[name] != found[name]]:
            raise InputError(f"{saved} was fitted with another {', '.join(other)}. {_WAY_OUT}")
        if not _same_data(earlier.recording, unit.read()):
            raise InputError(f"{saved} was fitted to other data, or with other reading options. {_WAY_OUT}")
        write_all(unit.paths, rendered(earlier, (k for k, path in unit.paths.items() if not path.exists())))
        unit.row = fitted_row(earlier)


def _holds_our_summary(folder: Path, units: list[_Unit]) -> bool:
    summary = folder / SUMMARY
    if not summary.exists():
        return False
    try:
        with summary.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
    except (ValueError, csv.Error):
        header, rows = [], []
    names = {spelling for unit in units for spelling in (unit.name, f"'{unit.name}")}
    if tuple(header) != _COLUMNS or not all(row[0] in names for row in rows if row):
        raise InputError(f"{summary} exists, and is not from this batch. {_WAY_OUT}")
    return True


def _same_data(first: Recording, second: Recording) -> bool:
    same_grid = (first.bin_width, first.start) == (second.bin_width, second.start)
    return same_grid and np.array_equal(first.values, second.values, equal_nan=True)


def _write_summary(units: list[_Unit], folder: Path) -> None:
    import pandas as pd

    rows = [
        {"unit": unit.name, "file": unit.paths["fit"].name if unit.row["status"] == "fitted" else None}
        | unit.row
        for unit in units
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64"))
    write_atomically(folder / SUMMARY, csv_bytes(table))


def _conclude(units: list[_Unit], resumed: int, folder: Path, *, quiet: bool) -> None:
    tally = Counter(unit.row["status"] for unit in units)
    failed = [unit for unit in units if unit.row["status"] == "failed"]
    if failed and not tally["fitted"]:
        raise InputError(f"No unit was fitted. {failed[0].name}: {failed[0].row['message']}")
    if quiet:
        return
    for unit in failed[:5]:
        say(f"Failed: {unit.name}: {unit.row['message']}")
    kept = f" ({resumed} kept from an earlier run)" if resumed else ""
    say(
        f"{counted(len(units), 'unit')}: {tally['fitted']} fitted{kept}, {tally['silent']} silent, "
        f"{tally['failed']} failed. See {folder / SUMMARY}"
    )
