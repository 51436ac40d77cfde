"""One event's log-likelihood at each nearby onset and for each template, as a parabola in its amplitude."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...model.variation import DIRECTIONS
from .arithmetic import correlate, exp, fill
from .families import response_at
from .grid import Dictionary, Grid
from .jit import inline


class Table(NamedTuple):
    """(C, shifts) arrays. The log-likelihood is expanded to second order about the amplitude `pivot` (C,).

    `spacing` (shifts,) is the log prior of the gaps that each onset would leave.
    """

    value: Floats
    slope: Floats
    information: Floats
    weight: Floats
    amplitude: Floats
    variance: Floats
    pivot: Floats
    spacing: Floats
    work: Floats
    system: Floats


def new_table(n_templates: int, length: int, reach: int) -> Table:
    width = 2 * reach + 1
    value, slope, information, weight, amplitude, variance = np.empty((6, n_templates, width))
    work = np.empty((4, 2 * length + width + 16))
    system = np.empty((len(DIRECTIONS) + 2, len(DIRECTIONS) + 1))
    return Table(
        value,
        slope,
        information,
        weight,
        amplitude,
        variance,
        np.empty(n_templates),
        np.empty(width),
        work,
        system,
    )


@inline
def expand_quadratic(grid: Grid, dictionary: Dictionary, table: Table, low: int, width: int) -> None:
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
def expand_counts(grid: Grid, dictionary: Dictionary, table: Table, low: int, width: int) -> None:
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
