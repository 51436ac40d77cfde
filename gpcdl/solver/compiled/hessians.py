"""The matrix XᵀWX of Eq. 3 and 4, and how much overlapping events add to it."""

import numpy as np

from ...core.arrays import Floats, Records
from .families import response
from .grid import Grid
from .jit import compiled, leaf


@compiled
def hessians(grid: Grid, events: Records, diagonal: Floats) -> Floats:
    """(C, M, K, K): XᵀWX for each template. Where its events overlap, they are taken at their modes."""
    n_templates, n_channels, length = diagonal.shape
    result = np.zeros((n_templates, n_channels, length, length))
    at_modes = np.zeros(diagonal.shape)
    curvature = np.empty(length)
    family = grid.row
    for index in range(len(events)):
        event = events[index]
        is_alone = (index == 0 or event.onset - events[index - 1].onset >= length) and (
            index + 1 == len(events) or events[index + 1].onset - event.onset >= length
        )
        size = event.probability * event.amplitude
        c = event.template
        for m in range(0 if is_alone else n_channels):
            w = grid.weights[m, event.onset :]
            eta = grid.eta[m, event.onset :]
            own = at_modes[c, m]
            for k in range(length):
                curvature[k] = size * w[k] * response(family, 0.0, eta[k], grid.excess[m])[2]
                own[k] += size * curvature[k]
            for other in events[index + 1 :]:
                lag = other.onset - event.onset
                if lag >= length:
                    break
                for k in range(lag if other.template == c else length, length):
                    term = other.probability * other.amplitude * curvature[k]
                    result[c, m, k, k - lag] += term
                    result[c, m, k - lag, k] += term
    for c in range(n_templates):
        for m in range(n_channels):
            for k in range(length):
                # Never less than the modes' own diagonal, which keeps the matrix positive semi-definite.
                result[c, m, k, k] += max(diagonal[c, m, k], at_modes[c, m, k])
    return result


@leaf
def crowding(events: Records, length: int) -> float:
    """How much the events overlap, as a share of their energy: about the curvature that is left out."""
    shared = 0.0
    total = 1e-300
    for index in range(len(events)):
        size = events[index].probability * abs(events[index].amplitude)
        total += size * size
        for place in range(index + 1, len(events)):
            later = events[place]
            overlap = 1 - (later.onset - events[index].onset) / length
            if overlap <= 0:
                break
            shared += 2 * overlap * size * later.probability * abs(later.amplitude)
    return shared / total
