"""Coloured Gaussian noise, as an autoregression for each channel."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Floats, Ints, Singles

MAX_ORDER = 32
_MOST_ROWS = 40_000
_BLOCK = 64
# White noise of this share of the variance is assumed, or a low-pass filter's stop band would decide the fit.
_FLOOR = 1e-4
# Noise counts as white when its past predicts less than this share of its variance.
_WHITE_ENOUGH = 0.01


@dataclass(frozen=True, eq=False)
class Colour:
    """`filters` (M, order + 1) whiten the noise, and leave the share `unpredicted` of its variance.

    `floor` is the part of the whitened variance that is assumed rather than seen.
    """

    filters: Floats
    unpredicted: Floats
    floor: Floats

    @staticmethod
    def white(n_channels: int) -> "Colour":
        return Colour(np.ones((n_channels, 1)), np.ones(n_channels), np.zeros(n_channels))

    @cached_property
    def order(self) -> int:
        return int(self.filters.shape[1] - 1)

    @cached_property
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
        for start, stop, band in self._blocks(length):
            shapes[..., start : stop + self.order] += (templates[..., None, start:stop] @ band)[..., 0, :]
        return shapes

    def pull_back(self, gradient: Floats) -> Floats:
        """The transpose of `whiten`."""
        return self._pulled_back(gradient[..., None])[..., 0] if self.order else gradient

    def pull_back_matrices(self, matrices: Floats) -> Floats:
        """`pull_back` on both sides of symmetric (C, M, K + order, K + order) matrices."""
        return self._pulled_back(self._pulled_back(matrices).swapaxes(2, 3)) if self.order else matrices

    def _pulled_back(self, columns: Floats) -> Floats:
        length = columns.shape[-2] - self.order
        result = np.empty((*columns.shape[:-2], length, columns.shape[-1]))
        for start, stop, band in self._blocks(length):
            np.matmul(band, columns[..., start : stop + self.order, :], out=result[..., start:stop, :])
        return result

    def _blocks(self, length: int) -> Iterator[tuple[int, int, Floats]]:
        """Filtering is a product with a banded matrix. Taken in blocks, most of its zeros are skipped."""
        for start in range(0, length, _BLOCK):
            size = min(length - start, _BLOCK)
            yield start, start + size, self._band[:, :size, : size + self.order]

    @cached_property
    def _band(self) -> Floats:
        """(M, block, block + order): row k has the filter from column k on."""
        band = np.zeros((len(self.filters), _BLOCK, _BLOCK + self.order))
        rows = np.arange(_BLOCK)[:, None]
        band[:, rows, rows + np.arange(self.order + 1)] = self.filters[:, None]
        return band


def power_response(filters: Floats, frequency: Floats) -> Floats:
    """|A(f)|² for each channel. The noise spectrum is the whitened variance over this."""
    phases = np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[1]), frequency))
    return np.asarray(np.abs(filters @ phases) ** 2)


def estimate_colour(residual: Floats, weights: Singles, most_order: int) -> Colour:
    """Weighted least squares on the stretches with no gap, with each channel's order chosen by BIC."""
    moments = [_moments(row, seen, most_order) for row, seen in zip(residual, weights, strict=True)]
    return _autoregressions(moments, np.array([_FLOOR * covariance[0, 0] for covariance, _ in moments]))


def _moments(residual: Floats, weights: Singles, order: int) -> tuple[Floats, int]:
    """The covariance of a sample and those before it, and the number of samples behind it."""
    ends = np.arange(order, len(residual), max(1, len(residual) // _MOST_ROWS) | 1)
    ends = ends[weights[ends] > 0]
    gaps = np.append(-1, np.flatnonzero(weights == 0))
    unbroken = np.minimum(ends - gaps[np.searchsorted(gaps, ends) - 1] - 1, order)
    # Whitening loses `order` samples after each gap, so many gaps call for a low order.
    quarter = (len(ends) - 1) // 4
    order = min(int(np.partition(unbroken, quarter)[quarter]), len(ends) // 20) if len(ends) else 0
    ends = ends[unbroken >= order]
    rows = sliding_window_view(residual, order + 1)[ends - order]
    if (weights[ends] != 1).any():
        rows *= np.sqrt(weights[ends, None], dtype=float)
    return (rows.T @ rows / max(len(rows), 1))[::-1, ::-1] + 1e-20 * np.eye(order + 1), max(len(rows), 1)


def _autoregressions(moments: list[tuple[Floats, int]], floors: Floats) -> Colour:
    """The colour with white noise of variance `floors` added."""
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
    return Colour(filters[:, : longest + 1].copy(), variance / seen, floors * (filters**2).sum(axis=1))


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
