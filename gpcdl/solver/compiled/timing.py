"""Soft timing: each event's posterior over its onset, template and amplitude, given all the others."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Records
from ...core.threads import run_pieces
from .arithmetic import correlate, exp, fill, log
from .codes import MOST_ENTRIES, Codes, independent_runs
from .drawing import add_event
from .event_prior import OUTLIER_SHARE, OUTLIER_SPREAD, EventPrior
from .families import response_at
from .grid import Dictionary, Grid
from .jit import inline, leaf

_NEGLIGIBLE = 1e-3
_NEVER = -1e30


class _Table(NamedTuple):
    """(C, shifts) arrays. The log-likelihood is expanded to second order about the amplitude `pivot` (C,)."""

    value: Floats
    slope: Floats
    information: Floats
    weight: Floats
    amplitude: Floats
    variance: Floats
    pivot: Floats
    work: Floats


def sweep(
    grid: Grid, dictionary: Dictionary, prior: EventPrior, codes: Codes, reach: int, *, optional: bool
) -> None:
    """Update each event in turn, in `codes` and in `grid.eta`.

    An event may move `reach` bins either way. If it is `optional`, it may also not exist.
    """
    n_templates, _, length = dictionary.shapes.shape
    distance = max(length, int(dictionary.gap.max())) + 4 * reach + length // 2
    cost = (2 * reach + 1) * (dictionary.shapes.size / (4 if grid.is_quadratic else 0.5) + 20 * n_templates)

    def work(run: tuple[int, int]) -> None:
        arrays = np.empty((6, n_templates, 2 * reach + 1))
        table = _Table(*arrays, np.empty(n_templates), np.empty((4, 2 * length + 2 * reach + 16)))  # type: ignore[call-arg]
        _sweep(grid, dictionary, prior, *codes.part(*run), reach, optional, table)

    run_pieces(work, independent_runs(codes.events, distance, cost))


@leaf
def _sweep(
    grid: Grid,
    dictionary: Dictionary,
    prior: EventPrior,
    events: Records,
    entries: Records,
    reach: int,
    optional: bool,
    table: _Table,
) -> None:
    for index in range(len(events)):
        event = events[index]
        add_event(grid, dictionary.shapes, event.onset, entries[index, : event.count], -1.0, table.work[0])
        first = grid.first + event.trial * grid.stride
        last = grid.last + event.trial * grid.stride
        centre = min(max(event.onset, first), last)
        low = max(centre - reach, first)
        width = min(centre + reach, last) + 1 - low
        if grid.is_quadratic:
            _expand_quadratic(grid, dictionary, table, low, width)
        else:
            for c in range(len(table.pivot)):
                typical = -prior.mean[c] if event.amplitude < 0 else prior.mean[c]
                table.pivot[c] = event.amplitude if c == event.template and event.amplitude else typical
            _expand_counts(grid, dictionary, table, low, width)
        _weigh(grid.is_quadratic, dictionary, prior, table, width)
        if reach:
            _keep_gaps(dictionary, events, index, table, low, width, reach)
        _condense(grid.is_quadratic, event, entries[index], table, low, width, reach, optional)
        add_event(grid, dictionary.shapes, event.onset, entries[index, : event.count], 1.0, table.work[0])


@inline
def _expand_quadratic(grid: Grid, dictionary: Dictionary, table: _Table, low: int, width: int) -> None:
    n_templates, n_channels, length = dictionary.shapes.shape
    residual = table.work[0]
    weight = table.work[1]
    squares = table.work[2, :length]
    for c in range(n_templates):
        table.pivot[c] = 0.0
        for array in (table.value, table.slope, table.information):
            fill(array[c], 0.0)
    for m in range(n_channels):
        y = grid.values[m, low:]
        w = grid.weights[m, low:]
        eta = grid.eta[m, low:]
        uneven = 0
        precision = grid.precision[m]
        usual = w[0]
        for t in range(width + length - 1):
            weight[t] = precision * w[t]
            residual[t] = precision * w[t] * (y[t] - eta[t])
            uneven += w[t] != usual
        for c in range(n_templates):
            if not dictionary.active[c]:
                continue
            shape = dictionary.shapes[c, m]
            information = table.information[c, :width]
            energy = 0.0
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
def _expand_counts(grid: Grid, dictionary: Dictionary, table: _Table, low: int, width: int) -> None:
    n_templates, n_channels, length = dictionary.shapes.shape
    odds = table.work[0]
    before = table.work[1]
    weight = table.work[2]
    lift = table.work[3, :length]
    family = grid.row
    for c in range(n_templates):
        for array in (table.value, table.slope, table.information):
            fill(array[c], 0.0)
    for m in range(n_channels):
        y = grid.values[m, low:]
        w = grid.weights[m, low:]
        eta = grid.eta[m, low:]
        precision = grid.precision[m]
        excess = grid.excess[m]
        for t in range(width + length - 1):
            odds[t] = exp(eta[t])
            weight[t] = precision * w[t]
            before[t] = response_at(family, y[t], eta[t], odds[t], excess)[0]
        for c in range(n_templates):
            if not dictionary.active[c]:
                continue
            h = dictionary.shapes[c, m]
            pivot = table.pivot[c]
            for k in range(length):
                lift[k] = exp(pivot * h[k])
            for shift in range(width):
                own_y = y[shift:]
                own_eta = eta[shift:]
                own_odds = odds[shift:]
                own_weight = weight[shift:]
                own_before = before[shift:]
                value = slope = information = 0.0
                for k in range(length):
                    after, residual, variance = response_at(
                        family, own_y[k], own_eta[k] + pivot * h[k], own_odds[k] * lift[k], excess
                    )
                    value += own_weight[k] * (after - own_before[k])
                    slope += own_weight[k] * residual * h[k]
                    information += own_weight[k] * variance * h[k] * h[k]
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
def _weigh(is_quadratic: bool, dictionary: Dictionary, prior: EventPrior, table: _Table, width: int) -> None:
    """Set `weight` to the log odds of each template and shift against no event."""
    for c in range(len(table.pivot)):
        weight = table.weight[c]
        pivot = table.pivot[c]
        positive = dictionary.positive
        if not dictionary.active[c]:
            fill(weight, _NEVER)
            continue
        # The expansion of a spike likelihood holds only near its pivot.
        high = 1e300 if is_quadratic else 1.5 / dictionary.peak[c]
        low = max(-high, -pivot) if positive else -high
        typical = prior.mean[c]
        variance = prior.variance[c]
        rate = prior.log_rate[c]
        wide = variance + (OUTLIER_SPREAD * typical) ** 2
        value = table.value[c]
        slope = table.slope[c]
        information = table.information[c]
        amplitudes = table.amplitude[c]
        variances = table.variance[c]
        for t in range(width):
            mean = typical if positive or slope[t] + information[t] * pivot >= 0 else -typical
            usual, size, spread = _integrate(slope[t], information[t], pivot, mean, variance, low, high)
            odd, odd_size, odd_spread = _integrate(slope[t], information[t], pivot, mean, wide, low, high)
            top = max(usual, odd)
            near = (1 - OUTLIER_SHARE) * exp(usual - top)
            far = OUTLIER_SHARE * exp(odd - top)
            share = far / (near + far)
            weight[t] = rate + value[t] + top + log(near + far)
            amplitudes[t] = size + share * (odd_size - size)
            variances[t] = spread + share * (odd_spread - spread + (1 - share) * (odd_size - size) ** 2)


@inline
def _keep_gaps(
    dictionary: Dictionary, events: Records, index: int, table: _Table, low: int, width: int, reach: int
) -> None:
    event = events[index]
    farthest = 0
    for gap in dictionary.gap:
        farthest = max(farthest, gap + 4 * reach)
    for step in (-1, 1):
        place = index + step
        while 0 <= place < len(events) and events[place].trial == event.trial:
            other = events[place]
            if abs(other.onset - event.onset) > farthest:
                break
            if other.probability > 0.5:
                at = other.onset - low
                gap = dictionary.gap[other.template]
                fill(
                    table.weight[other.template, max(at - gap + 1, 0) : max(min(at + gap, width), 0)], _NEVER
                )
            place += step


@inline
def _condense(
    is_quadratic: bool,
    event: np.record,
    entries: Records,
    table: _Table,
    low: int,
    width: int,
    reach: int,
    optional: bool,
) -> None:
    """Write the posterior's mode to `event`, and the posterior itself to a few `entries`."""
    weight = table.weight
    top = _NEVER
    for c in range(len(weight)):
        for t in range(width):
            top = max(top, weight[c, t])
    event.count = 0
    event.probability = 0.0
    event.log_ratio = 0.0
    event.cost = 0.0
    if top < (-30.0 if optional else _NEVER / 2):
        return
    most = 0.0
    for c in range(len(weight)):
        row = weight[c]
        mass = 0.0
        for t in range(width):
            row[t] = exp(row[t] - top)
            mass += row[t]
        if mass > most:
            event.template = c
            most = mass
    best = event.template
    mode = 0
    for t in range(width):
        mode = t if weight[best, t] > weight[best, mode] else mode
    first = max(mode - reach, 0)
    last = min(mode + reach + 1, width)
    total = 0.0
    n_kept = 0
    for c in range(len(weight)):
        for t in range(first, last):
            if weight[c, t] > _NEGLIGIBLE:
                total = total + weight[c, t]
                n_kept = n_kept + 1
    evidence = top + log(total)
    if optional:
        evidence = max(evidence, 0.0) + math.log1p(math.exp(-abs(evidence)))
    event.probability = math.exp(top + log(total) - evidence) if optional else 1.0
    event.onset = low + mode
    event.amplitude = table.amplitude[best, mode]
    event.log_ratio = table.value[best, mode] + 0.5 * table.slope[best, mode] ** 2 / (
        table.information[best, mode] + 1e-12
    )

    # A wide posterior is thinned: each entry stands for a run of neighbours with an equal share of the mass.
    quantum = 0.0 if n_kept <= MOST_ENTRIES else total / (MOST_ENTRIES - 1)
    held = 0.0
    owed = quantum / 2
    expected = 0.0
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
                entry.shift = t - mode
                entry.template = c
                entry.weight = event.probability * (share / total)
                entry.amplitude = table.amplitude[c, t]
                entry.variance = table.variance[c, t]
                step = entry.amplitude - table.pivot[c]
                square = step * step + (entry.variance if is_quadratic else 0.0)
                fit = table.value[c, t] + step * table.slope[c, t] - 0.5 * table.information[c, t] * square
                expected += entry.weight * fit
    event.cost = expected - evidence
