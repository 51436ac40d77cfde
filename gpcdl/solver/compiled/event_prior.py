"""How often each template occurs, how large it is and how events are spaced, learned from the events."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Records
from ...model.gaps import Gaps
from ...model.sizes import birth_threshold, learn_sizes
from .arithmetic import exp
from .codes import Codes
from .families import response
from .grid import Grid
from .jit import compiled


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
    weights, sizes, squares = _moments(codes.events, codes.entries, len(shapes))
    counts = weights.sum(axis=1)
    mixtures = []
    for c, shape in enumerate(shapes):
        own = weights[c] > 0
        typical = float(weights[c] @ sizes[c] / counts[c] if own.any() else 0) or 1.0
        least = typical * min(least_z / max(detectability(grid, shape, weight, typical), 1e-6), 1e3)
        mixtures.append(learn_sizes(weights[c, own], sizes[c, own], squares[c, own], least))
    prior = prior_from(grid, shapes, np.log((counts + 0.1) / n_onsets), np.array(mixtures), gaps, weight)
    return prior._replace(expected=counts)


def prior_from(
    grid: Grid, shapes: Floats, log_rate: Floats, sizes: Floats, gaps: Gaps, weight: Floats
) -> EventPrior:
    birth = []
    for shape, own_rate, mixture in zip(shapes, log_rate, sizes, strict=True):
        smallest = mixture[1, 0]
        birth.append(
            birth_threshold(own_rate, mixture, detectability(grid, shape, weight, smallest) / smallest)
        )
    return EventPrior(log_rate, sizes, gaps, np.array(birth), np.zeros(len(shapes)))


@compiled
def _moments(events: Records, entries: Records, n_templates: int) -> Floats:
    """(3, C, events): the chance that each is of each template, and then its mean size and mean square."""
    result = np.zeros((3, n_templates, len(events)))
    for index in range(len(events)):
        for entry in entries[index, : events[index].count]:
            result[0, entry.template, index] += entry.weight
            result[1, entry.template, index] += entry.weight * abs(entry.amplitude)
            result[2, entry.template, index] += entry.weight * (entry.amplitude**2 + entry.variance)
        for c in range(n_templates):
            result[1, c, index] /= result[0, c, index] + 1e-300
            result[2, c, index] /= result[0, c, index] + 1e-300
    return result


@compiled
def detectability(grid: Grid, shape: Floats, weight: Floats, amplitude: float) -> float:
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
