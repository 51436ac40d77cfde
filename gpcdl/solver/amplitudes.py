"""Maximum-likelihood amplitudes, one event at a time."""

from typing import Any, NamedTuple

from ..core.arrays import Floats
from ..core.threads import run_pieces
from ..model.likelihoods import GAUSSIAN
from .codes import Records, independent_runs
from .compiled import ZERO, Grid, add_atom, inline, leaf, response

# Without a ridge, a spike event in a silent stretch runs to infinity. This is its prior s.d. at the peak.
_PEAK_SD = 30.0


class Atoms(NamedTuple):
    """`shapes` (C, M, K) are the templates as they appear in the grid, and `peak` their largest values."""

    shapes: Any
    peak: Any
    active: Any
    gap: Any
    positive: bool


@inline
def _along(
    grid: Grid, eta: Any, offset: int, onset: int, atom: Any, step: float
) -> tuple[float, float, float]:
    """The log-likelihood, its slope and minus its curvature, with `step` times `atom` added to `eta`."""
    value = slope = curvature = 0.0
    for m in range(len(atom)):
        y, w, row, h = grid.values[m, onset:], grid.weights[m, onset:], eta[m, onset - offset :], atom[m]
        own_value = own_slope = own_curvature = 0.0
        if grid.family == GAUSSIAN:
            for k in range(len(h)):
                own_slope += w[k] * h[k] * (y[k] - row[k])
                own_curvature += w[k] * h[k] * h[k]
        else:
            family = grid.family
            for k in range(len(h)):
                density, residual, variance = response(family, y[k], row[k] + step * h[k])
                own_value += w[k] * density
                own_slope += w[k] * h[k] * residual
                own_curvature += w[k] * h[k] * h[k] * variance
        value += grid.precision[m] * own_value
        slope += grid.precision[m] * own_slope
        curvature += grid.precision[m] * own_curvature
    return value, slope, curvature


@inline
def best_amplitude(
    grid: Grid, eta: Any, offset: int, atoms: Atoms, template: int, onset: int, current: float
) -> tuple[float, float]:
    """The best amplitude of an event that `eta` holds at `current`, and the log-likelihood gained.

    `eta` begins at bin `offset` of the grid. For spikes this is Newton's method with backtracking.
    """
    atom, peak, step = atoms.shapes[template], atoms.peak[template], 0.0
    lowest = -current if atoms.positive else -1e300
    value, slope, curvature = _along(grid, eta, offset, onset, atom, step)
    if grid.family == GAUSSIAN:
        step = max(slope / (curvature + 1e-12), lowest)
        return current + step, step * (slope - 0.5 * curvature * step)
    ridge = (peak / _PEAK_SD) ** 2
    first = best = value - 0.5 * ridge * current**2
    for _ in range(30):
        pull = slope - ridge * (current + step)
        move = max(min(max(pull / (curvature + ridge), -2 / peak), 2 / peak), lowest - step)
        while move * pull > 1e-8:
            value, slope, curvature = _along(grid, eta, offset, onset, atom, step + move)
            value -= 0.5 * ridge * (current + step + move) ** 2
            if value >= best:
                break
            move /= 2
        if move * pull <= 1e-8:
            break
        step, best = step + move, value
    return current + step, best - first


def refit(
    grid: Grid, atoms: Atoms, events: Records, *, choose: bool = False, are_fitted: bool = False
) -> None:
    """Fit the amplitudes of `events`, which `grid.eta` holds, together.

    `choose` also picks their templates. `are_fitted` says that those with no neighbour are right already.
    """
    shapes: Floats = atoms.shapes
    runs = independent_runs(events, shapes.shape[-1], 10 * shapes[0].size)
    run_pieces(lambda run: _refit(grid, atoms, events[slice(*run)], choose, are_fitted), runs)


@leaf
def _refit(grid: Grid, atoms: Atoms, events: Any, choose: bool, are_fitted: bool) -> None:
    start, length, origin = 0, atoms.shapes.shape[2], ZERO
    for stop in range(1, len(events) + 1):
        if stop < len(events) and events[stop].onset - events[stop - 1].onset < length:
            continue
        if choose:
            for event in events[start:stop]:
                _choose_template(grid, atoms, event)
        if choose or stop - start > 1 or not are_fitted:
            settle(grid, grid.eta, origin, atoms, events[start:stop], 1e-9)
        start = stop


@inline
def _choose_template(grid: Grid, atoms: Atoms, event: Any) -> None:
    add_atom(grid.eta, event.onset, atoms.shapes[event.template], -event.amplitude)
    event.gain = -1.0
    for template in range(len(atoms.shapes)):
        if atoms.active[template]:
            amplitude, gain = best_amplitude(grid, grid.eta, ZERO, atoms, template, event.onset, 0.0)
            if gain > event.gain:
                event.template, event.amplitude, event.gain = template, amplitude, gain
    add_atom(grid.eta, event.onset, atoms.shapes[event.template], event.amplitude)


@inline
def settle(grid: Grid, eta: Any, offset: int, atoms: Atoms, events: Any, tolerance: float) -> None:
    """Coordinate ascent on the amplitudes, until a pass gains less than `tolerance` nats an event."""
    for _ in range(1 if len(events) == 1 else 60):
        total = 0.0
        for event in events:
            template, onset = event.template, event.onset
            amplitude, gain = best_amplitude(grid, eta, offset, atoms, template, onset, event.amplitude)
            add_atom(eta, onset - offset, atoms.shapes[template], amplitude - event.amplitude)
            event.amplitude = amplitude
            total += gain
        if total < tolerance * len(events):
            break
