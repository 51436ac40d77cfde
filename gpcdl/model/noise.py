"""Coloured Gaussian noise, as an autoregression for each channel."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Floats, Ints, Singles

MAX_ORDER = 32
_MOST_ROWS = 40_000
# White noise of this share of the variance is assumed, or a low-pass filter's stop band would decide the fit.
_FLOOR = 1e-4
# Noise counts as white when its past predicts less than this share of its variance.
_WHITE_ENOUGH = 0.01
# Real events vary in shape, and where they stand far above the noise, that variation is taken for more
# events. White noise is then assumed until they stand just this many standard deviations clear.
_CLEAREST = 10.0


@dataclass(frozen=True, eq=False)
class Colour:
    """`filters` (M, order + 1) whiten the noise, and leave the share `unpredicted` of its variance.

    `floor` is the part of the whitened variance that is assumed rather than seen. `events_vary` says
    that much of it stands for the events' own changes of shape.
    """

    filters: Floats
    unpredicted: Floats
    floor: Floats
    events_vary: bool = False

    @staticmethod
    def white(n_channels: int) -> "Colour":
        return Colour(np.ones((n_channels, 1)), np.ones(n_channels), np.zeros(n_channels))

    @property
    def order(self) -> int:
        return int(self.filters.shape[1] - 1)

    @property
    def passed_level(self) -> Floats:
        """What whitening leaves of a constant, in each channel."""
        return np.asarray(self.filters.sum(axis=1))

    @property
    def is_white(self) -> bool:
        return bool(np.log(self.unpredicted).mean() > -_WHITE_ENOUGH)

    def whiten(self, templates: Floats) -> Floats:
        """(..., M, K) templates as they appear in whitened data, where they are `order` bins longer."""
        if not self.order:
            return templates
        length = templates.shape[-1]
        shapes = np.zeros((*templates.shape[:-1], length + self.order))
        for lag, taps in enumerate(self.filters.T):
            shapes[..., lag : lag + length] += taps[:, None] * templates
        return shapes

    def pull_back(self, gradient: Floats) -> Floats:
        """The transpose of `whiten`."""
        if not self.order:
            return gradient
        windows = sliding_window_view(gradient, self.order + 1, axis=-1)
        return np.asarray(np.einsum("...mkp,mp->...mk", windows, self.filters))

    def pull_back_matrices(self, matrices: Floats) -> Floats:
        """`pull_back` on both sides of (C, M, K + order, K + order) matrices."""
        for _ in range(2 if self.order else 0):
            matrices = self.pull_back(matrices.swapaxes(1, 2)).transpose(0, 2, 3, 1)
        return np.ascontiguousarray(matrices)


def power_response(filters: Floats, frequency: Floats) -> Floats:
    """|A(f)|² for each channel. The noise spectrum is the whitened variance over this."""
    phases = np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[1]), frequency))
    return np.asarray(np.abs(filters @ phases) ** 2)


def estimate_colour(
    residual: Floats,
    weights: Singles,
    most_order: int,
    events: tuple[Floats, Ints] | None = None,
    tolerated: float = 1.0,
) -> Colour:
    """Least squares on the stretches with no gap, with each channel's order chosen by BIC.

    `events` is a typical event (M, K) and its onsets. They vary in shape if the residual under them has
    more than `tolerated` times the noise's variance.
    """
    moments = [_moments(row, seen, most_order) for row, seen in zip(residual, weights, strict=True)]
    floors = np.array([_FLOOR * covariance[0, 0] for covariance, _ in moments])
    colour, variance = _autoregressions(moments, floors)
    if events is None or _misfit(residual, weights, colour, variance, *events) < tolerated:
        return colour
    event = events[0]
    size = 2 * events[0].shape[-1]
    noise = variance[:, None] / np.maximum(power_response(colour.filters, np.arange(size) / size), 1e-30)
    power = np.abs(np.fft.fft(event, size)) ** 2 / size
    share = (event**2).sum(axis=1) / _CLEAREST**2
    amounts = np.concatenate([[0], np.geomspace(1e-4, len(event), 60)])
    clear = np.array([(power / (noise + amount * share[:, None] + 1e-30)).sum() for amount in amounts])
    if not (amount := np.interp(-(_CLEAREST**2), -clear, amounts)):
        return colour
    return replace(_autoregressions(moments, floors + amount * share)[0], events_vary=True)


def _misfit(
    residual: Floats, weights: Singles, colour: Colour, variance: Floats, event: Floats, onsets: Ints
) -> float:
    """The whitened residual's variance under the events, relative to its variance everywhere."""
    bins = onsets[:: len(onsets) // 300 + 1, None] + np.arange(-colour.order, event.shape[-1])
    bins = bins[bins[:, 0] >= 0]
    whitened = colour.whiten(residual[:, bins].swapaxes(0, 1))[..., colour.order : bins.shape[1]]
    seen = sliding_window_view(weights[:, bins].swapaxes(0, 1) > 0, colour.order + 1, axis=-1).all(axis=-1)
    focus = seen * colour.whiten(event)[:, : event.shape[-1]] ** 2 / variance[:, None]
    return float((whitened**2 / variance[:, None] * focus).sum() / (focus.sum() + 1e-300))


def _moments(residual: Floats, weights: Singles, order: int) -> tuple[Floats, int]:
    """The covariance of a sample and those before it, and the number of samples behind it."""
    ends = np.arange(order, len(residual), max(1, len(residual) // _MOST_ROWS) | 1)
    ends = ends[weights[ends] > 0]
    history = sliding_window_view(weights, order + 1)[ends - order, ::-1] > 0
    unbroken = np.where(history.all(axis=1), order, history.argmin(axis=1) - 1)
    # Whitening loses `order` samples after each gap, so many gaps call for a low order.
    order = min(int(np.quantile(unbroken, 0.25)), len(ends) // 20) if len(ends) else 0
    rows = sliding_window_view(residual, order + 1)[ends[unbroken >= order] - order]
    return (rows.T @ rows / max(len(rows), 1))[::-1, ::-1] + 1e-20 * np.eye(order + 1), max(len(rows), 1)


def _autoregressions(moments: list[tuple[Floats, int]], floors: Floats) -> tuple[Colour, Floats]:
    """The colour with white noise of variance `floors` added, and each channel's whitened variance."""
    filters = np.zeros((len(moments), MAX_ORDER + 1))
    variance = np.zeros(len(moments))
    longest = 0
    for m, ((covariance, count), floor) in enumerate(zip(moments, floors, strict=True)):
        floored = covariance + floor * np.eye(len(covariance))
        factor = np.linalg.cholesky(np.roll(floored, (-1, -1), axis=(0, 1)))
        left = floored[0, 0] - np.concatenate([[0], np.cumsum(factor[-1, :-1] ** 2)])
        order = int(np.argmin(count * np.log(left) + np.log(count) * np.arange(len(left))))
        filters[m, : order + 1] = [1, *-np.linalg.solve(factor[:order, :order].T, factor[-1, :order])]
        variance[m] = left[order]
        longest = max(longest, order)
    seen = np.array([covariance[0, 0] for covariance, _ in moments])
    return Colour(
        filters[:, : longest + 1].copy(), variance / seen, floors * (filters**2).sum(axis=1)
    ), variance


def expected_in_gaps(residual: Floats, taps: Floats, missing: Ints) -> Floats:
    """The noise at the `missing` bins that makes the whitened `residual`, which is 0 there, smallest."""
    from scipy.linalg import solveh_banded

    order = len(taps) - 1
    count = len(missing)
    both_ways = np.correlate(taps, taps, "full")
    by_lag = np.append(both_ways[order:], 0.0)
    band = np.zeros((min(order + 1, count), count))
    target = np.zeros(count)
    for lag, row in enumerate(band):
        row[: count - lag] = by_lag[np.minimum(missing[lag:] - missing[: count - lag], order + 1)]
    for lag, weight in enumerate(both_ways, start=-order):
        target -= weight * residual[missing + lag]
    band[0] *= 1 + 1e-9
    return np.asarray(
        solveh_banded(band, target, lower=True, check_finite=False) if count > 1 else target / band[0]
    )
