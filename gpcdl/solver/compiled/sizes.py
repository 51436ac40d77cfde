"""How large one template's events are: a mixture of Gaussians, narrow or spanning decades, as they are."""

import math

from ...core.arrays import Floats, Ints
from ...model.constants import (
    BIRTH_LOG_ODDS,
    IMAGINED_SPREAD,
    LEAST_SIZE_SPREAD,
    OUTLIER_SHARE,
    SIZE_GROUPS,
)
from .jit import inline

_LOWEST_Z, _Z_STEP, _Z_STEPS = 2.0, 0.05, 120
_LEAST_IN_GROUP = 5


@inline
def learn_sizes(moments: Floats, order: Ints, count: float, least: float, mixture: Floats) -> None:
    """Fill `mixture` (3, groups + 1) with each Gaussian's share, mean and variance. No mean is below `least`.

    `moments` (3, events) has each one's probability, and its size's mean and mean square. `order` sorts them
    by size, and `count` is the sum of the probabilities. Each group takes an equal share of that.
    """
    # A few events would each make a group of their own, so they are pooled.
    n_groups = SIZE_GROUPS if count >= SIZE_GROUPS * _LEAST_IN_GROUP else 1
    typical = 0.0
    largest = 0.0
    for group in range(SIZE_GROUPS):
        low = count * (group % n_groups) / n_groups
        high = low + count / n_groups
        held = mean = square = 0.0
        for index in order:
            inside = max(min(held + moments[0, index], high) - max(held, low), 0.0) / (high - low + 1e-300)
            mean += inside * moments[1, index]
            square += inside * moments[2, index]
            held += moments[0, index]
            largest = max(largest, moments[1, index])
        variance = max(square - mean * mean, 0.0)
        mean = max(mean, least)
        variance = (count * variance + 2 * (IMAGINED_SPREAD * mean) ** 2) / (count + 2)
        mixture[0, group] = (1 - OUTLIER_SHARE) / SIZE_GROUPS
        mixture[1, group] = mean
        mixture[2, group] = max(variance, (LEAST_SIZE_SPREAD * mean) ** 2)
        typical += mean / SIZE_GROUPS
    mixture[0, SIZE_GROUPS] = OUTLIER_SHARE
    mixture[1, SIZE_GROUPS] = typical
    mixture[2, SIZE_GROUPS] = max(2 * typical, largest) ** 2


@inline
def birth_threshold(log_rate: float, mixture: Floats, z_per_size: float) -> float:
    """The gain, in nats, from which a candidate has a chance of being an event."""
    z = _LOWEST_Z
    for step in range(_Z_STEPS):
        z = _LOWEST_Z + step * _Z_STEP
        density = 1e-300
        for group in range(mixture.shape[1]):
            spread = 1 + mixture[2, group] * z_per_size**2
            apart = z - mixture[1, group] * z_per_size
            density += mixture[0, group] * math.exp(-0.5 * apart * apart / spread) / math.sqrt(spread)
        if log_rate + 0.5 * z * z + math.log(density) > BIRTH_LOG_ODDS:
            break
    return 0.5 * z * z
