"""A template is found only up to a shift, so shapes are lined up before they are drawn together."""

import numpy as np

from ..core.arrays import Floats

_STEPS_IN_A_BIN = 8


def best_match(shape: Floats, templates: Floats) -> tuple[int, float]:
    """Which of `templates` is most like `shape`, and how many bins later `shape` must come to meet it.

    >>> bump = np.exp(-0.5 * ((np.arange(40) - np.array([[10], [13.5]])) / 3) ** 2)
    >>> best_match(bump[0], bump[1:])
    (0, 3.5)
    """
    size = shape.shape[-1] + templates.shape[-1]
    products = np.fft.rfft(templates, size) * np.fft.rfft(shape, size).conj()
    summed = products.reshape(len(templates), -1, products.shape[-1]).sum(axis=1)
    overlap = np.fft.irfft(summed, size * _STEPS_IN_A_BIN)
    index, step = np.unravel_index(overlap.argmax(), overlap.shape)
    shift = float(step) / _STEPS_IN_A_BIN
    return int(index), shift if shift < templates.shape[-1] else shift - size


def lined_up_lags(shape: Floats, templates: Floats) -> Floats:
    """The lags, in bins, at which to draw `shape` so that it meets the template most like it."""
    return np.arange(shape.shape[-1], dtype=float) + best_match(shape, templates)[1]


def by_peak_time(template: Floats) -> list[int]:
    """A (channels, K) template's channels, earliest peak first. Those that take no part come last."""
    size = np.abs(template)
    is_silent = size.max(axis=1) < 0.15 * size.max()
    return [int(row) for row in np.lexsort((np.where(is_silent, 0, size.argmax(axis=1)), is_silent))]


def liveliest_channel(templates: Floats) -> int:
    return int((templates**2).sum(axis=(0, 2)).argmax()) if templates.ndim == 3 else 0


def on_channel(values: Floats, channel: int) -> Floats:
    """Templates or trials themselves, or one channel of those that have several."""
    return values[:, channel] if values.ndim == 3 else values


def moved_onto(template: Floats, shapes: Floats) -> Floats:
    """The one of `shapes` most like `template`, moved into its window, with zeros beyond its own."""
    index, shift = best_match(template, shapes)
    lags = np.arange(template.shape[-1]) + shift
    own = np.arange(shapes.shape[-1])
    rows = [np.interp(lags, own, row, left=0, right=0) for row in np.atleast_2d(shapes[index])]
    return np.reshape(rows, template.shape)
