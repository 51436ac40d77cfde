"""How often each template occurs, how large it is and how events are spaced, learned from the events."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...model.constants import SIZE_GROUPS
from ...model.gaps import Gaps
from .arithmetic import exp
from .codes import Codes
from .families import response
from .grid import Grid
from .jit import compiled, inline, leaf
from .sizes import birth_threshold, learn_sizes


class EventPrior(NamedTuple):
    """For each template: the log rate per onset, and `sizes` (C, 3, G) as `learn_sizes` gives them.

    `birth` is the gain, in nats, at which a new event is worth considering. `expected` is their number.
    """

    log_rate: Floats
    sizes: Floats
    gaps: Gaps
    birth: Floats
    expected: Floats

    def scaled(self, factors: Floats) -> "EventPrior":
        return self._replace(sizes=self.sizes * (factors[:, None] ** np.arange(3))[..., None])


def learn_prior(
    grid: Grid, shapes: Floats, codes: Codes, gaps: Gaps, weight: Floats, n_onsets: float, least_z: float
) -> EventPrior:
    """`weight` is each channel's usual weight in a bin, and `n_onsets` the number of observed onsets."""
    moments = _moments(codes.events, codes.entries, len(shapes))
    counts = moments[:, 0].sum(axis=1)
    sizes = np.empty((len(shapes), 3, SIZE_GROUPS + 1))
    _learn_sizes(grid, shapes, weight, moments, moments[:, 1].argsort(), counts, least_z, sizes)
    prior = prior_from(grid, shapes, np.log((counts + 0.1) / n_onsets), sizes, gaps, weight)
    return prior._replace(expected=counts)


def prior_from(
    grid: Grid, shapes: Floats, log_rate: Floats, sizes: Floats, gaps: Gaps, weight: Floats
) -> EventPrior:
    birth = np.empty(len(shapes))
    _births(grid, shapes, weight, log_rate, sizes, birth)
    return EventPrior(log_rate, sizes, gaps, birth, np.zeros(len(shapes)))


@compiled
def _moments(events: Records, entries: Records, n_templates: int) -> Floats:
    """(C, 3, events): the chance that each is of each template, and then its mean size and mean square."""
    result = np.zeros((n_templates, 3, len(events)))
    for index in range(len(events)):
        for entry in entries[index, : events[index].count]:
            result[entry.template, 0, index] += entry.weight
            result[entry.template, 1, index] += entry.weight * abs(entry.amplitude)
            result[entry.template, 2, index] += entry.weight * (entry.amplitude**2 + entry.variance)
        for c in range(n_templates):
            result[c, 1, index] /= result[c, 0, index] + 1e-300
            result[c, 2, index] /= result[c, 0, index] + 1e-300
    return result


@leaf
def _learn_sizes(
    grid: Grid,
    shapes: Floats,
    weight: Floats,
    moments: Floats,
    orders: Ints,
    counts: Floats,
    least_z: float,
    sizes: Floats,
) -> None:
    for c in range(len(shapes)):
        total = 0.0
        for index in range(moments.shape[2]):
            total += moments[c, 0, index] * moments[c, 1, index]
        typical = total / counts[c] if total > 0 else 1.0
        least = typical * min(least_z / max(_detectability(grid, shapes[c], weight, typical), 1e-6), 1e3)
        learn_sizes(moments[c], orders[c], counts[c], least, sizes[c])


@leaf
def _births(
    grid: Grid, shapes: Floats, weight: Floats, log_rate: Floats, sizes: Floats, births: Floats
) -> None:
    for c in range(len(shapes)):
        smallest = sizes[c, 1, 0]
        z_per_size = _detectability(grid, shapes[c], weight, smallest) / smallest
        births[c] = birth_threshold(log_rate[c], sizes[c], z_per_size)


@inline
def _detectability(grid: Grid, shape: Floats, weight: Floats, amplitude: float) -> float:
    """√(2 × the expected gain) of an event on the baseline: its matched-filter z, for Gaussian data."""
    log_ratio = 0.0
    for m in range(len(shape)):
        level = grid.level[m]
        own = 0.0
        for value in shape[m]:
            eta = level + amplitude * value
            mean = eta if grid.is_quadratic else exp(eta) / (1 + grid.saturation * exp(eta))
            own += (
                response(grid.row, mean, eta, grid.excess[m])[0]
                - response(grid.row, mean, level, grid.excess[m])[0]
            )
        log_ratio += grid.precision[m] * weight[m] * own
    return float(np.sqrt(2 * max(log_ratio, 0.0)))
