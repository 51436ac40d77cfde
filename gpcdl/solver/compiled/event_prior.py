"""How often each template occurs and how large it is, learned from the events themselves."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Records
from .arithmetic import exp
from .codes import Codes
from .families import response
from .grid import Grid
from .jit import compiled

# A few amplitudes come from a much wider distribution, so that an unusual event is still found.
OUTLIER_SHARE = 0.02
OUTLIER_SPREAD = 2.0
# Typical events smaller than this, in noise standard deviations, would only imitate the noise.
_LEAST_Z = 2.5
# A candidate becomes an event when its log odds of being real, at its best onset, are above this.
_BIRTH_LOG_ODDS = -4.0


class EventPrior(NamedTuple):
    """For each template: the log rate per onset, and the mean and variance of the amplitudes' size.

    `birth` is the gain, in nats, at which a new event is worth considering. `expected` is their number.
    """

    log_rate: Floats
    mean: Floats
    variance: Floats
    birth: Floats
    expected: Floats

    def scaled(self, factors: Floats) -> "EventPrior":
        return self._replace(mean=self.mean * factors, variance=self.variance * factors**2)


def learn_prior(grid: Grid, shapes: Floats, codes: Codes, weight: Floats, n_onsets: float) -> EventPrior:
    """`weight` is each channel's usual weight in a bin, and `n_onsets` the number of observed onsets."""
    return EventPrior(*_learn(grid, shapes, codes.events, codes.entries, weight, n_onsets))


def prior_from(grid: Grid, shapes: Floats, rows: Floats, weight: Floats) -> EventPrior:
    """From known `rows`: the log rate, and the amplitudes' mean and variance."""
    birth = []
    for shape, (log_rate, mean, variance) in zip(shapes, rows.T, strict=True):
        z = _detectability(grid, shape, weight, mean)
        birth.append(_birth_threshold(log_rate, z, variance * (z / mean) ** 2))
    return EventPrior(rows[0].copy(), rows[1].copy(), rows[2].copy(), np.array(birth), np.zeros(len(shapes)))


@compiled
def _learn(
    grid: Grid, shapes: Floats, events: Records, entries: Records, weight: Floats, n_onsets: float
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    result = np.zeros((5, len(shapes)))
    log_rate, mean, variance, birth, count = result[0], result[1], result[2], result[3], result[4]
    for index in range(len(events)):
        for entry in entries[index, : events[index].count]:
            count[entry.template] += entry.weight
            mean[entry.template] += entry.weight * abs(entry.amplitude)
            variance[entry.template] += entry.weight * (entry.amplitude**2 + entry.variance)
    for c in range(len(shapes)):
        n = count[c]
        total = mean[c]
        size = total / n if total > 0 else 1.0
        z = _detectability(grid, shapes[c], weight, size)
        if z < _LEAST_Z or total <= 0:
            size = size * min(_LEAST_Z / max(z, 1e-6), 1e3)
            z = _LEAST_Z
        # Two imagined events at ±40% keep the spread open while there are few real ones.
        squares = variance[c] - 2 * size * total + n * size**2 + 2 * (0.4 * size) ** 2
        mean[c] = size
        variance[c] = max(squares / (n + 2), (0.15 * size) ** 2)
        log_rate[c] = np.log((n + 0.1) / n_onsets)
        birth[c] = _birth_threshold(log_rate[c], z, variance[c] * (z / size) ** 2)
    return log_rate, mean, variance, birth, count


@compiled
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


@compiled
def _birth_threshold(log_rate: float, typical: float, variance: float) -> float:
    z = 2.0
    wide = variance + (OUTLIER_SPREAD * typical) ** 2
    while z < 8:
        usual = np.log(1 - OUTLIER_SHARE) - 0.5 * ((z - typical) ** 2 / (1 + variance) + np.log1p(variance))
        odd = np.log(OUTLIER_SHARE) - 0.5 * ((z - typical) ** 2 / (1 + wide) + np.log1p(wide))
        if log_rate + 0.5 * z * z + max(usual, odd) > _BIRTH_LOG_ODDS:
            break
        z += 0.02
    return 0.5 * z * z
