"""The events, each with a posterior over its time and template, and their sum in the linear predictor."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.threads import run_pieces, spans
from ..model.likelihoods import GAUSSIAN, POISSON
from .compiled import Grid, add_atom, exp, fill, inline, kernel, leaf, log

# An event as it is reported: the mode of its posterior, which has `count` entries. `gain` is the
# log-likelihood that it adds, and `cost` the KL divergence of its posterior from the prior, both in nats.
EVENT = np.dtype(
    [(name, np.int64) for name in ("trial", "onset", "template", "count")]
    + [(name, np.float64) for name in ("amplitude", "probability", "gain", "cost")]
)
# One thing that an event may be. The weights of an event's entries add up to its probability.
ENTRY = np.dtype(
    [(name, np.int32) for name in ("shift", "template")]
    + [(name, np.float64) for name in ("weight", "amplitude", "variance")]
)
MOST_ENTRIES = 24
# The cost, in arithmetic operations, above which work is worth handing to another thread.
PIECE = 1_000_000

Records = NDArray[np.void]


class Codes(NamedTuple):
    """`events` are in order of onset, and `entries` has a row for each."""

    events: Records
    entries: Records

    @staticmethod
    def none() -> "Codes":
        return Codes.certain(np.zeros(0, EVENT))

    @staticmethod
    def certain(events: Records, width: int = 1) -> "Codes":
        """Events with no doubt about their time or template."""
        entries = np.zeros((len(events), width), ENTRY)
        _make_certain(events, entries)
        return Codes(events, entries)

    def take(self, indices: Any) -> "Codes":
        return Codes(self.events.take(indices), self.entries.take(indices, axis=0))

    def part(self, start: int, stop: int) -> "Codes":
        return Codes(self.events[start:stop], self.entries[start:stop])

    def where(self, keep: Any) -> "Codes":
        return self if keep.all() else self.take(np.flatnonzero(keep))

    def in_order(self) -> "Codes":
        onsets = self.events["onset"]
        return self if (onsets[1:] >= onsets[:-1]).all() else self.take(np.argsort(onsets, kind="stable"))

    def joined(self, newcomers: Records) -> "Codes":
        """A copy with room for full posteriors, and `newcomers` that add nothing until they are swept."""
        return Codes(*_merge(self.events, self.entries, newcomers, MOST_ENTRIES))

    def scaled(self, factors: Floats) -> "Codes":
        """A copy with each template's amplitudes multiplied by its factor."""
        return Codes(*_scaled(self.events, self.entries, factors))


@leaf
def _make_certain(events: Any, entries: Any) -> None:
    for index in range(len(events)):
        event, entry = events[index], entries[index, 0]
        event.count, event.probability, event.cost = 1, 1.0, 0.0
        entry.template, entry.weight, entry.amplitude = event.template, 1.0, event.amplitude


@kernel
def _merge(events: Any, entries: Any, newcomers: Any, width: int) -> tuple[Any, Any]:
    total, old = len(events) + len(newcomers), 0
    all_events, all_entries = np.empty(total, EVENT), np.empty((total, width), ENTRY)
    for index in range(total):
        new = index - old
        if new == len(newcomers) or (old < len(events) and events[old].onset <= newcomers[new].onset):
            all_events[index] = events[old]
            for place in range(events[old].count):
                all_entries[index, place] = entries[old, place]
            old += 1
        else:
            all_events[index] = newcomers[new]
            all_events[index].count, all_events[index].probability = 0, 0.0
    return all_events, all_entries


@kernel
def _scaled(events: Any, entries: Any, factors: Any) -> tuple[Any, Any]:
    events, entries = _merge(events, entries, events[:0], entries.shape[1])
    for index in range(len(events)):
        events[index].amplitude *= factors[events[index].template]
        for entry in entries[index, : events[index].count]:
            entry.amplitude *= factors[entry.template]
            entry.variance *= factors[entry.template] ** 2
    return events, entries


def independent_runs(events: Records, distance: int, cost: float) -> list[tuple[int, int]]:
    """Runs of events, worth a thread each, that are at least `distance` bins from one another."""
    wanted = spans(len(events), int(PIECE / cost))
    if len(wanted) == 1:
        return wanted
    breaks = np.append(np.flatnonzero(np.diff(events["onset"]) >= distance) + 1, len(events))
    stops = np.unique(breaks[np.searchsorted(breaks, [stop for _, stop in wanted])]).tolist()
    return list(zip([0, *stops[:-1]], stops, strict=True))


def add_events(grid: Grid, atoms: Floats, codes: Codes, sign: float = 1.0) -> None:
    """Add the events to `grid.eta`."""
    length = atoms.shape[-1]
    runs = independent_runs(codes.events, 2 * length + 16, atoms[0].size * min(codes.entries.shape[1], 4))
    run_pieces(lambda run: _add_events(grid, atoms, *codes.part(*run), sign, np.empty(2 * length + 16)), runs)


@leaf
def _add_events(grid: Grid, atoms: Any, events: Any, entries: Any, sign: float, scratch: Any) -> None:
    for index in range(len(events)):
        add_event(grid, atoms, events[index].onset, entries[index, : events[index].count], sign, scratch)


@inline
def add_event(grid: Grid, atoms: Any, onset: int, entries: Any, sign: float, scratch: Any) -> None:
    if grid.family == GAUSSIAN or (len(entries) == 1 and entries[0].weight == 1):
        for entry in entries:
            size = sign * entry.weight * entry.amplitude
            add_atom(grid.eta, onset + entry.shift, atoms[entry.template], size)
    elif len(entries):
        low, high = extent(entries)
        effect = scratch[: high - low + atoms.shape[2]]
        for m in range(atoms.shape[1]):
            average_effect(grid.family, grid.level[m], atoms, m, entries, low, effect)
            row = grid.eta[m, onset + low :]
            for t in range(len(effect)):
                row[t] += sign * effect[t]


@inline
def extent(entries: Any) -> tuple[int, int]:
    low = high = entries[0].shift
    for entry in entries:
        low, high = min(low, entry.shift), max(high, entry.shift)
    return low, high


@inline
def average_effect(family: int, level: float, atoms: Any, m: int, entries: Any, low: int, out: Any) -> None:
    """The change in η that gives an uncertain event's mean response at the baseline `level`."""
    rest = exp(level)
    base = 0.0 if family == GAUSSIAN else 1.0 if family == POISSON else rest / (1 + rest)
    fill(out, base)
    for entry in entries:
        row, shape = out[entry.shift - low :], atoms[entry.template, m]
        weight, size = entry.weight, entry.amplitude
        if family == GAUSSIAN:
            for k in range(len(shape)):
                row[k] += weight * size * shape[k]
        elif family == POISSON:
            for k in range(len(shape)):
                row[k] += weight * (exp(size * shape[k]) - 1)
        else:
            for k in range(len(shape)):
                odds = rest * exp(size * shape[k])
                row[k] += weight * (odds / (1 + odds) - base)
    if family == POISSON:
        for t in range(len(out)):
            out[t] = log(max(out[t], 1e-12))
    elif family != GAUSSIAN:
        for t in range(len(out)):
            out[t] = log(max(out[t], 1e-12 * base) / max(1 - out[t], 1e-12)) - level
