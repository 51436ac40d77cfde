"""Events that are no more than a neighbour's error."""

import numpy as np

from ...core.arrays import Bools, Floats, Records
from .jit import compiled

# No template is exact. What is this much smaller than an event beside it is taken for that event's error.
_MISMATCH = 0.25


@compiled
def compare_neighbours(events: Records, overlap: Floats, coincident: float) -> Bools:
    result = np.zeros(len(events), np.bool_)
    middle = overlap.shape[2] // 2
    for index in range(len(events)):
        first = events[index]
        for later in range(index + 1, len(events)):
            second = events[later]
            if second.onset - first.onset > middle:
                break
            c = first.template
            d = second.template
            common = overlap[c, d, middle + second.onset - first.onset]
            size = abs(first.amplitude)
            other = abs(second.amplitude)
            shared = _MISMATCH * common
            if common > coincident * np.sqrt(overlap[c, c, middle] * overlap[d, d, middle]):
                result[
                    index
                    if first.log_ratio * first.probability < second.log_ratio * second.probability
                    else later
                ] = True
            result[index] |= size * overlap[c, c, middle] < shared * other * second.probability
            result[later] |= other * overlap[d, d, middle] < shared * size * first.probability
    return result
