"""`gpcdl fit --all`: one fit for each unit, and a summary table."""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import InputError, Recording, Settings, describe, load, read
from ..core.atomic import UNFINISHED, write_atomically
from ..core.setting_values import SettingValues
from . import workers
from .outputs import check_targets, make_writable_folder, output_paths, write_all
from .summary import MEASUREMENTS, SUMMARY, WAY_OUT, holds_our_summary, measurements_bytes, summary_bytes
from .terminal import counted, progress_bar, say
from .units import Outcome, failure, file_names, fit_unit, fitted, unit_names

_WORKER_DIED = InputError("Its worker died each time it was tried, perhaps for lack of memory.")


@dataclass
class _Unit:
    name: str
    read: Callable[[], Recording]
    paths: dict[str, Path]
    labels: Mapping[str, str]
    outcome: Outcome = field(default_factory=lambda: Outcome({"status": "pending"}))

    def finish(self, outcome: Outcome) -> None:
        write_all(self.paths, outcome.contents)
        self.outcome = replace(outcome, contents={})


def run(arguments: argparse.Namespace) -> None:
    folder: Path = arguments.output
    units = _units(arguments)
    targets = [
        folder / SUMMARY,
        folder / MEASUREMENTS,
        *(path for unit in units for path in unit.paths.values()),
    ]
    check_targets(targets, arguments.file, overwrite=True)
    if not arguments.overwrite:
        _resume(units, folder, Settings(**arguments.settings))
    waiting = [unit for unit in units if unit.outcome.row["status"] == "pending"]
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
        stack.callback(_write_measurements, units, folder)
        stack.callback(_write_summary, units, folder)
        done = len(units) - len(waiting)
        bar = stack.enter_context(progress_bar(len(units), "unit", quiet=arguments.quiet, done=done))
        written = time.monotonic()
        for index, result in results:
            waiting[index].finish(result or failure(_WORKER_DIED))
            bar.update()
            # The fits are what a resumed run trusts, so the table may lag a moment behind them.
            if time.monotonic() - written > 0.5:
                _write_summary(units, folder)
                written = time.monotonic()
    _conclude(units, done, folder, quiet=arguments.quiet)


def _units(arguments: argparse.Namespace) -> list[_Unit]:
    entries = describe(arguments.file, arguments.reading.get("columns"))
    labels = {name: said for entry in entries for name, said in entry.labels.items()}
    names = unit_names(arguments.file, entries, arguments.reading.get("select"))
    return [
        _Unit(
            name,
            partial(read, arguments.file.absolute(), **arguments.reading | {"select": name}),
            output_paths(arguments.output / file, arguments.export),
            labels.get(name, {}),
        )
        for name, file in zip(names, file_names(names), strict=True)
    ]


def _n_jobs(asked: int | None, n_tasks: int) -> int:
    from joblib import effective_n_jobs

    # Two at least, unless one was asked for: only a separate process can die without the command.
    return int(min(effective_n_jobs(asked or -1), max(n_tasks, 2)))


def _sendable_task(unit: _Unit, settings: SettingValues) -> Callable[[], Outcome]:
    """The file is read here, since the cluster may not see it."""
    try:
        return partial(fit_unit, unit.read(), settings, list(unit.paths))
    except InputError as error:
        return partial(failure, error)


def _resume(units: list[_Unit], folder: Path, settings: Settings) -> None:
    """Keep each saved fit of the same data and settings, and refuse a folder that holds other work."""
    is_ours = holds_our_summary(folder, [unit.name for unit in units])
    for unit in units:
        saved = unit.paths["fit"]
        try:
            earlier = load(saved)
        except InputError:
            for path in unit.paths.values():
                if path.exists() and not is_ours:
                    raise InputError(f"{path} exists, and is not from this batch. {WAY_OUT}") from None
            continue
        wanted, found = settings.as_dict(), earlier.settings.as_dict()
        if other := [name for name in wanted if wanted[name] != found[name]]:
            raise InputError(f"{saved} was fitted with another {', '.join(other)}. {WAY_OUT}")
        if not _same_data(earlier.recording, unit.read()):
            raise InputError(f"{saved} was fitted to other data, or with other reading options. {WAY_OUT}")
        unit.finish(fitted(earlier, [kind for kind, path in unit.paths.items() if not path.exists()]))


def _same_data(first: Recording, second: Recording) -> bool:
    same_grid = (first.bin_width, first.start) == (second.bin_width, second.start)
    return same_grid and np.array_equal(first.values, second.values, equal_nan=True)


def _write_summary(units: list[_Unit], folder: Path) -> None:
    rows = [
        {
            "unit": unit.name,
            "file": unit.paths["fit"].name if unit.outcome.row["status"] == "fitted" else None,
        }
        | unit.outcome.row
        for unit in units
    ]
    write_atomically(folder / SUMMARY, summary_bytes(rows, [unit.labels for unit in units]))


def _write_measurements(units: list[_Unit], folder: Path) -> None:
    tables = {unit.name: table for unit in units if (table := unit.outcome.measurements) is not None}
    if tables:
        write_atomically(folder / MEASUREMENTS, measurements_bytes(tables))
    else:
        (folder / MEASUREMENTS).unlink(missing_ok=True)


def _conclude(units: list[_Unit], resumed: int, folder: Path, *, quiet: bool) -> None:
    tally = Counter(unit.outcome.row["status"] for unit in units)
    failed = [unit for unit in units if unit.outcome.row["status"] == "failed"]
    if failed and not tally["fitted"]:
        raise InputError(f"No unit was fitted. {failed[0].name}: {failed[0].outcome.row['message']}")
    if quiet:
        return
    for unit in failed[:5]:
        say(f"Failed: {unit.name}: {unit.outcome.row['message']}")
    kept = f" ({resumed} kept from an earlier run)" if resumed else ""
    say(
        f"{counted(len(units), 'unit')}: {tally['fitted']} fitted{kept}, {tally['silent']} silent, "
        f"{tally['failed']} failed. See {folder / SUMMARY}"
    )
