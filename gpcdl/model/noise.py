"""Coloured Gaussian noise, as an autoregression for each channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..arrays import Floats

MAX_ORDER = 32
_MOST_ROWS = 40_000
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

    @property
    def order(self) -> int:
        return int(self.filters.shape[1] - 1)

    @property
    def is_white(self) -> bool:
        return bool(np.log(self.unpredicted).mean() > -_WHITE_ENOUGH)

    def whiten(self, templates: Floats) -> Floats:
        """(..., M, K) templates as they appear in whitened data, where they are `order` bins longer."""
        if not self.order:
            return templates
        length = templates.shape[-1]
        atoms = np.zeros((*templates.shape[:-1], length + self.order))
        for lag, taps in enumerate(self.filters.T):
            atoms[..., lag : lag + length] += taps[:, None] * templates
        return atoms

    def pull_back(self, gradient: Floats) -> Floats:
        """The transpose of `whiten`."""
        if not self.order:
            return gradient
        windows = sliding_window_view(gradient, self.order + 1, axis=-1)
        return np.asarray(np.einsum("...mkp,mp->...mk", windows, self.filters))


def power_gain(filters: Floats, frequency: Floats) -> Floats:
    """|A(f)|² for each channel. The noise spectrum is the whitened variance over this."""
    phases = np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[1]), frequency))
    return np.asarray(np.abs(filters @ phases) ** 2)


def estimate_colour(residual: Floats, weights: NDArray[Any], most_order: int) -> Colour:
    """Least squares on the stretches with no gap, with each channel's order chosen by BIC."""
    fits = [_autoregression(row, seen, most_order) for row, seen in zip(residual, weights, strict=True)]
    filters = np.zeros((len(fits), max(len(taps) for taps, _, _ in fits)))
    for row, (taps, _, _) in zip(filters, fits, strict=True):
        row[: len(taps)] = taps
    return Colour(filters, np.array([fit[1] for fit in fits]), np.array([fit[2] for fit in fits]))


def _autoregression(residual: Floats, weights: NDArray[Any], order: int) -> tuple[Floats, float, float]:
    ends = np.arange(order, len(residual), max(1, len(residual) // _MOST_ROWS) | 1)
    ends = ends[weights[ends] > 0]
    history = sliding_window_view(weights, order + 1)[ends - order, ::-1] > 0
    unbroken = np.where(history.all(axis=1), order, history.argmin(axis=1) - 1)
    # Whitening loses `order` samples after each gap, so many gaps call for a low order.
    order = min(int(np.quantile(unbroken, 0.25)), len(ends) // 20) if len(ends) else 0
    ends = ends[unbroken >= order]
    rows = sliding_window_view(residual, order + 1)[ends - order, ::-1]
    if not order or not (variance := float(np.mean(rows[:, 0] ** 2))) > 1e-20:
        return np.ones(1), 1.0, 0.0
    covariance = rows.T @ rows / len(rows) + _FLOOR * variance * np.eye(order + 1)
    factor = np.linalg.cholesky(np.roll(covariance, (-1, -1), axis=(0, 1)))
    left = covariance[0, 0] - np.concatenate([[0], np.cumsum(factor[-1, :-1] ** 2)])
    best = int(np.argmin(len(rows) * np.log(left) + np.log(len(rows)) * np.arange(order + 1)))
    taps = np.concatenate([[1], -np.linalg.solve(factor[:best, :best].T, factor[-1, :best])])
    return taps, float(left[best] / left[0]), float(_FLOOR * variance * taps @ taps)
