"""The meaning of a table's columns: a long table of spikes, ragged trains, or a matrix of samples."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import check_entries, check_values
from .. import clues
from ..items import Item, Samples, samples_item, times_item

_MOST_TRIALS = 1_000_000
_LEAST_BINS = 8


def are_distinct(values: Any) -> bool:
    finite = values[np.isfinite(values)][:10_000]
    return len(np.unique(finite)) > 0.3 * len(finite)


def interpret(name: str, header: Sequence[str], numbers: Floats, texts: Mapping[int, Any]) -> list[Item]:
    """`numbers` is (rows, columns). `texts` holds the columns that are words, and `header` may be empty."""
    numeric = [index for index in range(numbers.shape[1]) if index not in texts]
    if not numeric or np.isnan(numbers).all():
        raise InputError(f"{name} holds no numbers. Give a table of samples, counts or spike times.")
    if header and _is_index(header[0], numbers[:, 0]) and len(numeric) > 1:
        numeric.remove(0)
    bins = _bin_columns(header, numeric) if header else []
    clocks = [index for index in numeric if header and index not in bins and clues.names_time(header[index])]
    clocks.sort(key=lambda index: (not clues.names_spikes(header[index]), clues.names_events(header[index])))
    labels = [
        index
        for index, title in enumerate(header)
        if index not in bins
        and (clues.names_trial(title) or clues.names_channel(title))
        and (index in texts or (clues.is_whole(numbers[:, index]) and not re.search(r"\d", title)))
    ]
    unnamed = [index for index in numeric if index not in labels]
    if labels and all(np.isnan(numbers[:, index]).all() for index in unnamed):
        raise InputError(f"{name} numbers its trials or units, but has no times or values. Add that column.")
    if (
        labels
        and not clocks
        and len(unnamed) == 1
        and _rises_by_label(numbers[:, unnamed[0]], numbers[:, labels[0]], texts.get(labels[0]))
    ):
        clocks = unnamed
    if clocks and labels and (len(bins) < _LEAST_BINS):
        columns = {header[index]: texts.get(index, numbers[:, index]) for index in (clocks[0], *labels)}
        others = [index for index in unnamed if index != clocks[0]]
        return _pivoted(columns, {header[i]: numbers[:, i] for i in others}) or long_table("", columns)
    if clocks and not (clues.names_events(header[clocks[0]]) and len(bins) >= _LEAST_BINS):
        return _with_clock(name, header, numbers, clocks, numeric)
    if len(bins) < _LEAST_BINS:
        last_label = max((index for index in [*texts, *labels] if index < numeric[-1]), default=-1)
        bins = [index for index in numeric if index > last_label]
    dropped = numbers.shape[1] - len(bins)
    notes = (f"{dropped} of the columns are labels, and are kept in trials.",) * bool(dropped)
    table = {
        (header[index] if header else "") or f"column {index + 1}": texts.get(index, numbers[:, index])
        for index in range(numbers.shape[1])
        if index not in bins
    }
    titles = [header[index] for index in bins] if header else []
    body = numbers if not dropped else numbers[:, bins]
    items = _without_clock(name, titles, body, rows_are_labelled=bool(texts or labels))
    for item in items:
        item.notes += notes
        item.trials = {name: column for name, column in table.items() if name != "onset"}
    return items


def _is_index(title: str, column: Floats) -> bool:
    is_unnamed = title.lower() in ("", "index", "#", "id", "row", "unnamed: 0")
    return is_unnamed and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _bin_columns(header: Sequence[str], numeric: list[int]) -> list[int]:
    """The columns whose titles differ only in their numbers, if those are most of the table."""
    patterns = [re.sub(r"-?\d+([.,]\d+)?(e-?\d+)?", "#", header[index]) for index in numeric]
    pattern, count = Counter(patterns).most_common(1)[0]
    if "#" not in pattern or count < 2 or 2 * count < len(numeric):
        return []
    return [index for index, own in zip(numeric, patterns, strict=True) if own == pattern]


def _with_clock(
    name: str, header: Sequence[str], numbers: Floats, clocks: list[int], numeric: list[int]
) -> list[Item]:
    title, clock = header[clocks[0]], numbers[:, clocks[0]]
    others = [index for index in numeric if index not in clocks]
    if others and not clues.names_spikes(title) and clues.even_step(clock) and len(clock) > 2:
        titles = [header[index] for index in others]
        return [_series(name, titles, numbers[:, others], clock, clues.seconds_in(title))]
    trains = [
        index
        for index in numeric
        if index in clocks or (clues.names_events(header[index]) and clues.rises(numbers[:, index]))
    ]
    if (
        others
        and not clues.names_spikes(title)
        and len(trains) == 1
        and not _has_spike_features(header, others)
    ):
        raise InputError(
            f"The column {title!r} has a missing value or is not evenly spaced, so the other columns are "
            "not samples. If it holds "
            "spike times, call it 'spike_time'; otherwise sort or resample the table."
        )
    return [
        times_item(
            header[index],
            [numbers[:, index][~np.isnan(numbers[:, index])] if len(trains) > 1 else numbers[:, index]],
            kind="events" if clues.names_events(header[index]) and len(trains) > 1 else "spikes",
            seconds=clues.seconds_in(header[index]),
        )
        for index in trains
    ]


def _has_spike_features(header: Sequence[str], columns: list[int]) -> bool:
    features = {"amplitude", "amp", "depth", "id", "index", "width", "peak", "condition", "label", "quality"}
    return all(features & set(clues.words(header[index])) for index in columns)


def _series(
    name: str, titles: Sequence[str], body: Floats, clock: Floats | None, seconds: float | None
) -> Samples:
    """Columns of samples. Their titles say whether they are trials or channels."""
    is_channels = bool(titles) and all(map(clues.names_channel, titles))
    item = samples_item(name, body, layout="bins,channels" if is_channels else "bins,trials", titles=titles)
    item.unit = clues.value_unit(titles[0]) if len({clues.value_unit(title) for title in titles}) == 1 else ""
    if clock is not None:
        item.stamps, item.seconds = lambda: clock, seconds
    if len({re.sub(r"\d+", "", title) for title in titles}) > 1 and not is_channels:
        item.notes += (
            "The columns were taken as trials. Give select for one of them, or layout='bins,channels'.",
        )
    return item


def _without_clock(name: str, titles: Sequence[str], body: Floats, *, rows_are_labelled: bool) -> list[Item]:
    by_column = bool(titles) and all(
        clues.names_trial(title) or clues.names_channel(title) for title in titles
    )
    if body.shape[1] == 1 or (len(body) == 1 and not by_column):
        values = body.ravel()
        if clues.rises(values) and len(values) > 1:
            return [
                times_item(name, [values], seconds=clues.seconds_in(titles[0]) if len(titles) == 1 else None)
            ]
        return [samples_item(name, values, unit=clues.value_unit(titles[0]) if titles else "")]
    if by_column and (trains := _ragged(body.T)):
        if not all(map(clues.names_channel, titles)):
            return [times_item(name, trains, is_nested=True, seconds=clues.seconds_in(titles[0]))]
        pairs = zip(titles, trains, strict=True)
        return [
            times_item(title, [train], key=re.sub(r"\D", "", title), group=name) for title, train in pairs
        ]
    if by_column:
        return [_series(name, titles, body, None, None)]
    if structured := unlabelled(name, body):
        return structured
    item = samples_item(name, body, layout="trials,bins" if rows_are_labelled else None)
    first_numbers = [re.search(r"-?\d+(\.\d+)?(e-?\d+)?", title) for title in titles]
    if titles and all(first_numbers):
        clock = np.array([float(found[0]) for found in first_numbers if found])
        is_timed = clues.names_time(titles[0]) or clues.seconds_in(titles[0]) is not None
        if (step := clues.exact_step(clock)) and (is_timed or step != 1 or clock[0] < 0):
            item.layout, item.stamps, item.seconds = "trials,bins", lambda: clock, clues.seconds_in(titles[0])
        elif "bin" in titles[0].lower():
            item.layout = "trials,bins"
    elif titles and not rows_are_labelled:
        return [_series(name, titles, body, None, None)]
    return [item]


def unlabelled(name: str, body: Floats) -> list[Item]:
    """A matrix with no titles, if its values show that it is more than samples."""
    for turned, matrix in enumerate((body, body.T)):
        first, rest = matrix[:, 0], matrix[:, 1:]
        if len(matrix) > 2 * matrix.shape[1] and matrix.shape[1] <= 3 and (table := _numbered(name, matrix)):
            return table
        step = clues.exact_step(first) if len(first) >= 5 else None
        if step and not clues.rises(rest[:, 0]):
            is_numbering = step == 1 and first[0] in (0, 1)
            what = "row" if turned else "column"
            if is_numbering:
                item = samples_item(name, rest.T if turned else rest)
                item.notes = (f"The first {what} counts up from {first[0]:g}, and was left out.",)
            else:
                item = _series(name, (), rest, first, None)
                item.notes = (f"The first {what} is evenly spaced, and was taken as time.",)
            return [item]
    by_row, by_column = _ragged(body), _ragged(body.T)
    if by_row and by_column:
        # Both ways can rise in a small table. Trains run along the side whose ends are ragged.
        by_row = by_row if np.isnan(body).any() or body.shape[1] >= len(body) else []
    if trains := by_row or by_column:
        note = f"Each {'row' if by_row else 'column'} was taken as one trial's spike times."
        return [times_item(name, trains, is_nested=True, notes=(note,))]
    return []


def _ragged(rows: Floats) -> list[Floats]:
    """Each row's times, if every row rises and is padded only at its end."""
    head = rows[:200, :2000]
    filled = np.isfinite(head)
    steps = np.diff(head, axis=1)
    steps = steps[np.isfinite(steps)]
    if (
        (filled[:, 1:] & ~filled[:, :-1]).any()
        or not steps.size
        or (steps < 0).any()
        or np.mean(steps > 0) < 0.9
    ):
        return []
    if filled.all() and steps.size < 6:
        return []
    return [row[np.isfinite(row)] for row in rows]


def _rises_by_label(times: Floats, numbers: Floats, words: Any = None) -> bool:
    labels = np.unique(numbers if words is None else words, return_inverse=True)[1]
    order = np.argsort(labels, kind="stable")
    steps = np.diff(times[order])[np.diff(labels[order]) == 0]
    return len(steps) >= 2 and bool(np.mean(steps > 0) > 0.9)


def _numbered(name: str, matrix: Floats) -> list[Item]:
    """Two columns with no titles, of which one numbers the trains and the other holds their times."""
    if not np.isfinite(matrix).all():
        return []
    columns = list(matrix.T)
    ids = [c for c in columns if clues.is_whole(c) and c.min() >= 0 and len(np.unique(c)) <= 0.7 * len(c)]
    others = [c for c in columns if not any(c is label for label in ids)]
    if not ids or len(others) > 1 or (not others and len(ids) != 2):
        return []
    ids.sort(key=lambda column: len(np.unique(column)))
    times = others[0] if others else ids.pop()
    labels = ids[0] if len(ids) == 1 else ids[0] * (ids[1].max() + 1) + ids[1]
    if not _rises_by_label(times, labels) or clues.exact_step(times):
        return []
    if len(ids) > 1:
        raise InputError(
            f"{name} looks like trials, units and times, but does not say which is which. Add a header."
        )
    units = long_table("", {"time": times, "unit": ids[0]})
    for item in units:
        item.notes = ("The table has no header. Its whole numbers were taken as units.",)
    as_trials = long_table("", {"time": times, "trial": ids[0]})[0]
    as_trials.name, as_trials.main = "trials", False
    return [*units, as_trials]


def _roles(columns: Mapping[str, Any]) -> tuple[str, Any, Any, Any]:
    title, *titles = columns
    trials = next((columns[other] for other in titles if clues.names_trial(other)), None)
    titles.sort(key=clues.names_unit, reverse=True)
    units = next((columns[other] for other in titles if clues.names_channel(other)), None)
    for label in (trials, units):
        if label is not None and ((label == "").any() if label.dtype.kind == "U" else np.isnan(label).any()):
            raise InputError(
                "Some rows have no trial or unit. Fill in every row, and unmerge any merged cells."
            )
    return title, np.asarray(columns[title]), trials, units


def _trial_numbers(trials: Any) -> tuple[Any, int, tuple[str, ...]]:
    """Each row's trial from 0. A number that is skipped is a trial with no spikes."""
    names, first, numbers = np.unique(trials, return_index=True, return_inverse=True)
    if trials.dtype.kind == "U":
        return np.argsort(np.argsort(first))[numbers], len(names), ()
    count = int(names[-1] - names[0]) + 1
    if not clues.is_whole(names) or count > min(3 * len(names) + 10, _MOST_TRIALS):
        return numbers, len(names), ()
    note = f"{count - len(names)} trial numbers have no row, and were kept as trials with no spikes."
    return (trials - names[0]).astype(int), count, (note,) * (count > len(names))


def long_table(folder: str, columns: Mapping[str, Any]) -> list[Item]:
    """One row a spike. The first column is its time, and the others its trial, its unit, or both."""
    title, times, trials, units = _roles(columns)
    numbers, count, notes = (np.zeros(len(times), int), 1, ()) if trials is None else _trial_numbers(trials)
    names, which = np.unique(np.zeros(len(times)) if units is None else units, return_inverse=True)
    check_entries(len(names))
    check_values(50.0 * count * len(names), "The table of units by trials")
    order = np.lexsort((numbers, which))
    edges = np.searchsorted((which * count + numbers)[order], np.arange(1, len(names) * count))
    trains, prefix = np.split(times[order], edges), f"{folder}/" if folder else ""
    details: dict[str, Any] = {
        "is_nested": trials is not None,
        "seconds": clues.seconds_in(title),
        "notes": notes,
    }
    if units is None:
        return [times_item(prefix + title, trains, **details)]
    keys = [str(name) if units.dtype.kind == "U" else f"{name:.15g}" for name in names]
    return [
        times_item(
            f"{prefix}units/{key}", trains[at * count :][:count], key=key, group=f"{prefix}units", **details
        )
        for at, key in enumerate(keys)
    ]


def _pivoted(columns: Mapping[str, Any], values: Mapping[str, Floats]) -> list[Item]:
    """One row a sample: the same even times in every trial and channel."""
    title, times, trials, units = _roles(columns)
    clock, bins = np.unique(times, return_inverse=True)
    rows, channels = (
        np.unique(np.zeros(len(times)) if c is None else c, return_inverse=True) for c in (trials, units)
    )
    shape = (len(rows[0]), len(channels[0]), len(clock))
    if (
        clues.names_spikes(title)
        or not clues.exact_step(clock)
        or len(times) < 0.6 * np.prod(shape, dtype=float)
    ):
        return []
    items: list[Item] = []
    for name, column in values.items():
        array = np.full(shape, np.nan)
        array[rows[1], channels[1], bins] = column
        array, layout = (array[:, 0], "trials,bins") if units is None else (array, "trials,channels,bins")
        details: dict[str, Any] = {"seconds": clues.seconds_in(title), "unit": clues.value_unit(name)}
        items.append(samples_item(name, array, layout=layout, stamps=lambda: clock, **details))
    return items
