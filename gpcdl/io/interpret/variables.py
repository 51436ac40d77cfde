"""Named arrays turned into items. Those side by side explain one another."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.limits import check_entries, check_values
from ...core.trial_table import Columns
from .. import clues, spacing
from ..items import Index, Item, Samples, Stored, Times, samples_item
from ..table import Column, Found, Table, label_of
from . import groups, matrices, populations, roles
from .rates import Rates, is_timing
from .stored import PEEK, Collection, Named, Strings, Variable, folder_of, own_name

_LEAST_SAMPLES = 10
_MOST_COLUMNS = 32


def items_of(found: Sequence[Named]) -> list[Found]:
    check_entries(len(found))
    rates = Rates(found)
    folders: dict[str, list[Named]] = defaultdict(list)
    for one in found:
        folders[folder_of(one.name)].append(one)
    items: list[Found] = []
    for folder, members in folders.items():
        items += _Siblings(folder, members, rates).arrays()
    for one in found:
        if isinstance(one, Collection):
            items += _collection(one, _Siblings(folder_of(one.name), folders[folder_of(one.name)], rates))
    for item in items:
        item.is_variable = True
    return items


class _Siblings:
    """The variables of one struct or group: a time axis, a rate, labels, or the columns of a table."""

    def __init__(self, folder: str, members: Sequence[Named], rates: Rates) -> None:
        self.rates, self._folder = rates, folder
        self._strings = [one for one in members if isinstance(one, Strings)]
        self._variables = [one for one in members if isinstance(one, Variable) and not is_timing(one)]
        self._arrays = [one for one in self._variables if 1 <= len(one.axes) <= 3 and one.size]

    def arrays(self) -> list[Found]:
        left = [one for one in self._arrays if not one.is_field]
        found: list[Found] = []
        clocks: list[Variable] = []
        for times in [one for one in left if len(one.axes) == 1 and clues.names_time(own_name(one.name))]:
            if times not in left:
                continue
            beside = [one for one in left if one is not times and times.size in one.axes]
            vectors = [one for one in beside if len(one.axes) == 1]
            if self._is_list(times, vectors):
                found.append(self._table([times, *vectors[:_MOST_COLUMNS]]))
                left = [one for one in left if one is not times and one not in vectors[:_MOST_COLUMNS]]
            elif beside and self.is_clock(times):
                clocks.append(times)
        for one in left:
            if one in clocks:
                found.append(replace(_times(one, "events", None), is_listed=False))
            else:
                found.append(self.array(one, clocks))
        return self._by_unit(found, [one for one in left if len(one.axes) == 1 and one not in clocks])

    def _by_unit(self, found: list[Found], vectors: Sequence[Variable]) -> list[Found]:
        """Times that hold several units' spikes give way to the units, and are found only by name."""
        for times in sorted(vectors, key=lambda one: -one.size)[:_MOST_COLUMNS]:
            others = [one for one in vectors if one is not times][:_MOST_COLUMNS]
            if (split := populations.units_in(times, others, self._strings)) is None:
                continue
            units, by = split
            for unit in units:
                unit.seconds, unit.unit_hint = _seconds(times.name), self.rates.rate_of(times.name)
            for one in found:
                if isinstance(one, Item) and one.name in (times.name, by.name):
                    one.main = one.is_listed = False
            return [*units, *found]
        return found

    @staticmethod
    def is_clock(times: Variable) -> bool:
        name = own_name(times.name)
        is_other = clues.names_spikes(name) or clues.names_events(name) or _is_under_events(times.name)
        return not is_other and spacing.even_step(times.values(PEEK)) is not None

    def _is_list(self, times: Variable, vectors: Sequence[Variable]) -> bool:
        """Whether these are the columns of a long table, with ids that repeat."""
        ids = [one.values(PEEK) for one in vectors if _names_ids(one.name)]
        has_ids = any(spacing.is_whole(own) for own in ids) or any(
            _names_ids(one.name) and len(one.values) == times.size for one in self._strings
        )
        return has_ids and not clues.names_events(own_name(times.name))

    def _table(self, vectors: Sequence[Variable]) -> Table:
        check_values(vectors[0].size * len(vectors), vectors[0].name)
        strings = [one for one in self._strings if len(one.values) == vectors[0].size]
        columns = [Column(title=own_name(one.name)) for one in vectors]
        columns += [Column(title=own_name(one.name), words=np.array(one.values)) for one in strings]
        numbers = np.full((vectors[0].size, len(columns)), np.nan, order="F")
        numbers[:, 0] = _times(vectors[0], "spikes", None).trains()[0]
        for at, one in enumerate(vectors[1:], start=1):
            numbers[:, at] = one.values()
        prefix = f"{self._folder}/" if self._folder else ""
        rate = self.rates.rate_of(vectors[0].name)
        return Table(name=vectors[0].name, numbers=numbers, columns=columns, prefix=prefix, rate=rate)

    def array(self, variable: Variable, clocks: Sequence[Variable] = ()) -> Found:
        name, axes = variable.name, variable.axes
        clock = _clock_for(variable, clocks)
        if len(axes) == 1 and clock is None and holds_times(name, variable):
            is_events = clues.names_events(clues.leaf(name)) or _is_under_events(name)
            item = _times(variable, "events" if is_events else "spikes", self.rates.rate_of(name))
            item.trials = self.labels(variable.size, but=variable) if variable.size <= PEEK else {}
            return item
        is_loadable = len(axes) == 2 and clock is None and variable.size <= 50 * PEEK
        if is_loadable and (structured := _structured(name, variable.values())) is not None:
            return structured
        samples = Samples(name=name, load=variable.squeezed, shape=axes, unit=self.unit_of(name))
        if len(axes) > 1:
            n_rows = axes[0] if clock is None or axes[0] != clock.size else axes[-1]
            samples.trials = self.labels(n_rows, but=clock)
        if clock is None:
            return self.rates.give_clock(samples)
        samples.stamps, samples.seconds = clock.part, clues.seconds_in(own_name(clock.name))
        if len(axes) == 2:
            rows = "channels" if any(map(clues.names_channels, samples.trials)) else "trials"
            samples.layout = f"{rows},bins" if axes[1] == clock.size else f"bins,{rows}"
        elif len(axes) == 3 and axes.count(clock.size) == 1:
            samples.layout = "trials,channels,bins" if axes[2] == clock.size else None
        return samples

    def unit_of(self, name: str) -> str:
        said = [one for one in self._strings if own_name(one.name).lower() in ("unit", "units")]
        unit = clues.value_unit(f"({said[0].values[0]})") if said and len(said[0].values) == 1 else ""
        is_fluorescence = own_name(name).rpartition("_")[2] in ("F", "Fneu") and "df" not in name.lower()
        return unit or clues.value_unit(own_name(name)) or "a.u." * is_fluorescence

    def labels(self, count: int, but: Variable | None = None) -> Columns:
        """The vectors and lists of strings that have one value for each of `count` things."""
        columns: Columns = {}
        for one in self._arrays:
            if one.axes == (count,) and one is not but:
                columns[groups.label_name(own_name(one.name))] = one.stored()
        for strings in self._strings:
            if len(strings.values) == count > 1:
                columns[groups.label_name(own_name(strings.name))] = np.array(strings.values)
        return columns

    def clock_of_length(self, count: int) -> Variable | None:
        vectors = (one for one in self._arrays if one.axes == (count,))
        return next(
            (one for one in vectors if clues.names_time(own_name(one.name)) and self.is_clock(one)), None
        )


def _names_ids(name: str) -> bool:
    return clues.names_trial(own_name(name)) or clues.names_identity(own_name(name))


def _is_under_events(name: str) -> bool:
    """As stim/times is."""
    return clues.names_time(own_name(name)) and clues.names_events(own_name(folder_of(name)))


def _clock_for(variable: Variable, clocks: Sequence[Variable]) -> Variable | None:
    """Of the clocks that are as long as one of its axes, the one whose name is most like its own."""
    fitting = [clock for n in reversed(variable.axes) for clock in clocks if clock.size == n]
    own = set(clues.words(own_name(variable.name)))
    return max(fitting, key=lambda clock: len(own & set(clues.words(own_name(clock.name)))), default=None)


def _structured(name: str, body: Floats) -> Found | None:
    for matrix in (body, body.T):
        if matrix.shape[1] <= 3 and len(matrix) > 2 * matrix.shape[1]:
            table = Table(name=name, numbers=matrix, columns=[Column() for _ in matrix.T])
            if "unit" in roles.Guess(table, {}).roles:
                return table
    if (padded := matrices.without_zero_padding(body)) is None:
        return matrices.array_item(name, body)
    if (item := matrices.array_item(name, padded)) is not None:
        item.notes, item.whole = (*item.notes, matrices.ZERO_PADDING), samples_item(name, body)
    return item


def holds_times(name: str, variable: Variable) -> bool:
    stored = variable.stored(PEEK)
    values = np.asarray(stored, dtype=float)
    is_named = clues.names_time(clues.leaf(name)) and spacing.are_distinct(values)
    return stored.dtype != bool and (is_named or spacing.rises(values))


def _seconds(name: str) -> float | None:
    own = clues.leaf(name)
    return clues.seconds_in(own) if len(clues.words(own)) > 1 else None


def _times(variable: Variable, kind: str, rate: float | None) -> Times:
    load = partial(_trains, [variable])
    seconds = _seconds(variable.name)
    return Times(
        name=variable.name, kind=kind, load=load, size=variable.size, seconds=seconds, unit_hint=rate
    )


def _trains(variables: Sequence[Variable]) -> list[Stored]:
    check_values(sum(one.size for one in variables), variables[0].name)
    return [one.stored() if one.size else np.empty(0) for one in variables]


def _collection(collection: Collection, siblings: _Siblings) -> list[Found]:
    name, members = collection.name, collection.members
    filled = [one for one in members if one.size]
    if not filled or (max(one.size for one in filled) == 1 and not clues.names_spikes(clues.leaf(name))):
        return []
    if len(members) == 1:
        return [siblings.array(replace(members[0], name=name))] if 1 <= len(members[0].axes) <= 3 else []
    labels = siblings.labels(len(members))
    if all(len(one.axes) <= 1 and holds_times(name, one) for one in filled):
        return list(_trains_of(collection, labels, siblings.rates.rate_of(name)))
    singles = [siblings.array(one) for one in filled if one.size > _LEAST_SAMPLES and len(one.axes) <= 3]
    stacked = _stacked(name, members, filled)
    for item in singles:
        if isinstance(item, Item):
            item.group, item.main = name, stacked is None
    if stacked is None:
        return singles
    stacked.trials, stacked.unit = labels, siblings.unit_of(name)
    if collection.holds_units and len(stacked.shape) == 2:
        stacked.layout, stacked.holds_cells = "channels,bins", True
    if (clock := siblings.clock_of_length(stacked.shape[-1])) is None:
        return [siblings.rates.give_clock(stacked), *singles]
    stacked.stamps, stacked.seconds = clock.part, clues.seconds_in(own_name(clock.name))
    return [stacked, *singles]


def _trains_of(collection: Collection, labels: Columns, rate: float | None) -> list[Times]:
    name, members = collection.name, collection.members
    if not collection.holds_units:
        own = clues.leaf(name)
        kind = "events" if clues.names_events(own) and "trial" not in own.lower() else "spikes"
        item = replace(
            _times(members[0], kind, rate), name=name, load=partial(_trains, members), trials=labels
        )
        return [replace(item, size=sum(one.size for one in members), n_trains=len(members), is_nested=True)]
    return [
        replace(
            _times(one, "spikes", rate),
            key=str(number + 1),
            group=name,
            labels={
                title: label_of(cells[number].item()) for title, cells in labels.items() if _is_verdict(title)
            },
        )
        for number, one in enumerate(members)
    ]


def _is_verdict(title: str) -> bool:
    return not {"good", "quality", "label", "kslabel", "group", "class"}.isdisjoint(clues.words(title))


def _stacked(name: str, members: Sequence[Variable], filled: Sequence[Variable]) -> Samples | None:
    """Arrays that differ only in length are trials."""
    shapes = {one.axes for one in filled}
    if {len(shape) for shape in shapes} not in ({1}, {2}):
        return None
    is_turned = len({shape[0] for shape in shapes}) > 1 and len(next(iter(shapes))) == 2
    shapes = {shape[::-1] for shape in shapes} if is_turned else shapes
    if len({shape[:-1] for shape in shapes}) > 1 or max(shapes)[-1] < _LEAST_SAMPLES:
        return None
    shape = (len(members), *max(shapes))

    def load(index: Index) -> Floats:
        chosen = members[index[0]]
        check_values(len(chosen) * np.prod(shape[1:], dtype=float), name)
        array = np.full((len(chosen), *shape[1:]), np.nan)
        for row, one in zip(array, chosen, strict=True):
            if one.size:
                values = one.values().T if is_turned else one.values()
                row[..., : values.shape[-1]] = values
        return array[(slice(None), *index[1:])]

    layout = "trials,bins" if len(shape) == 2 else "trials,channels,bins"
    return Samples(name=name, load=load, shape=shape, layout=layout)
