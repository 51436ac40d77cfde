"""The events, each with a posterior over its time and template."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Records
from ...core.threads import spans
from ...model.variation import DIRECTIONS
from .jit import compiled, leaf

# An event as it is reported: the mode of its posterior, which has `count` entries. `log_ratio` is the
# log-likelihood that it adds, and `cost` the KL divergence of its posterior from the prior, both in nats.
# `toll` is what its mean effect must add to the log-likelihood for it to be worth having. `deviation` is how
# much of each direction of variation it has, times its amplitude and probability.
EVENT = np.dtype(
    [(name, np.int64) for name in ("trial", "onset", "template", "count")]
    + [(name, np.float64) for name in ("amplitude", "probability", "log_ratio", "cost", "toll")]
    + [("deviation", np.float64, len(DIRECTIONS))]
)
# One thing that an event may be. The weights of an event's entries add up to its probability.
ENTRY = np.dtype(
    [(name, np.int32) for name in ("shift", "template")]
    + [(name, np.float64) for name in ("weight", "amplitude", "variance")]
)
MOST_ENTRIES = 24
# The cost, in arithmetic operations, above which work is worth handing to another thread.
PIECE = 1_000_000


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

    def take(self, indices: Ints) -> "Codes":
        return Codes(self.events.take(indices), self.entries.take(indices, axis=0))

    def part(self, start: int, stop: int) -> "Codes":
        return Codes(self.events[start:stop], self.entries[start:stop])

    def where(self, keep: Bools) -> "Codes":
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
def _make_certain(events: Records, entries: Records) -> None:
    for index in range(len(events)):
        event = events[index]
        entry = entries[index, 0]
        event.count = 1
        event.probability = 1.0
        event.cost = 0.0
        entry.template = event.template
        entry.weight = 1.0
        entry.amplitude = event.amplitude


@compiled
def _merge(events: Records, entries: Records, newcomers: Records, width: int) -> tuple[Records, Records]:
    total = len(events) + len(newcomers)
    old = 0
    all_events = np.empty(total, EVENT)
    all_entries = np.empty((total, width), ENTRY)
    for index in range(total):
        new = index - old
        if new == len(newcomers) or (old < len(events) and events[old].onset <= newcomers[new].onset):
            all_events[index] = events[old]
            for place in range(events[old].count):
                all_entries[index, place] = entries[old, place]
            old += 1
        else:
            all_events[index] = newcomers[new]
            all_events[index].count = 0
            all_events[index].probability = 0.0
    return all_events, all_entries


@compiled
def _scaled(events: Records, entries: Records, factors: Floats) -> tuple[Records, Records]:
    events, entries = _merge(events, entries, events[:0], entries.shape[1])
    for index in range(len(events)):
        event = events[index]
        event.amplitude *= factors[event.template]
        for direction in range(len(event.deviation)):
            event.deviation[direction] *= factors[event.template]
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
