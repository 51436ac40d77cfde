"""Where each row of a table of samples goes: its trial, its channel, and the bin of its own time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.limits import check_entries, check_values
from .. import clues, spacing
from ..items import Index, Samples, even_stamps
from ..table import Table
from . import groups
from .groups import Groups

_LEAST_SAMPLES = 3


@dataclass(frozen=True)
class Arrangement:
    """`timing` is an item with all that the table's columns will share. `cells` has, for each trial and
    channel, its rows and their bins; with none, the rows are one series as they stand.
    """

    table: Table
    timing: Samples
    suffix: str = ""
    cells: Sequence[tuple[int, int, Ints, Ints]] = ()

    def item(self, name: str, columns: Floats) -> Samples:
        """`columns` is (rows, signals). Several signals take the place of channels."""
        n_signals, name = columns.shape[1], name + self.suffix
        if not self.cells:
            array = columns if n_signals > 1 else columns[:, 0]
            layout = "bins,trials" if n_signals > 1 else "bins"
            return replace(self.timing, name=name, load=array.__getitem__, shape=array.shape, layout=layout)
        n_trials, n_units, n_bins = self.timing.shape
        n_channels = n_units * n_signals

        @cache
        def filled() -> Floats:
            check_values(float(n_trials) * n_channels * n_bins, name)
            array = np.full((n_trials, n_channels, n_bins), np.nan)
            for trial, unit, rows, bins in self.cells:
                array[trial, unit : unit + n_signals] = spacing.spread(columns[rows].T, bins, n_bins)
            return array if n_channels > 1 else array[:, 0]

        def load(index: Index) -> Floats:
            return filled()[index]

        if n_channels == 1:
            return replace(self.timing, name=name, load=load, shape=(n_trials, n_bins), layout="trials,bins")
        shape = (n_trials, n_channels, n_bins)
        return replace(self.timing, name=name, load=load, shape=shape, layout="trials,channels,bins")


def arranged(
    table: Table, clock: int | None, unit_ids: Sequence[int], trial_ids: Sequence[int], labels: Sequence[int]
) -> list[Arrangement]:
    """One arrangement, or one for each unit if the units were not sampled together."""
    units = groups.units_of(table, unit_ids)
    if units.count == 1 or clock is None or spacing.n_levels(table.numbers[:, clock]) <= 0.75 * len(table):
        return [_together(table, clock, units, trial_ids, labels)]
    check_entries(units.count)
    title = "_".join(table.names[at] for at in units.columns)
    series = dict(zip(groups.keys_of(table, units), units.rows(), strict=True))
    few = [key for key, rows in series.items() if len(rows) < _LEAST_SAMPLES]
    notes = (f"The few rows whose {title} is {' or '.join(few[:5])} were left out.",) * bool(few)
    result = []
    for key, rows in series.items():
        if key not in few:
            own = table.rows(rows)
            one = _together(own, clock, groups.units_of(own, []), trial_ids, labels)
            one.timing.notes += notes
            result.append(replace(one, suffix=f"/{title} {key}"))
    if not result:
        raise InputError(f"Each {title} of {table.name} has too few rows to be a series. Give columns.")
    return result


def _together(
    table: Table, clock: int | None, units: Groups, trial_ids: Sequence[int], labels: Sequence[int]
) -> Arrangement:
    timing = Samples(name="", load=lambda index: (), shape=())
    trials = groups.trials_of(table, trial_ids)
    times = None if clock is None else table.numbers[:, clock]
    if clock is not None:
        timing.seconds = table.seconds(clock)
        is_counter = clues.names_counter(table.titles[clock]) and not clues.names_time(table.titles[clock])
        timing.counts_frames = is_counter and spacing.is_whole(table.numbers[:, clock])
    if table.rate and (times is None or timing.counts_frames):
        timing.step = timing.seconds = 1 / table.rate
    if times is not None and not trial_ids:
        trials = _restarts(times, units) or trials
    timing.trials = groups.labels_of(table, trials, [*trial_ids, *labels]) if trials.count > 1 else {}
    timing.notes = trials.notes
    if trials.count == units.count == 1:
        if times is None:
            return Arrangement(table, timing)
        table = table if (np.diff(times) >= 0).all() else table.rows(np.argsort(times, kind="stable"))
        assert clock is not None
        _check_distinct(table, clock, np.diff(table.numbers[:, clock]))
        return Arrangement(table, replace(timing, step=None, stamps=table.numbers[:, clock].__getitem__))
    cells, n_bins = _cells(table, clock, units, trials, timing)
    timing.shape = (trials.count, units.count, n_bins)
    timing.titles = groups.keys_of(table, units) if units.count > 1 else ()
    timing.holds_cells = units.count > 1 and any(clues.names_unit(table.titles[at]) for at in units.columns)
    return Arrangement(table, timing, cells=cells)


def _restarts(times: Floats, units: Groups) -> Groups | None:
    """Sweeps that are stacked with no column to number them show by their times, which start again."""
    numbers = np.zeros(len(times), np.int64)
    for rows in units.rows():
        steps = np.diff(times[rows], prepend=times[rows[0]])
        numbers[rows] = np.cumsum(steps < -0.25 * np.ptp(times[rows]))
    count = groups.count_of(numbers)
    forward = spacing.steps_within(times, units.numbers * count + numbers)
    if count == 1 or len(times) < _LEAST_SAMPLES * count * units.count or not (forward > 0).all():
        return None
    if spacing.are_disjoint([times[rows] for rows in Groups(numbers, count).rows()]):
        return None
    return Groups(
        numbers, count, notes=(f"The times start again, so the rows were taken as {count} trials.",)
    )


def _cells(
    table: Table, clock: int | None, units: Groups, trials: Groups, timing: Samples
) -> tuple[list[tuple[int, int, Ints, Ints]], int]:
    """Also gives `timing` its clock."""
    check_values(50.0 * trials.count * units.count, "The table of units by trials")
    series = Groups(trials.numbers * units.count + units.numbers, trials.count * units.count)
    members = {divmod(number, units.count): rows for number, rows in enumerate(series.rows()) if len(rows)}
    if clock is None:
        cells = [(*where, rows, np.arange(len(rows))) for where, rows in members.items()]
        return cells, max(map(len, members.values()))
    times = table.numbers[:, clock]
    members = {where: rows[np.argsort(times[rows], kind="stable")] for where, rows in members.items()}
    steps = np.concatenate([np.diff(times[rows]) for rows in members.values()])
    _check_distinct(table, clock, steps)
    if (step := spacing.usual_step(steps)) is None:
        raise InputError(
            f"The column {table.names[clock]!r} is not evenly spaced within each trial or unit. Resample the "
            "table, or give columns if its rows are spikes."
        )
    by_trial = [times[rows] for rows in trials.rows()]
    origins, start = np.full(trials.count, times.min()), float(times.min())
    if trials.count > 1 and spacing.are_disjoint(by_trial):
        origins, start = np.array([own.min() for own in by_trial]), 0.0
        timing.onsets = origins
        timing.notes += ("The trials follow one another in time. Each counts from its first sample.",)
    check_values((times - origins[trials.numbers]).max() / step, f"A trial of {table.name}")
    cells = [
        (trial, unit, rows, np.maximum(spacing.places((times[rows] - origins[trial]) / step), 0))
        for (trial, unit), rows in members.items()
    ]
    n_bins = 1 + max(int(bins.max()) for *_, bins in cells)
    timing.step, timing.stamps = None, even_stamps(start, step, n_bins)
    if missing := series.count * n_bins - len(table):
        timing.notes += (f"{missing} samples are missing from the times, and are masked.",) * (missing > 0)
    return cells, n_bins


def _check_distinct(table: Table, clock: int, steps: Floats) -> None:
    if len(steps) and np.mean(steps == 0) > 0.05:
        raise InputError(
            f"Several rows of {table.name} have the same {table.names[clock]!r}. Give columns, with 'unit' "
            "or 'trial' for the column that tells them apart; or, if the times are only rounded, 'ignored' "
            "for them, and the sampling rate as time_unit."
        )
