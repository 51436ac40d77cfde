"""Soft timing: each event's posterior over its onset, template and amplitude, given all the others."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.threads import run_pieces
from ..model.likelihoods import GAUSSIAN, POISSON
from .amplitudes import Atoms
from .codes import MOST_ENTRIES, Codes, add_event, independent_runs
from .compiled import Grid, correlate, exp, fill, inline, leaf, log
from .event_prior import OUTLIER_SHARE, OUTLIER_SPREAD, EventPrior

_NEGLIGIBLE = 1e-3
_NEVER = -1e30


class _Table(NamedTuple):
    """(C, shifts) arrays. The log-likelihood is expanded to second order about the amplitude `pivot` (C,)."""

    value: Any
    slope: Any
    information: Any
    weight: Any
    amplitude: Any
    variance: Any
    pivot: Any
    work: Any


def sweep(grid: Grid, atoms: Atoms, prior: EventPrior, codes: Codes, reach: int, *, optional: bool) -> None:
    """Update each event in turn, in `codes` and in `grid.eta`.

    An event may move `reach` bins either way. If it is `optional`, it may also not exist.
    """
    n_templates, _, length = atoms.shapes.shape
    distance = max(length, int(atoms.gap.max())) + 4 * reach + length // 2
    cost = (2 * reach + 1) * (atoms.shapes.size / (4 if grid.family == GAUSSIAN else 0.5) + 20 * n_templates)

    def work(run: tuple[int, int]) -> None:
        arrays = np.empty((6, n_templates, 2 * reach + 1))
        table = _Table(*arrays, np.empty(n_templates), np.empty((4, 2 * length + 2 * reach + 16)))  # type: ignore[call-arg]
        _sweep(grid, atoms, prior, *codes.part(*run), reach, optional, table)

    run_pieces(work, independent_runs(codes.events, distance, cost))


@leaf
def _sweep(
    grid: Grid,
    atoms: Atoms,
    prior: EventPrior,
    events: Any,
    entries: Any,
    reach: int,
    optional: bool,
    table: _Table,
) -> None:
    for index in range(len(events)):
        event = events[index]
        add_event(grid, atoms.shapes, event.onset, entries[index, : event.count], -1.0, table.work[0])
        first, last = grid.first + event.trial * grid.stride, grid.last + event.trial * grid.stride
        centre = min(max(event.onset, first), last)
        low = max(centre - reach, first)
        width = min(centre + reach, last) + 1 - low
        if grid.family == GAUSSIAN:
            _expand_gaussian(grid, atoms, table, low, width)
        else:
            for c in range(len(table.pivot)):
                typical = -prior.mean[c] if event.amplitude < 0 else prior.mean[c]
                table.pivot[c] = event.amplitude if c == event.template and event.amplitude else typical
            _expand_counts(grid, atoms, table, low, width)
        _weigh(grid.family, atoms, prior, table, width)
        if reach:
            _keep_gaps(atoms, events, index, table, low, width, reach)
        _condense(grid.family, event, entries[index], table, low, width, reach, optional)
        add_event(grid, atoms.shapes, event.onset, entries[index, : event.count], 1.0, table.work[0])


@inline
def _expand_gaussian(grid: Grid, atoms: Atoms, table: _Table, low: int, width: int) -> None:
    n_templates, n_channels, length = atoms.shapes.shape
    residual, weight, squares = table.work[0], table.work[1], table.work[2, :length]
    for c in range(n_templates):
        table.pivot[c] = 0.0
        for array in (table.value, table.slope, table.information):
            fill(array[c], 0.0)
    for m in range(n_channels):
        y, w, eta, uneven = grid.values[m, low:], grid.weights[m, low:], grid.eta[m, low:], 0
        precision, usual = grid.precision[m], w[0]
        for t in range(width + length - 1):
            weight[t] = precision * w[t]
            residual[t] = precision * w[t] * (y[t] - eta[t])
            uneven += w[t] != usual
        for c in range(n_templates):
            if not atoms.active[c]:
                continue
            shape, information, energy = atoms.shapes[c, m], table.information[c, :width], 0.0
            correlate(residual, shape, table.slope[c, :width])
            for k in range(length):
                squares[k] = shape[k] ** 2
                energy += shape[k] ** 2
            if uneven:
                correlate(weight, squares, information)
            else:
                for t in range(width):
                    information[t] += weight[0] * energy


@inline
def _expand_counts(grid: Grid, atoms: Atoms, table: _Table, low: int, width: int) -> None:
    n_templates, n_channels, length = atoms.shapes.shape
    odds, spikes, weight, lift = table.work[0], table.work[1], table.work[2], table.work[3, :length]
    for c in range(n_templates):
        for array in (table.value, table.slope, table.information):
            fill(array[c], 0.0)
    for m in range(n_channels):
        y, w, eta = grid.values[m, low:], grid.weights[m, low:], grid.eta[m, low:]
        precision = grid.precision[m]
        for t in range(width + length - 1):
            odds[t], weight[t], spikes[t] = exp(eta[t]), precision * w[t], precision * w[t] * y[t]
        for c in range(n_templates):
            if not atoms.active[c]:
                continue
            h, pivot = atoms.shapes[c, m], table.pivot[c]
            for k in range(length):
                lift[k] = exp(pivot * h[k])
            for shift in range(width):
                o, n, s = odds[shift:], weight[shift:], spikes[shift:]
                value = slope = information = 0.0
                if grid.family == POISSON:
                    for k in range(length):
                        mean = n[k] * o[k] * lift[k]
                        value += s[k] * pivot * h[k] - mean + n[k] * o[k]
                        slope += (s[k] - mean) * h[k]
                        information += mean * h[k] * h[k]
                else:
                    for k in range(length):
                        miss = 1 / (1 + o[k] * lift[k])
                        mean = n[k] * (1 - miss)
                        value += s[k] * pivot * h[k] + n[k] * log(miss * (1 + o[k]))
                        slope += (s[k] - mean) * h[k]
                        information += mean * miss * h[k] * h[k]
                table.value[c, shift] += value
                table.slope[c, shift] += slope
                table.information[c, shift] += information


@inline
def _integrate(
    slope: float, information: float, pivot: float, mean: float, variance: float, low: float, high: float
) -> tuple[float, float, float]:
    """Over a Gaussian prior on the amplitude: the log of the integral, the posterior's mode and variance."""
    spread = variance / (1 + information * variance)
    step = min(max((slope + (mean - pivot) / variance) * spread, low), high)
    fit = step * (slope - 0.5 * information * step) - 0.5 * (pivot + step - mean) ** 2 / variance
    return fit + 0.5 * log(spread / variance), pivot + step, spread


@inline
def _weigh(family: int, atoms: Atoms, prior: EventPrior, table: _Table, width: int) -> None:
    """Set `weight` to the log odds of each template and shift against no event."""
    for c in range(len(table.pivot)):
        weight, pivot, positive = table.weight[c], table.pivot[c], atoms.positive
        if not atoms.active[c]:
            fill(weight, _NEVER)
            continue
        # The expansion of a spike likelihood holds only near its pivot.
        high = 1e300 if family == GAUSSIAN else 1.5 / atoms.peak[c]
        low = max(-high, -pivot) if positive else -high
        typical, variance, rate = prior.mean[c], prior.variance[c], prior.log_rate[c]
        wide = variance + (OUTLIER_SPREAD * typical) ** 2
        value, slope, information = table.value[c], table.slope[c], table.information[c]
        amplitudes, variances = table.amplitude[c], table.variance[c]
        for t in range(width):
            mean = typical if positive or slope[t] + information[t] * pivot >= 0 else -typical
            usual, size, spread = _integrate(slope[t], information[t], pivot, mean, variance, low, high)
            odd, odd_size, odd_spread = _integrate(slope[t], information[t], pivot, mean, wide, low, high)
            top = max(usual, odd)
            near, far = (1 - OUTLIER_SHARE) * exp(usual - top), OUTLIER_SHARE * exp(odd - top)
            share = far / (near + far)
            weight[t] = rate + value[t] + top + log(near + far)
            amplitudes[t] = size + share * (odd_size - size)
            variances[t] = spread + share * (odd_spread - spread + (1 - share) * (odd_size - size) ** 2)


@inline
def _keep_gaps(
    atoms: Atoms, events: Any, index: int, table: _Table, low: int, width: int, reach: int
) -> None:
    event, farthest = events[index], 0
    for gap in atoms.gap:
        farthest = max(farthest, gap + 4 * reach)
    for step in (-1, 1):
        place = index + step
        while 0 <= place < len(events) and events[place].trial == event.trial:
            other = events[place]
            if abs(other.onset - event.onset) > farthest:
                break
            if other.probability > 0.5:
                at, gap = other.onset - low, atoms.gap[other.template]
                fill(
                    table.weight[other.template, max(at - gap + 1, 0) : max(min(at + gap, width), 0)], _NEVER
                )
            place += step


@inline
def _condense(
    family: int, event: Any, entries: Any, table: _Table, low: int, width: int, reach: int, optional: bool
) -> None:
    """Write the posterior's mode to `event`, and the posterior itself to a few `entries`."""
    weight, top = table.weight, _NEVER
    for c in range(len(weight)):
        for t in range(width):
            top = max(top, weight[c, t])
    event.count, event.probability, event.gain, event.cost = 0, 0.0, 0.0, 0.0
    if top < (-30.0 if optional else _NEVER / 2):
        return
    most = 0.0
    for c in range(len(weight)):
        row, mass = weight[c], 0.0
        for t in range(width):
            row[t] = exp(row[t] - top)
            mass += row[t]
        if mass > most:
            event.template, most = c, mass
    best, mode = event.template, 0
    for t in range(width):
        mode = t if weight[best, t] > weight[best, mode] else mode
    first, last = max(mode - reach, 0), min(mode + reach + 1, width)
    total, n_kept = 0.0, 0
    for c in range(len(weight)):
        for t in range(first, last):
            if weight[c, t] > _NEGLIGIBLE:
                total, n_kept = total + weight[c, t], n_kept + 1
    evidence = top + log(total)
    if optional:
        evidence = max(evidence, 0.0) + math.log1p(math.exp(-abs(evidence)))
    event.probability = math.exp(top + log(total) - evidence) if optional else 1.0
    event.onset, event.amplitude = low + mode, table.amplitude[best, mode]
    event.gain = table.value[best, mode] + 0.5 * table.slope[best, mode] ** 2 / (
        table.information[best, mode] + 1e-12
    )

    # A wide posterior is thinned: each entry stands for a run of neighbours with an equal share of the mass.
    quantum = 0.0 if n_kept <= MOST_ENTRIES else total / (MOST_ENTRIES - 1)
    held, owed, expected = 0.0, quantum / 2, 0.0
    for c in range(len(weight)):
        for t in range(first, last):
            if weight[c, t] <= _NEGLIGIBLE:
                continue
            held += weight[c, t]
            share = weight[c, t]
            if quantum:
                share = np.floor((held - owed) / quantum + 1) * quantum
                owed += share
            if share > 0 and event.count < MOST_ENTRIES:
                entry = entries[event.count]
                event.count += 1
                entry.shift, entry.template, entry.weight = t - mode, c, event.probability * (share / total)
                entry.amplitude, entry.variance = table.amplitude[c, t], table.variance[c, t]
                step = entry.amplitude - table.pivot[c]
                square = step * step + (entry.variance if family == GAUSSIAN else 0.0)
                fit = table.value[c, t] + step * table.slope[c, t] - 0.5 * table.information[c, t] * square
                expected += entry.weight * fit
    event.cost = expected - evidence
