"""The log-likelihood's value, gradient and curvature in the templates, averaged over the events' posteriors.

Each event is treated exactly, on top of the average effect of the others. Nothing here is multiplied by the
channels' precision, which is estimated from these sums.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.threads import run_pieces, spans
from ..model.likelihoods import GAUSSIAN
from .codes import PIECE, Codes, average_effect, extent
from .compiled import Grid, inline, kernel, leaf, response


class Sums(NamedTuple):
    """`gradient`, the Hessian's `diagonal` and its `coupling` to the baseline are (C, M, K).

    The rest is (M,): the log-likelihood, and its slope and curvature in the baseline.
    """

    gradient: Floats
    diagonal: Floats
    coupling: Floats
    value: Floats
    level_slope: Floats
    level_curvature: Floats


def gather(grid: Grid, shapes: Floats, codes: Codes, margin: int = 0) -> Sums:
    """`grid.eta` holds `codes`. With a `margin`, the lags run that far beyond each end of the templates."""
    if margin:
        shapes = np.pad(shapes, ((0, 0), (0, 0), (margin, margin)))
    is_gaussian = grid.family == GAUSSIAN
    cost = shapes[0].size * min(codes.entries.shape[1], 8) * (1 if is_gaussian else 4)

    def of_events(run: tuple[int, int]) -> Any:
        return _event_sums(grid, shapes, codes.part(*run), margin)

    parts = run_pieces(of_events, spans(len(codes.events), max(PIECE // cost, 1)))
    by_lag, correction = (reduce(np.add, pieces) for pieces in zip(*parts, strict=True))
    value, slope, curvature = totals(grid)
    return Sums(by_lag[0], by_lag[1], by_lag[2], value + correction, slope, curvature)


def totals(grid: Grid) -> Floats:
    """(3, M): the log-likelihood at `grid.eta`, and its slope and curvature in the baseline."""
    pieces = spans(grid.eta.shape[1], PIECE // (len(grid.eta) * (3 if grid.family == GAUSSIAN else 10)))
    return np.asarray(sum(run_pieces(lambda span: _totals(grid, *span), pieces)))


@kernel
def _totals(grid: Grid, start: int, stop: int) -> Any:
    result, family = np.empty((3, len(grid.eta))), grid.family
    for m in range(len(grid.eta)):
        y, w, eta = grid.values[m, start:stop], grid.weights[m, start:stop], grid.eta[m, start:stop]
        value = slope = curvature = 0.0
        if family == GAUSSIAN:
            for t in range(len(y)):
                value -= 0.5 * w[t] * (y[t] - eta[t]) ** 2
                slope += w[t] * (y[t] - eta[t])
                curvature += w[t]
        else:
            for t in range(len(y)):
                density, residual, variance = response(family, y[t], eta[t])
                value += w[t] * density
                slope += w[t] * residual
                curvature += w[t] * variance
        result[0, m], result[1, m], result[2, m] = value, slope, curvature
    return result


def _event_sums(grid: Grid, shapes: Floats, codes: Codes, margin: int) -> tuple[Floats, Floats]:
    by_lag, correction = np.zeros((3, *shapes.shape)), np.zeros(shapes.shape[1])
    even, work = np.zeros((2, *shapes.shape[:2])), np.empty((2, 2 * shapes.shape[2] + 16))
    _sum_events(grid, shapes, *codes, margin, by_lag, correction, even, work)
    return by_lag, correction


@leaf
def _sum_events(
    grid: Grid,
    shapes: Any,
    events: Any,
    entries: Any,
    margin: int,
    by_lag: Any,
    correction: Any,
    even: Any,
    work: Any,
) -> None:
    n_templates, n_channels, length = shapes.shape
    rest, density = work[0], work[1]
    for index in range(len(events)):
        own, onset = entries[index, : events[index].count], events[index].onset - margin
        for m in range(n_channels if len(own) else 0):
            if grid.family == GAUSSIAN:
                correction[m] += _add_gaussian_sums(grid, shapes, m, onset, own, by_lag, even, rest)
            else:
                correction[m] += _add_sums(grid, shapes, m, onset, own, by_lag, rest, density)
    for c in range(n_templates if grid.family == GAUSSIAN else 0):
        for m in range(n_channels):
            for k in range(length):
                by_lag[1, c, m, k] += even[0, c, m]
                by_lag[2, c, m, k] += even[1, c, m]
                by_lag[0, c, m, k] -= by_lag[1, c, m, k] * shapes[c, m, k]
                correction[m] -= 0.5 * by_lag[1, c, m, k] * shapes[c, m, k] ** 2


@inline
def without_event(grid: Grid, shapes: Any, m: int, onset: int, entries: Any, rest: Any) -> tuple[int, int]:
    """Put η less this event in `rest`. Return the shift at which it begins, and its length."""
    low, high = extent(entries)
    width, eta = high - low + shapes.shape[2], grid.eta[m, onset + low :]
    is_certain = len(entries) == 1 and entries[0].weight == 1
    average_effect(
        GAUSSIAN if is_certain else grid.family, grid.level[m], shapes, m, entries, low, rest[:width]
    )
    for t in range(width):
        rest[t] = eta[t] - rest[t]
    return low, width


@inline
def _add_sums(
    grid: Grid, shapes: Any, m: int, onset: int, entries: Any, by_lag: Any, rest: Any, density: Any
) -> float:
    """Return the event's expected log-likelihood, less that of its average effect."""
    family, correction = grid.family, 0.0
    low, width = without_event(grid, shapes, m, onset, entries, rest)
    y, w, eta = grid.values[m, onset + low :], grid.weights[m, onset + low :], grid.eta[m, onset + low :]
    for t in range(width):
        density[t] = response(family, y[t], rest[t])[0]
        correction += w[t] * (density[t] - response(family, y[t], eta[t])[0])
    for entry in entries:
        at, c, q, a = entry.shift - low, entry.template, entry.weight, entry.amplitude
        h, gradient, diagonal, coupling = shapes[c, m], by_lag[0, c, m], by_lag[1, c, m], by_lag[2, c, m]
        data, weight, others, before = y[at:], w[at:], rest[at:], density[at:]
        for k in range(len(h)):
            share = q * weight[k]
            after, residual, variance = response(family, data[k], others[k] + a * h[k])
            correction += share * (after - before[k])
            gradient[k] += share * a * residual
            diagonal[k] += share * a * a * variance
            coupling[k] += share * a * variance
    return correction


@inline
def _add_gaussian_sums(
    grid: Grid, shapes: Any, m: int, onset: int, entries: Any, by_lag: Any, even: Any, rest: Any
) -> float:
    """Under even weights, all but one term is the same at each lag, and goes into `even` (2, C, M)."""
    low, high = extent(entries)
    width, start, correction, uneven = high - low + shapes.shape[2], onset + low, 0.0, 0
    y, w, eta = grid.values[m, start:], grid.weights[m, start:], grid.eta[m, start:]
    if len(entries) == 1 and entries[0].weight == 1 and entries[0].variance == 0:
        c, size = entries[0].template, entries[0].amplitude
        h, gradient, diagonal, coupling = shapes[c, m], by_lag[0, c, m], by_lag[1, c, m], by_lag[2, c, m]
        for k in range(len(h)):
            correction += 0.5 * w[k] * (size * h[k]) ** 2
            gradient[k] += size * w[k] * (y[k] - eta[k] + size * h[k])
            diagonal[k] += size * size * w[k]
            coupling[k] += size * w[k]
        return correction
    average_effect(grid.family, 0.0, shapes, m, entries, low, rest[:width])
    usual = w[0]
    for t in range(width):
        correction += 0.5 * w[t] * rest[t] ** 2
        rest[t] = w[t] * (y[t] - eta[t] + rest[t])
        uneven += w[t] != usual
    for entry in entries:
        at, c, size = entry.shift - low, entry.template, entry.weight * entry.amplitude
        square = entry.weight * (entry.amplitude**2 + entry.variance)
        gradient, residual = by_lag[0, c, m], rest[at:]
        for k in range(len(gradient)):
            gradient[k] += size * residual[k]
        if uneven:
            diagonal, coupling, weight = by_lag[1, c, m], by_lag[2, c, m], w[at:]
            for k in range(len(gradient)):
                diagonal[k] += square * weight[k]
                coupling[k] += size * weight[k]
        else:
            even[0, c, m] += square * usual
            even[1, c, m] += size * usual
    return correction


@kernel
def hessians(grid: Grid, events: Any, diagonal: Any) -> Any:
    """(C, M, K, K): XᵀWX for each template. Where its events overlap, they are taken at their modes."""
    n_templates, n_channels, length = diagonal.shape
    result, at_modes = np.zeros((n_templates, n_channels, length, length)), np.zeros(diagonal.shape)
    curvature, family = np.empty(length), grid.family
    for index in range(len(events)):
        event = events[index]
        is_alone = (index == 0 or event.onset - events[index - 1].onset >= length) and (
            index + 1 == len(events) or events[index + 1].onset - event.onset >= length
        )
        size, c = event.probability * event.amplitude, event.template
        for m in range(0 if is_alone else n_channels):
            w, eta, own = grid.weights[m, event.onset :], grid.eta[m, event.onset :], at_modes[c, m]
            for k in range(length):
                curvature[k] = size * w[k] * response(family, 0.0, eta[k])[2]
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
