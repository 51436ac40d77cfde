"""How much the templates' gradient varies over the events' posteriors."""

import numpy as np

from ...core.arrays import Floats, Ints, Records
from .families import response
from .grid import Grid
from .jit import compiled
from .sums import without_event


@compiled
def gradient_spread(grid: Grid, shapes: Floats, events: Records, entries: Records) -> tuple[Floats, Ints]:
    """Rows (M, count, K) whose outer products add up to the gradient's variance, and each one's template."""
    n_templates, n_channels, length = shapes.shape
    capacity = 0
    for event in events:
        capacity += 2 * event.count + min(event.count, n_templates)
    rows = np.zeros((n_channels, capacity, length))
    owners = np.full(capacity, -1)
    rest = np.empty(2 * length + 16)
    mean = np.empty(length)
    count = 0
    for index in range(len(events)):
        own = entries[index, : events[index].count]
        onset = events[index].onset
        first = count
        for m in range(n_channels if len(own) else 0):
            low, _ = without_event(grid, shapes, m, onset, own, rest)
            count = first
            for c in range(n_templates):
                begun = count
                mass = 0.0
                for k in range(length):
                    mean[k] = 0.0
                for entry in own:
                    if entry.template != c:
                        continue
                    a = entry.amplitude
                    at = onset + entry.shift
                    for k in range(length):
                        eta = rest[entry.shift - low + k] + a * shapes[c, m, k]
                        residual = (
                            grid.weights[m, at + k]
                            * response(grid.row, grid.values[m, at + k], eta, grid.excess[m])[1]
                        )
                        rows[m, count, k] = a * residual
                        rows[m, count + 1, k] = np.sqrt(entry.weight * entry.variance) * residual
                        mean[k] += entry.weight * a * residual
                    mass = mass + entry.weight
                    count = count + 2
                place = begun
                for entry in own:
                    if entry.template == c:
                        for k in range(length):
                            rows[m, place, k] = np.sqrt(entry.weight) * (rows[m, place, k] - mean[k])
                        place += 2
                if count > begun:
                    # The event may also be absent, or another template, and then has no gradient.
                    for k in range(length):
                        rows[m, count, k] = np.sqrt(max(1 - mass, 0.0)) * mean[k]
                    count += 1
                    for row in range(begun, count):
                        owners[row] = c
    return rows, owners
