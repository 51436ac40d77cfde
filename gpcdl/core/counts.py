"""The one rule for whether values are counts of spikes."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats

_BLOCK = 1 << 16
_MOST_JUDGED = 100_000
# Where two neighbouring bins hold fewer than this together, no digitised trace would be so coarse.
_FEW = 10
_POISSON_LIKE = (0.7, 1.5)


def is_counts(values: ArrayLike) -> bool:
    """Whether `values`, with time along the last axis, are whole, not negative, and scatter as counts do.

    A digitised trace is whole numbers too, but only counts have a variance near their mean. Overdispersed
    counts have more, but they reach zero, and their excess grows with their level, as noise does not.

    >>> is_counts([0, 2, 0, 1]), is_counts([1000, 1001, 1003, 1002]), is_counts([0, 0.5])
    (True, False, False)
    """
    array = np.atleast_1d(np.asarray(values, dtype=float))
    if first_non_count(array) is not None or np.isnan(array).all():
        return False
    head = array[..., :_MOST_JUDGED]
    squared_steps = np.diff(head) ** 2
    pair_totals = head[..., 1:] + head[..., :-1]
    active = pair_totals > 0
    if not active.any() or pair_totals[active].mean() < _FEW:
        return True
    totals = pair_totals[active]
    fano_factors = squared_steps[active] / totals
    if fano_factors.mean() < _POISSON_LIKE[1]:
        return bool(fano_factors.mean() > _POISSON_LIKE[0])
    is_high = totals > np.median(totals)
    excess_grows = is_high.any() and fano_factors[is_high].mean() > fano_factors[~is_high].mean()
    return bool(excess_grows and (head == 0).any())


def first_non_count(values: Floats) -> float | None:
    """The first value that is negative or a fraction. A trace shows one at once, so blocks save time."""
    flat = values.reshape(-1)
    for start in range(0, flat.size, _BLOCK):
        block = flat[start : start + _BLOCK]
        is_odd = (block < 0) | (block > np.floor(block))
        if is_odd.any():
            return float(block[is_odd.argmax()])
    return None
