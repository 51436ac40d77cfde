"""Tables of times: a row for each spike, or a column for each unit or trial."""

import re
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import check_entries, check_values
from .. import clues, spacing
from ..items import Item, Times, listed, samples_item, times_item
from ..table import Role, Table, label_of
from . import groups
from .groups import Groups, having

_MOST_EVENT_KINDS = 50


def column_items(table: Table, roles: Sequence[Role]) -> list[Item]:
    """Each column of times is a train of its own."""
    columns = having(roles, "time")
    titles = [table.titles[at] for at in columns]
    whole = samples_item(table.name, table.numbers[:, columns], "bins,trials" if any(titles) else None)
    if not any(titles) or all(map(clues.names_trial, titles)):
        item = times_item(
            table.name, [spacing.finite(table.numbers[:, at]) for at in columns], is_nested=True
        )
        item.seconds, item.whole = table.seconds(columns[0]), whole
        item.notes = ("Each column was taken as one trial's spike times.",) * (not any(titles))
        return [item]
    numbers = [re.sub(r"\D", "", title) for title in titles]
    are_ids = all(numbers) and len(set(numbers)) == len(numbers) and all(map(clues.names_channel, titles))
    are_ids = are_ids and not any(re.search(r"\d[a-z]$", title) for title in titles)
    items: list[Item] = []
    for at, number in zip(columns, numbers, strict=True):
        if clues.names_events(table.titles[at]):
            items.append(events_in(table, at, having(roles, "label", "marker", "trial")))
            continue
        item = times_item(table.prefix + table.names[at], [spacing.finite(table.numbers[:, at])])
        item.key, item.group = number if are_ids else table.names[at], table.name
        item.seconds, item.whole = table.seconds(at), whole
        items.append(item)
    return items


def events_in(table: Table, at: int, labels: Sequence[int] = ()) -> Times:
    """The times in one column, each once, with the labels in their rows."""
    rows = np.flatnonzero(~np.isnan(table.numbers[:, at]))
    rows = np.sort(rows[np.unique(table.numbers[rows, at], return_index=True)[1]])
    item = times_item(table.prefix + table.names[at], [table.numbers[rows, at]])
    item.kind, item.seconds = "events", table.seconds(at)
    item.trials = {groups.label_name(table.names[label]): table.cells(label)[rows] for label in labels}
    return item


def list_items(table: Table, roles: Sequence[Role]) -> list[Item]:
    """A row is a spike, with its time, and perhaps its unit and its trial."""
    time, *other_times = sorted(having(roles, "time"), key=lambda at: _rank_as_spikes(table.titles[at]))
    ids, labels = having(roles, "unit", "trial"), having(roles, "label", "marker")
    is_used = ~np.logical_and.reduce([table.is_missing(at) for at in (time, *ids)])
    table = table.rows(is_used) if ids and not is_used.all() else table
    units = groups.units_of(table, having(roles, "unit"))
    trials = _trials(table, time, having(roles, "trial"), units, labels)
    is_one_each = units.count == 1 and trials.count in (1, len(table)) and bool(ids or labels or other_times)
    if clues.names_events(table.titles[time]) and is_one_each:
        return [events_in(table, at, [*ids, *labels]) for at in (time, *other_times)]
    items = _trains(table, table.numbers[:, time], units, trials)
    of_trials = groups.labels_of(table, trials, [*trials.columns, *labels, *other_times])
    of_units = groups.labels_of(table, units, [*having(roles, "unit"), *labels])
    if not units.columns:
        items[0].name = table.prefix + table.names[time] if ids or len(roles) > 1 else table.name
        items[0].key = table.titles[time]
    of_spikes = [at for at in labels if _describes_spikes(table, time, at)]
    unused = [
        table.names[at]
        for at in labels
        if table.names[at] not in (of_trials | of_units) and (roles[at] == "label" or at in of_spikes)
    ]
    for number, item in enumerate(items):
        item.seconds, item.unit_hint = table.seconds(time), table.rate
        item.trials = of_trials if trials.columns else {}
        item.labels = {
            name: label_of(cells[number].item())
            for name, cells in of_units.items()
            if name not in [table.names[at] for at in units.columns] and units.count > 1
        }
        item.notes = trials.notes + (f"Left out: {listed(unused)}.",) * bool(unused)
    onsets = [at for at in labels if trials.columns and _names_onsets(table, at)]
    events = [_trial_events(table, at, trials) for at in (*other_times, *onsets)]
    for one in events:
        # With a value of its own in most rows, it describes the spikes, and marks no trials.
        one.is_listed = trials.count == len(table) or one.size <= 0.5 * len(table)
    if own := [one.name for one in events if not one.is_listed]:
        for item in items:
            item.notes += (f"Left out: {listed(own)}.",)
    markers = [at for at in having(roles, "marker") if at not in of_spikes and not trials.columns]
    marked = [item for at in markers for item in _marked(table, time, at)]
    is_log = not ids and not clues.names_spikes(table.titles[time]) and len(marked) > 1
    if is_log and marked[0].size == len(table):
        return [*marked[1:], marked[0], *events]
    return [*items, *_as_trials(table, time, units, trials), *events, *marked]


def _describes_spikes(table: Table, time: int, at: int) -> bool:
    """A code beside every spike says what was going on then, and not that something began."""
    is_filled = ~table.is_missing(at) & (table.numbers[:, at] != 0)
    return clues.names_spikes(table.titles[time]) and bool(is_filled.mean() > 0.5)


def _names_onsets(table: Table, at: int) -> bool:
    return table.columns[at].words is None and bool({"onset", "start"} & set(clues.words(table.titles[at])))


def _rank_as_spikes(title: str) -> tuple[bool, bool]:
    return not clues.names_spikes(title), clues.names_events(title)


def _trials(table: Table, time: int, columns: list[int], units: Groups, labels: Sequence[int]) -> Groups:
    """Trials that are numbered afresh in each condition are told apart by it."""
    conditions = []
    series = groups.numbered(table, [*columns, *units.columns])
    goes_back = bool((spacing.steps_within(table.numbers[:, time], series) < 0).any())
    for at in labels:
        if clues.names_condition(table.titles[at]) and goes_back and not table.is_missing(at).any():
            finer = groups.numbered(table, [*columns, *units.columns, at])
            if (spacing.steps_within(table.numbers[:, time], finer) >= 0).all():
                conditions.append(at)
                break
    trials = groups.trials_of(table, [*conditions, *columns], keep_skipped=True)
    if not conditions:
        return trials
    note = (
        f"The times start again with each {table.names[conditions[0]]}, which was taken to tell trials apart."
    )
    return Groups(trials.numbers, trials.count, trials.columns, trials.labels, (*trials.notes, note))


def _trains(table: Table, times: Floats, units: Groups, trials: Groups) -> list[Times]:
    check_entries(units.count)
    check_values(50.0 * trials.count * units.count, "The table of units by trials")
    cells = Groups(units.numbers * trials.count + trials.numbers, units.count * trials.count)
    trains = [times[rows] for rows in cells.rows()]
    is_nested = bool(trials.columns)
    if is_nested:
        # A row with a trial and no time is how a table lists a trial with no spikes.
        trains = [train if len(train) != 1 else spacing.finite(train) for train in trains]
    if not units.columns:
        return [times_item(table.name, trains, is_nested=is_nested)]
    items, group = [], f"{table.prefix}units"
    for number, key in enumerate(groups.keys_of(table, units)):
        own = trains[number * trials.count : (number + 1) * trials.count]
        items.append(times_item(f"{group}/{key}", own, is_nested=is_nested))
        items[-1].key, items[-1].group = key, group
    return items


def _as_trials(table: Table, time: int, units: Groups, trials: Groups) -> list[Times]:
    """With no header, the numbers that were taken as units may be trials."""
    if table.has_titles or trials.columns or len(units.columns) != 1 or table.holds_words(units.columns[0]):
        return []
    nobody = groups.units_of(table, [])
    trials = groups.trials_of(table, units.columns, keep_skipped=True)
    [item] = _trains(table, table.numbers[:, time], nobody, trials)
    item.name, item.main, item.is_alternative = f"{table.prefix}trials", False, True
    item.trials, item.notes = trials.labels, trials.notes
    return [item]


def _trial_events(table: Table, at: int, trials: Groups) -> Times:
    if not trials.columns or not groups.is_constant_within(table, at, trials.numbers):
        return events_in(table, at)
    rows = trials.first_rows()
    item = times_item(table.prefix + table.names[at], [np.where(rows < 0, np.nan, table.numbers[rows, at])])
    item.kind, item.seconds = "events", table.seconds(at)
    return item


def _marked(table: Table, time: int, marker: int) -> list[Times]:
    """A log of events: the rows that are marked, together and by what they are marked with."""
    cells = table.cells(marker)
    is_marked = ~table.is_missing(marker) & (table.numbers[:, marker] != 0)
    kinds = np.unique(cells[is_marked]).tolist()
    chosen = {"": is_marked}
    if 1 < len(kinds) <= _MOST_EVENT_KINDS:
        chosen |= {f"/{label_of(kind)}": cells == kind for kind in kinds}
    items = []
    for suffix, rows in chosen.items():
        item = times_item(table.prefix + table.names[marker] + suffix, [table.numbers[rows, time]])
        item.kind, item.seconds = "events", table.seconds(time)
        item.trials = {groups.label_name(table.names[marker]): cells[rows]}
        items.append(item)
    return items


def check_has_times(table: Table, roles: Sequence[Role]) -> None:
    if "time" in roles or "signal" in roles:
        return
    if having(roles, "unit", "trial"):
        raise InputError(
            f"{table.name} numbers its trials or units, but has no times or values. Add that column."
        )
    raise InputError(f"No column of {table.name} is a time or a signal. Give columns, with one that is.")
