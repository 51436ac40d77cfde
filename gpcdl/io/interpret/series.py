"""Tables in which a row is a moment, and the signals are columns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import clues, spacing
from ..items import Item, Samples
from ..table import Role, Table, label_of
from . import groups, spike_lists
from .arranging import Arrangement, arranged
from .groups import having
from .roles import is_clock
from .titles import MOST_LEVELS

_MOST_OFFERED = 200
_AS_TRIALS = "The columns were taken as trials. Give select for one of them, or layout='bins,channels'."


def items(table: Table, roles: Sequence[Role]) -> list[Item]:
    times, signals = having(roles, "time"), having(roles, "signal")
    series = groups.numbered(table, having(roles, "unit", "trial"))
    clocks = [at for at in times if len(times) == 1 or is_clock(table.numbers[:, at], series)]
    clocks = [at for at in clocks if not clues.names_events(table.titles[at])] or clocks or times[:1]
    others = [at for at in having(roles, "marker", "label", "ignored") if _can_be_offered(table, roles, at)]
    by_clock: dict[int | None, list[int]] = defaultdict(list)
    for at in [*signals, *others[:_MOST_OFFERED]]:
        by_clock[_clock_of(table, at, clocks, signals[0])].append(at)
    found: list[Samples] = []
    for clock, columns in by_clock.items():
        found += _on_clock(table, roles, clock, columns)
    main = [item for item in found if item.main]
    is_plain = len(main[0].shape) == 1 or str(main[0].layout).startswith("bins")
    if len(main) == 1 and is_plain and not table.is_variable:
        main[0].key, main[0].name = main[0].name.removeprefix(table.prefix), table.name
    events = [spike_lists.events_in(table, at) for at in times if at not in by_clock]
    for item, at in zip(events, (at for at in times if at not in by_clock), strict=True):
        item.is_listed = at not in clocks
    return [*sorted(found, key=lambda item: not item.main), *events]


def _can_be_offered(table: Table, roles: Sequence[Role], at: int) -> bool:
    if roles[at] == "marker":
        return not table.is_empty(at)
    return bool(table.titles[at]) and table.columns[at].words is None and not table.is_empty(at)


def _clock_of(table: Table, at: int, clocks: Sequence[int], first_signal: int) -> int | None:
    """The time column whose title goes with this one's, or else the one that it stands beside."""
    if len(clocks) < 2:
        return next(iter(clocks), None)

    def tokens(title: str) -> set[str]:
        return {*clues.words(title), *re.findall(r"\d+", title)}

    common = set.intersection(*(tokens(table.titles[clock]) for clock in clocks))
    shares = [len((tokens(table.titles[clock]) - common) & tokens(table.titles[at])) for clock in clocks]
    if max(shares) and shares.count(max(shares)) == 1:
        return clocks[shares.index(max(shares))]
    # Of several clocks side by side, the first is the device's.
    leading = [clock for clock in clocks if clock - 1 not in clocks]
    if clocks[0] < first_signal:
        return max((clock for clock in leading if clock < at), default=leading[0])
    return min((clock for clock in leading if clock > at), default=leading[-1])


def _on_clock(table: Table, roles: Sequence[Role], clock: int | None, columns: list[int]) -> list[Samples]:
    signals = [at for at in columns if roles[at] == "signal"]
    notes: tuple[str, ...] = ()
    if clock is not None and (untimed := ~np.isfinite(table.numbers[:, clock])).any():
        if lost := int((~np.isnan(table.numbers[untimed][:, signals])).any(axis=1).sum()):
            notes = (f"{lost} rows have no {table.names[clock]!r}, and were left out.",)
        table = table.rows(~untimed)
    trial_ids, labels = having(roles, "trial"), having(roles, "label", "marker")
    parts = arranged(table, clock, having(roles, "unit"), trial_ids, labels)
    found = [item for part in parts for item in _signals(part, signals)]
    # A marker line is sampled in every row, whichever of the interleaved series the row belongs to.
    shared = parts[0] if len(parts) == 1 else None
    for at in columns:
        if roles[at] == "marker":
            shared = shared or arranged(table, clock, [], trial_ids, labels)[0]
            found.append(_marker(shared, at))
        elif roles[at] != "signal":
            found += [
                replace(_column(part, at), main=False, is_listed=roles[at] == "label") for part in parts
            ]
    for item in found:
        item.notes += notes
    return found


def _signals(part: Arrangement, signals: Sequence[int]) -> list[Samples]:
    table = part.table
    families = [[at] for at in signals] if part.timing.titles else _families(table, signals)
    found = [_column(part, own[0]) if len(own) == 1 else _family(part, own) for own in families]
    if len(found) > 1 and not part.cells and len({item.unit for item in found}) == 1:
        whole = replace(_family(part, signals), name=table.name)
        found = [replace(item, whole=whole) for item in found]
    return found


def _families(table: Table, signals: Sequence[int]) -> list[list[int]]:
    """Columns are one recording if they have one unit, and their titles differ only by counting."""
    alike: dict[tuple[str, str], list[int]] = defaultdict(list)
    for at in signals:
        column = table.columns[at]
        is_counted = clues.names_trial(column.title) or clues.names_channel(column.title)
        stem = clues.words(column.title)[0] if is_counted and not clues.names_signal(column.title) else ""
        is_plain = len(clues.words(column.title)) == 1
        alike[
            table.unit(at), column.signal or (stem if is_plain else "") or clues.family(column.title)
        ].append(at)
    families: list[list[int]] = []
    for own in alike.values():
        colours = {at: clues.wavelength_in(table.titles[at]) or 0 for at in own}
        kinds = list(dict.fromkeys(colours.values()))
        are_wavelengths = all(kinds) and len(kinds) <= 4 and np.ptp(kinds) > 20
        families += (
            [[at for at in own if colours[at] == kind] for kind in kinds] if are_wavelengths else [own]
        )
    return families


def _column(part: Arrangement, at: int) -> Samples:
    table, column = part.table, part.table.columns[at]
    item = part.item(table.prefix + (column.signal or table.names[at]), table.numbers[:, at : at + 1])
    item.unit, item.labels = table.unit(at), {"status": column.status} if column.status else {}
    if not part.suffix:
        item.key = table.names[at]
    if len(item.shape) == 1 and spacing.is_two_level(table.numbers[:, at]):
        item.alignments = (item.name,)
    return item


def _family(part: Arrangement, columns: Sequence[int]) -> Samples:
    table, first = part.table, part.table.columns[columns[0]]
    titles = [table.titles[at] for at in columns]
    shared = set.intersection(*(set(re.findall(r"\d+", title)) for title in titles))
    stem = re.sub(r"\s*#?(\d+)", lambda found: found[0] * (found[1] in shared), table.names[columns[0]])
    name = first.signal or stem.strip(" _-") or table.name
    is_run = list(columns) == list(range(columns[0], columns[-1] + 1))
    body = table.numbers[:, columns[0] : columns[-1] + 1] if is_run else table.numbers[:, columns]
    item = part.item(table.prefix + name, body)
    item.unit = table.unit(columns[0])
    item.titles = [table.names[at] for at in columns] if any(titles) else ()
    item.holds_cells = table.holds_cells or all(map(clues.names_unit, titles))
    if first.status:
        item.part_labels = [{"status": table.columns[at].status} for at in columns]
    if part.cells:
        return item
    is_trials = all(clues.names_trial(title) or "trace" in clues.words(title) for title in titles)
    if item.holds_cells or all(map(clues.names_channel, titles)):
        item.layout = "bins,channels"
    elif any(titles) and not is_trials and not first.signal:
        item.notes += (_AS_TRIALS,)
    return item


def _marker(part: Arrangement, at: int) -> Samples:
    table = part.table
    words, codes = table.columns[at].words, list[str]()
    if words is None:
        values = np.nan_to_num(table.numbers[:, at])
        levels = [label_of(level) for level in np.unique(values).tolist() if level]
    else:
        kinds, numbers = np.unique(np.append(words, ""), return_inverse=True)
        values, codes = numbers[:-1].astype(float), kinds[1:].tolist()
        levels = codes
    item = part.item(table.prefix + table.names[at], values[:, None])
    kinds_offered = levels if 1 < len(levels) <= MOST_LEVELS and spacing.is_whole(values) else []
    item.alignments = (item.name, *(f"{item.name}/{level}" for level in kinds_offered)) if levels else ()
    item.main, item.codes, item.unit = False, codes, table.unit(at)
    return item
