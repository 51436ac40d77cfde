"""Maximum-likelihood amplitudes, one event at a time."""

import numpy as np

from ...core.arrays import Floats, Records
from ...core.threads import run_pieces
from .arithmetic import add_shape
from .codes import independent_runs
from .families import response
from .grid import Dictionary, Grid
from .jit import ZERO, compiled, inline, leaf

# Without a ridge, a spike event in a silent stretch runs to infinity. This is its prior s.d. at the peak.
_PEAK_SD = 30.0


@inline
def along(
    grid: Grid, eta: Floats, offset: int, onset: int, shape: Floats, step: float
) -> tuple[float, float, float]:
    """The log-likelihood, its slope and minus its curvature, with `step` times `shape` added to `eta`."""
    value = slope = curvature = 0.0
    for m in range(len(shape)):
        y = grid.values[m, onset:]
        w = grid.weights[m, onset:]
        row = eta[m, onset - offset :]
        h = shape[m]
        own_value = own_slope = own_curvature = 0.0
        if grid.is_quadratic:
            for k in range(len(h)):
                own_slope += w[k] * h[k] * (y[k] - row[k])
                own_curvature += w[k] * h[k] * h[k]
        else:
            family = grid.row
            for k in range(len(h)):
                density, residual, variance = response(family, y[k], row[k] + step * h[k], grid.excess[m])
                own_value += w[k] * density
                own_slope += w[k] * h[k] * residual
                own_curvature += w[k] * h[k] * h[k] * variance
        value += grid.precision[m] * own_value
        slope += grid.precision[m] * own_slope
        curvature += grid.precision[m] * own_curvature
    return value, slope, curvature


@inline
def best_amplitude(
    grid: Grid, eta: Floats, offset: int, dictionary: Dictionary, template: int, onset: int, current: float
) -> tuple[float, float]:
    """The best amplitude of an event that `eta` holds at `current`, and the log-likelihood gained.

    `eta` begins at bin `offset` of the grid. For spikes this is Newton's method with backtracking.
    """
    shape = dictionary.shapes[template]
    peak = dictionary.peak[template]
    step = 0.0
    lowest = -current if dictionary.positive else -1e300
    value, slope, curvature = along(grid, eta, offset, onset, shape, step)
    if grid.is_quadratic:
        step = max(slope / (curvature + 1e-12), lowest)
        return current + step, step * (slope - 0.5 * curvature * step)
    ridge = (peak / _PEAK_SD) ** 2
    first = best = value - 0.5 * ridge * current**2
    for _ in range(30):
        ascent = slope - ridge * (current + step)
        move = max(min(max(ascent / (curvature + ridge), -2 / peak), 2 / peak), lowest - step)
        while move * ascent > 1e-8:
            value, slope, curvature = along(grid, eta, offset, onset, shape, step + move)
            value -= 0.5 * ridge * (current + step + move) ** 2
            if value >= best:
                break
            move /= 2
        if move * ascent <= 1e-8:
            break
        step = step + move
        best = value
    return current + step, best - first


def refit(
    grid: Grid, dictionary: Dictionary, events: Records, *, choose: bool = False, are_fitted: bool = False
) -> None:
    """Fit the amplitudes of `events`, which `grid.eta` holds, together.

    `choose` also picks their templates. `are_fitted` says that those with no neighbour are right already.
    """
    shapes: Floats = dictionary.shapes
    runs = independent_runs(events, shapes.shape[-1], 10 * shapes[0].size)
    run_pieces(lambda run: _refit(grid, dictionary, events[slice(*run)], choose, are_fitted), runs)


@leaf
def _refit(grid: Grid, dictionary: Dictionary, events: Records, choose: bool, are_fitted: bool) -> None:
    start = 0
    length = dictionary.shapes.shape[2]
    origin = ZERO
    for stop in range(1, len(events) + 1):
        if stop < len(events) and events[stop].onset - events[stop - 1].onset < length:
            continue
        if choose:
            for event in events[start:stop]:
                _choose_template(grid, dictionary, event)
        if choose or stop - start > 1 or not are_fitted:
            settle(grid, grid.eta, origin, dictionary, events[start:stop], 1e-9)
        start = stop


@inline
def _choose_template(grid: Grid, dictionary: Dictionary, event: np.record) -> None:
    add_shape(grid.eta, event.onset, dictionary.shapes[event.template], -event.amplitude)
    event.log_ratio = -1.0
    for template in range(len(dictionary.shapes)):
        if dictionary.active[template]:
            amplitude, log_ratio = best_amplitude(
                grid, grid.eta, ZERO, dictionary, template, event.onset, 0.0
            )
            if log_ratio > event.log_ratio:
                event.template = template
                event.amplitude = amplitude
                event.log_ratio = log_ratio
    add_shape(grid.eta, event.onset, dictionary.shapes[event.template], event.amplitude)


@inline
def settle(
    grid: Grid, eta: Floats, offset: int, dictionary: Dictionary, events: Records, tolerance: float
) -> None:
    """Coordinate ascent on the amplitudes, until a pass gains less than `tolerance` nats an event."""
    for _ in range(1 if len(events) == 1 else 60):
        total = 0.0
        for event in events:
            template = event.template
            onset = event.onset
            amplitude, log_ratio = best_amplitude(
                grid, eta, offset, dictionary, template, onset, event.amplitude
            )
            add_shape(eta, onset - offset, dictionary.shapes[template], amplitude - event.amplitude)
            event.amplitude = amplitude
            total += log_ratio
        if total < tolerance * len(events):
            break


@compiled
def informations(grid: Grid, shapes: Floats, events: Records) -> Floats:
    """What the data tell of each event's amplitude, given everything else."""
    result = np.empty(len(events))
    for index in range(len(events)):
        event = events[index]
        result[index] = along(grid, grid.eta, ZERO, event.onset, shapes[event.template], 0.0)[2]
    return result
