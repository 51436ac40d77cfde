"""A few huge things that are unlike the events. Least squares alone would let them choose the template."""

import numpy as np

from ..core.arrays import Floats, Singles
from .constants import FEW_OUTLIERS, OUTLIER_POWER

# Over fewer bins than this, steady noise would itself stand out.
_LEAST_BLOCK = 32


def block_length(template_length: int) -> int:
    return max(template_length // 2, _LEAST_BLOCK)


def outlier_factors(residual: Floats, weights: Singles, block: int, variance: Floats) -> Floats | None:
    """The factor on the noise's `variance` in each block, or None if all are 1.

    With it, the few largest blocks of the whitened `residual` count for little more than the next.
    """
    n_blocks = residual.shape[1] // block
    if n_blocks < 4 * FEW_OUTLIERS:
        return None
    errors, trust = (
        array[:, : n_blocks * block].reshape(-1, n_blocks, block) for array in (residual, weights)
    )
    power = (1 / variance) @ np.einsum("mbt,mbt->mb", errors * trust, errors)
    if np.count_nonzero(power) < 4 * FEW_OUTLIERS:
        return None
    next_largest = np.partition(power, -FEW_OUTLIERS)[-FEW_OUTLIERS]
    ceiling = OUTLIER_POWER * max(next_largest, OUTLIER_POWER * block * len(variance))
    return np.append(np.maximum(power / ceiling, 1), 1) if power.max() > ceiling else None
