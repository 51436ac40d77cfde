"""Cubic B-splines with evenly spaced knots in each trial. Between two knots, a spline is one cubic."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats
from .families import response
from .grid import Grid
from .jit import compiled, inline, leaf

# Row i has the coefficients, from u⁰ to u³, of the i-th of the four splines that meet in a span.
_CUBICS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_PRODUCTS = np.array([[np.convolve(first, second) for second in _CUBICS] for first in _CUBICS])


def evaluate_splines(knots: Floats, pad: int, n_bins: int, out: Floats) -> None:
    _evaluate(sliding_window_view(knots, 4, axis=2) @ _CUBICS, pad, n_bins, out)


def normal_equations(grid: Grid, pad: int, n_bins: int, n_trials: int, count: int) -> tuple[Floats, Floats]:
    """The knots' Hessian (M, 4, J × count), in lower banded form, and their gradient."""
    moments = _moments(grid, pad, n_bins, n_trials, count - 3)
    bands = np.zeros((len(moments), 4, n_trials, count))
    slopes = np.zeros((len(moments), n_trials, count))
    for first in range(4):
        knots = slice(first, first + count - 3)
        slopes[..., knots] += moments[..., :4] @ _CUBICS[first]
        for second in range(first, 4):
            bands[:, second - first, :, knots] += moments[..., 4:] @ _PRODUCTS[first, second]
    return bands.reshape(len(bands), 4, -1), slopes.reshape(len(slopes), -1)


@inline
def _span(index: int, n_spans: int, n_bins: int) -> tuple[int, int, float, float]:
    """Its first bin and its width, and u, which runs from 0 to 1 over it: at that bin, and its step."""
    start = (2 * index * n_bins + n_spans - 1) // (2 * n_spans)
    stop = (2 * (index + 1) * n_bins + n_spans - 1) // (2 * n_spans)
    step = n_spans / n_bins
    return start, stop - start, (start + 0.5) * step - index, step


@leaf
def _evaluate(cubics: Floats, pad: int, n_bins: int, out: Floats) -> None:
    n_channels, n_trials, n_spans, _ = cubics.shape
    for m in range(n_channels):
        for trial in range(n_trials):
            for index in range(n_spans):
                start, width, origin, step = _span(index, n_spans, n_bins)
                row = out[m, pad + trial * (n_bins + pad) + start :]
                own = cubics[m, trial, index]
                a, b, c, d = own[0], own[1], own[2], own[3]
                for t in range(width):
                    u = origin + step * np.int32(t)
                    row[t] = a + u * (b + u * (c + u * d))


@compiled
def _moments(grid: Grid, pad: int, n_bins: int, n_trials: int, n_spans: int) -> Floats:
    """(M, J, spans, 11): the sums of the slope in η times u⁰ to u³, and of the curvature times u⁰ to u⁶."""
    result = np.empty((len(grid.eta), n_trials, n_spans, 11))
    family = grid.row
    for m in range(len(grid.eta)):
        excess = grid.excess[m]
        for trial in range(n_trials):
            for index in range(n_spans):
                start, width, origin, step = _span(index, n_spans, n_bins)
                start += pad + trial * grid.stride
                y, w, eta = grid.values[m, start:], grid.weights[m, start:], grid.eta[m, start:]
                s0 = s1 = s2 = s3 = c0 = c1 = c2 = c3 = c4 = c5 = c6 = 0.0
                for t in range(width):
                    _, slope, curvature = response(family, y[t], eta[t], excess)
                    u = origin + step * np.int32(t)
                    slope *= w[t]
                    curvature *= w[t]
                    s0, s1, s2, s3 = s0 + slope, s1 + slope * u, s2 + slope * u**2, s3 + slope * u**3
                    c0, c1, c2 = c0 + curvature, c1 + curvature * u, c2 + curvature * u**2
                    curvature *= u**3
                    c3, c4, c5, c6 = (
                        c3 + curvature,
                        c4 + curvature * u,
                        c5 + curvature * u**2,
                        c6 + curvature * u**3,
                    )
                for place, total in enumerate((s0, s1, s2, s3, c0, c1, c2, c3, c4, c5, c6)):
                    result[m, trial, index, place] = total
    return result
