"""Eq. 3 without its prior: the gradient and curvature in the templates, averaged over the events.

Each event is treated exactly, on top of the average effect of the others. Nothing here is multiplied by the
channels' precision, which is estimated from these sums.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Records
from ...core.threads import run_pieces, spans
from .codes import PIECE, Codes
from .drawing import average_effect, extent, summed_effect
from .families import response
from .grid import Grid
from .jit import compiled, inline, leaf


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
    cost = shapes[0].size * min(codes.entries.shape[1], 8) * (1 if grid.is_quadratic else 4)

    def of_events(run: tuple[int, int]) -> tuple[Floats, Floats]:
        return _event_sums(grid, shapes, codes.part(*run), margin)

    parts = run_pieces(of_events, spans(len(codes.events), max(PIECE // cost, 1)))
    by_lag, correction = (reduce(np.add, pieces) for pieces in zip(*parts, strict=True))
    value, slope, curvature = totals(grid)
    return Sums(by_lag[0], by_lag[1], by_lag[2], value + correction, slope, curvature)


def totals(grid: Grid) -> Floats:
    """(3, M): the log-likelihood at `grid.eta`, and its slope and curvature in the baseline."""
    pieces = spans(grid.eta.shape[1], PIECE // (len(grid.eta) * (3 if grid.is_quadratic else 10)))
    return np.asarray(sum(run_pieces(lambda span: _totals(grid, *span), pieces)))


@compiled
def _totals(grid: Grid, start: int, stop: int) -> Floats:
    result = np.empty((3, len(grid.eta)))
    family = grid.row
    for m in range(len(grid.eta)):
        y = grid.values[m, start:stop]
        w = grid.weights[m, start:stop]
        eta = grid.eta[m, start:stop]
        value = slope = curvature = 0.0
        if grid.is_quadratic:
            for t in range(len(y)):
                value -= 0.5 * w[t] * (y[t] - eta[t]) ** 2
                slope += w[t] * (y[t] - eta[t])
                curvature += w[t]
        else:
            for t in range(len(y)):
                density, residual, variance = response(family, y[t], eta[t], grid.excess[m])
                value += w[t] * density
                slope += w[t] * residual
                curvature += w[t] * variance
        result[0, m] = value
        result[1, m] = slope
        result[2, m] = curvature
    return result


def block_powers(grid: Grid, block: int) -> Floats:
    """For a trace: the sum of the squared, standardised residuals in each whole block."""
    powers = np.zeros(grid.eta.shape[1] // block)
    pieces = spans(len(powers), PIECE // (3 * block * len(grid.eta)))
    run_pieces(lambda span: _block_powers(grid, block, *span, powers), pieces)
    return powers


@leaf
def _block_powers(grid: Grid, block: int, first: int, stop: int, powers: Floats) -> None:
    for m in range(len(grid.eta)):
        for index in range(first, stop):
            start = index * block
            y, w, eta = grid.values[m, start:], grid.weights[m, start:], grid.eta[m, start:]
            total = 0.0
            for t in range(block):
                total += w[t] * (y[t] - eta[t]) ** 2
            powers[index] += grid.precision[m] * total


@compiled
def log_likelihoods(grid: Grid) -> Floats:
    """(M, T): one draw's log-likelihood in each bin."""
    result = np.empty(grid.eta.shape)
    for m in range(len(result)):
        for t in range(len(result[m])):
            result[m, t] = response(grid.row, grid.values[m, t], grid.eta[m, t], grid.excess[m])[0]
    return result


def _event_sums(grid: Grid, shapes: Floats, codes: Codes, margin: int) -> tuple[Floats, Floats]:
    by_lag = np.zeros((3, *shapes.shape))
    correction = np.zeros(shapes.shape[1])
    even = np.zeros((2, *shapes.shape[:2]))
    work = np.empty((2, 2 * shapes.shape[2] + 16))
    _sum_events(grid, shapes, *codes, margin, by_lag, correction, even, work)
    return by_lag, correction


@leaf
def _sum_events(
    grid: Grid,
    shapes: Floats,
    events: Records,
    entries: Records,
    margin: int,
    by_lag: Floats,
    correction: Floats,
    even: Floats,
    work: Floats,
) -> None:
    n_templates, n_channels, length = shapes.shape
    rest = work[0]
    density = work[1]
    for index in range(len(events)):
        own = entries[index, : events[index].count]
        onset = events[index].onset - margin
        for m in range(n_channels if len(own) else 0):
            if grid.is_quadratic:
                correction[m] += _add_quadratic_sums(grid, shapes, m, onset, own, by_lag, even, rest)
            else:
                correction[m] += _add_sums(grid, shapes, m, onset, own, by_lag, rest, density)
    for c in range(n_templates if grid.is_quadratic else 0):
        for m in range(n_channels):
            for k in range(length):
                by_lag[1, c, m, k] += even[0, c, m]
                by_lag[2, c, m, k] += even[1, c, m]
                by_lag[0, c, m, k] -= by_lag[1, c, m, k] * shapes[c, m, k]
                correction[m] -= 0.5 * by_lag[1, c, m, k] * shapes[c, m, k] ** 2


@inline
def without_event(
    grid: Grid, shapes: Floats, m: int, onset: int, entries: Records, rest: Floats
) -> tuple[int, int]:
    """Put η less this event in `rest`. Return the shift at which it begins, and its length."""
    low, high = extent(entries)
    width = high - low + shapes.shape[2]
    eta = grid.eta[m, onset + low :]
    if grid.is_quadratic or (len(entries) == 1 and entries[0].weight == 1):
        summed_effect(shapes, m, entries, low, rest[:width])
    else:
        average_effect(grid, shapes, m, entries, low, rest[:width])
    for t in range(width):
        rest[t] = eta[t] - rest[t]
    return low, width


@inline
def _add_sums(
    grid: Grid,
    shapes: Floats,
    m: int,
    onset: int,
    entries: Records,
    by_lag: Floats,
    rest: Floats,
    density: Floats,
) -> float:
    """Return the event's expected log-likelihood, less that of its average effect."""
    family = grid.row
    correction = 0.0
    low, width = without_event(grid, shapes, m, onset, entries, rest)
    y = grid.values[m, onset + low :]
    w = grid.weights[m, onset + low :]
    eta = grid.eta[m, onset + low :]
    for t in range(width):
        density[t] = response(family, y[t], rest[t], grid.excess[m])[0]
        correction += w[t] * (density[t] - response(family, y[t], eta[t], grid.excess[m])[0])
    for entry in entries:
        at = entry.shift - low
        c = entry.template
        q = entry.weight
        a = entry.amplitude
        h = shapes[c, m]
        gradient = by_lag[0, c, m]
        diagonal = by_lag[1, c, m]
        coupling = by_lag[2, c, m]
        data = y[at:]
        weight = w[at:]
        others = rest[at:]
        before = density[at:]
        for k in range(len(h)):
            share = q * weight[k]
            after, residual, variance = response(family, data[k], others[k] + a * h[k], grid.excess[m])
            correction += share * (after - before[k])
            gradient[k] += share * a * residual
            diagonal[k] += share * a * a * variance
            coupling[k] += share * a * variance
    return correction


@inline
def _add_quadratic_sums(
    grid: Grid,
    shapes: Floats,
    m: int,
    onset: int,
    entries: Records,
    by_lag: Floats,
    even: Floats,
    rest: Floats,
) -> float:
    """Under even weights, all but one term is the same at each lag, and goes into `even` (2, C, M)."""
    low, high = extent(entries)
    width = high - low + shapes.shape[2]
    start = onset + low
    correction = 0.0
    uneven = 0
    y = grid.values[m, start:]
    w = grid.weights[m, start:]
    eta = grid.eta[m, start:]
    if len(entries) == 1 and entries[0].weight == 1 and entries[0].variance == 0:
        c = entries[0].template
        size = entries[0].amplitude
        h = shapes[c, m]
        gradient = by_lag[0, c, m]
        diagonal = by_lag[1, c, m]
        coupling = by_lag[2, c, m]
        for k in range(len(h)):
            correction += 0.5 * w[k] * (size * h[k]) ** 2
            gradient[k] += size * w[k] * (y[k] - eta[k] + size * h[k])
            diagonal[k] += size * size * w[k]
            coupling[k] += size * w[k]
        return correction
    summed_effect(shapes, m, entries, low, rest[:width])
    usual = w[0]
    for t in range(width):
        correction += 0.5 * w[t] * rest[t] ** 2
        rest[t] = w[t] * (y[t] - eta[t] + rest[t])
        uneven += w[t] != usual
    for entry in entries:
        at = entry.shift - low
        c = entry.template
        size = entry.weight * entry.amplitude
        square = entry.weight * (entry.amplitude**2 + entry.variance)
        gradient = by_lag[0, c, m]
        residual = rest[at:]
        for k in range(len(gradient)):
            gradient[k] += size * residual[k]
        if uneven:
            diagonal = by_lag[1, c, m]
            coupling = by_lag[2, c, m]
            weight = w[at:]
            for k in range(len(gradient)):
                diagonal[k] += square * weight[k]
                coupling[k] += size * weight[k]
        else:
            even[0, c, m] += square * usual
            even[1, c, m] += size * usual
    return correction
