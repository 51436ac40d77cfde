"""A few huge things that are unlike the events. Least squares alone would let them choose the template."""

import numpy as np

from ..core.arrays import Floats
from .constants import FEW_OUTLIERS, OUTLIER_POWER

# Over fewer bins than this, steady noise would itself stand out.
_LEAST_BLOCK = 32


def block_length(template_length: int) -> int:
    return max(template_length // 2, _LEAST_BLOCK)


def outlier_factors(power: Floats, in_block: int) -> Floats | None:
    """The factor on the noise's variance in each block, or None if all are 1.

    `power` is each block's sum of `in_block` squared, standardised residuals. With these factors, the few
    largest count for little more than the next.
    """
    if np.count_nonzero(power) < 4 * FEW_OUTLIERS:
        return None
    next_largest = np.partition(power, -FEW_OUTLIERS)[-FEW_OUTLIERS]
    ceiling = OUTLIER_POWER * max(next_largest, OUTLIER_POWER * in_block)
    return np.append(np.maximum(power / ceiling, 1), 1) if power.max() > ceiling else None
