"""Each event's departure from its template."""

import math

import numpy as np

from ...core.arrays import Floats, Records
from .amplitudes import along
from .arithmetic import add_shape
from .grid import Dictionary, Grid
from .jit import ZERO, compiled, inline, outlined


@outlined
def fit_deviation(
    grid: Grid, dictionary: Dictionary, event: np.record, entries: Records, work: Floats
) -> float:
    """Add to η the deviation of an event that it holds without one. Return the evidence that this gains.

    The amplitude moves with it. The event's cost grows by the rest of what the fit gains.
    """
    count = dictionary.directions.shape[1]
    if not count or event.probability <= 0.5:
        return 0.0
    shape = dictionary.shapes[event.template]
    directions = dictionary.directions[event.template]
    slopes, matrix = work[0, : count + 1], work[1:]
    _expand(grid, event.onset, shape, directions, slopes, matrix)
    own = matrix[count, count] + 1e-300

    # Gaussian elimination: first of the amplitude, and then of each direction under its prior.
    for row in range(count):
        for column in range(row + 1):
            matrix[row, column] -= matrix[count, row] * matrix[count, column] / own
    evidence = 0.0
    for pivot in range(count):
        variance = dictionary.variation[event.template, pivot] * event.amplitude**2 + 1e-100
        matrix[pivot, pivot] = max(matrix[pivot, pivot], 0.0) + 1 / variance
        evidence += 0.5 * (
            slopes[pivot] ** 2 / matrix[pivot, pivot] - math.log(matrix[pivot, pivot] * variance)
        )
        for row in range(pivot + 1, count):
            share = matrix[row, pivot] / matrix[pivot, pivot]
            slopes[row] -= share * slopes[pivot]
            for column in range(pivot + 1, row + 1):
                matrix[row, column] -= share * matrix[column, pivot]
    change = 0.0
    for pivot in range(count - 1, -1, -1):
        size = slopes[pivot]
        for row in range(pivot + 1, count):
            size -= matrix[row, pivot] * event.deviation[row]
        size /= matrix[pivot, pivot]
        variance = dictionary.variation[event.template, pivot] * event.amplitude**2 + 1e-100
        event.deviation[pivot] = size
        event.cost += 0.5 * (size * size / variance + math.log(matrix[pivot, pivot] * variance))
        change -= matrix[count, pivot] * size / own
        add_shape(grid.eta, event.onset, directions[pivot], size)

    change = max(change / event.amplitude, -0.9)
    event.amplitude *= 1 + change
    for entry in entries[: event.count]:
        add_shape(
            grid.eta,
            event.onset + entry.shift,
            dictionary.shapes[entry.template],
            change * entry.weight * entry.amplitude,
        )
        entry.amplitude *= 1 + change
    return evidence


@inline
def _expand(
    grid: Grid, onset: int, shape: Floats, directions: Floats, slopes: Floats, matrix: Floats
) -> None:
    """The log-likelihood's slopes, and the lower half of its information, in the directions and
    then the shape.
    """
    count = len(directions)
    for row in range(count + 1):
        first = shape if row == count else directions[row]
        slopes[row] = along(grid, grid.eta, ZERO, onset, first, 0.0)[1]
        for column in range(row + 1):
            second = shape if column == count else directions[column]
            total = 0.0
            for m in range(len(shape)):
                w, a, b = grid.weights[m, onset:], first[m], second[m]
                own = 0.0
                for k in range(len(a)):
                    own += w[k] * a[k] * b[k]
                total += grid.precision[m] * own
            matrix[row, column] = total


@compiled
def expand_deviations(grid: Grid, shapes: Floats, directions: Floats, events: Records) -> Floats:
    """(2, events, R): the log-likelihood's slope and information in each x about 0, at the best amplitude."""
    count = directions.shape[1]
    result = np.empty((2, len(events), count))
    slopes, matrix = np.empty(count + 1), np.empty((count + 1, count + 1))
    for index in range(len(events)):
        event = events[index]
        _expand(grid, event.onset, shapes[event.template], directions[event.template], slopes, matrix)
        for row in range(count):
            information = max(
                matrix[row, row] - matrix[count, row] ** 2 / (matrix[count, count] + 1e-300), 0.0
            )
            result[0, index, row] = (slopes[row] + information * event.deviation[row]) * event.amplitude
            result[1, index, row] = information * event.amplitude**2
    return result


@compiled
def footprints(events: Records, profiles: Floats, n_bins: int) -> Floats:
    """(M, T): each event's template's profile, times its squared amplitude."""
    result = np.zeros((profiles.shape[1], n_bins))
    for event in events:
        add_shape(result, event.onset, profiles[event.template], event.probability * event.amplitude**2)
    return result


@compiled
def overlap_with_others(events: Records, overlaps: Floats) -> Floats:
    """How much of each event's template the other events make up. `overlaps` is (C, C, 2K − 1)."""
    result = np.zeros(len(events))
    middle = overlaps.shape[2] // 2
    for index in range(len(events)):
        first = events[index]
        for later in range(index + 1, len(events)):
            second = events[later]
            lag = abs(second.onset - first.onset)
            if lag > middle:
                break
            overlap = overlaps[first.template, second.template, middle - lag]
            result[index] += overlap * second.probability * abs(second.amplitude)
            result[later] += overlap * first.probability * abs(first.amplitude)
    return result
