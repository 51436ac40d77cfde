"""The pursuit's scoreboard: what each template would gain at each onset of one tile."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..model.likelihoods import GAUSSIAN, POISSON
from .amplitudes import Atoms
from .compiled import Grid, correlate, correlate_pair, fill, inline, kernel, log, response

_BLOCK = 64
# A Gaussian event with less of its energy in view than this has no usable amplitude.
_LEAST_SEEN = 0.05


class Filters(NamedTuple):
    """Atoms times each channel's precision, their squares, and `gram[c, d]`: d's score at each lag from c.

    `skew` is the third cumulant of an atom's score over the second, at the baseline.
    """

    taps: Any
    squares: Any
    gram: Any
    skew: Any


class Board(NamedTuple):
    """(C, onsets) arrays. `best` is the largest `gain` in each block, and the rest is work space."""

    score: Any
    information: Any
    is_open: Any
    gain: Any
    best: Any
    eta: Any
    residual: Any
    curvature: Any


def new_board(n_templates: int, n_channels: int, width: int, length: int) -> Board:
    n_blocks = width // _BLOCK + 1
    scores, information, is_open, gain = np.zeros((4, n_templates, n_blocks * _BLOCK), np.float32)
    residual, curvature = np.zeros((2, n_blocks * _BLOCK + length), np.float32)
    best, eta = np.zeros((n_templates, n_blocks), np.int32), np.empty((n_channels, width + length))
    return Board(scores, information, is_open, gain, best, eta, residual, curvature)


def filters_for(grid: Grid, shapes: Floats) -> Filters:
    weighted = shapes * grid.precision[:, None]
    squares, skew = weighted * shapes, np.zeros(len(shapes))
    if grid.family == GAUSSIAN:
        gram = overlaps(shapes, weighted)
    else:
        gram, mean = np.zeros((0, 0, 0)), np.exp(grid.level)
        second = mean if grid.family == POISSON else mean / (1 + mean) ** 2
        third = second if grid.family == POISSON else second * (1 - mean) / (1 + mean)
        skew = (squares * shapes).sum(axis=2) @ third / (squares.sum(axis=2) @ second + 1e-300)
    return Filters(weighted.astype(np.float32), squares.astype(np.float32), gram.astype(np.float32), skew)


@kernel
def overlaps(first: Any, second: Any) -> Any:
    """[c, d, K − 1 + lag] is the inner product of `first[c]` with `second[d]` placed `lag` bins later."""
    count, n_channels, length = first.shape
    result, padded = np.zeros((count, count, 2 * length - 1)), np.zeros(3 * length)
    for c in range(count):
        for m in range(n_channels):
            for k in range(length):
                padded[length - 1 + k] = first[c, m, k]
            for d in range(count):
                correlate(padded, second[d, m], result[c, d])
    return result


@inline
def score(
    grid: Grid,
    atoms: Atoms,
    filters: Filters,
    board: Board,
    start: int,
    low: int,
    high: int,
    is_regular: bool,
) -> None:
    """The slope and curvature of the log-likelihood in the amplitude, for onsets `low` to `high`."""
    n_templates, n_channels, length = filters.taps.shape
    family, residual, curvature = grid.family, board.residual, board.curvature
    for c in range(n_templates):
        energy = 0.0
        for m in range(n_channels):
            for square in filters.squares[c, m]:
                energy += square
        fill(board.score[c, low : len(board.score[c]) if is_regular else high], 0.0)
        fill(board.information[c, low:high], energy * grid.weights[0, start] if is_regular else 0.0)
    for m in range(n_channels):
        y, w, eta = grid.values[m, start + low :], grid.weights[m, start + low :], board.eta[m, low:]
        if family == GAUSSIAN:
            for t in range(high - low + length - 1):
                residual[t], curvature[t] = w[t] * (y[t] - eta[t]), w[t]
        else:
            for t in range(high - low + length - 1):
                _, slope, variance = response(family, y[t], eta[t])
                residual[t], curvature[t] = w[t] * slope, w[t] * variance + 1e-12
        # Whole vectors are faster than a ragged end, and the board has room for them.
        stop = -(-high // _BLOCK) * _BLOCK if is_regular else high
        _correlate_all(residual, filters.taps, m, board.score, low, stop)
        if not is_regular:
            _correlate_all(curvature, filters.squares, m, board.information, low, stop)
    if family == GAUSSIAN and not is_regular:
        for c in range(n_templates):
            least = _LEAST_SEEN * filters.gram[c, c, length - 1]
            information, is_open = board.information[c, low:high], board.is_open[c, low:high]
            for t in range(high - low):
                is_open[t] *= information[t] >= least


@inline
def _correlate_all(signal: Any, taps: Any, m: int, out: Any, low: int, high: int) -> None:
    for c in range(0, len(taps) - 1, 2):
        correlate_pair(signal, taps[c, m], taps[c + 1, m], out[c, low:high], out[c + 1, low:high])
    if len(taps) % 2:
        correlate(signal, taps[-1, m], out[-1, low:high])


@inline
def subtract(filters: Filters, board: Board, template: int, at: int, amplitude: float, width: int) -> None:
    """Update the scores for an event added to evenly weighted Gaussian data."""
    length, size = filters.taps.shape[2], np.float32(amplitude)
    low, high = max(at - length + 1, 0), min(at + length, width)
    for c in range(len(board.score)):
        scores, overlap = board.score[c, low:high], filters.gram[template, c, low - at + length - 1 :]
        for t in range(high - low):
            scores[t] -= size * overlap[t]


@inline
def close(board: Board, template: int, at: int, radius: int, width: int) -> None:
    """Rule out the onsets that are less than `radius` from `at`."""
    fill(board.is_open[template, max(at - radius + 1, 0) : max(min(at + radius, width), 0)], 0.0)


@inline
def rank(
    atoms: Atoms,
    filters: Filters,
    board: Board,
    threshold: Any,
    screen: float,
    low: int,
    high: int,
    width: int,
) -> None:
    """Refresh the gains, and the best of each block, for onsets `low` to `high`."""
    first, last = max(low, 0) // _BLOCK, (min(high, width) - 1) // _BLOCK + 1
    # Onsets beyond `width` are closed, so whole blocks can be ranked.
    low, high = first * _BLOCK, last * _BLOCK
    zero, half, tiny = np.float32(0), np.float32(0.5), np.float32(1e-20)
    lowest = zero if atoms.positive else np.float32(-1e30)
    for c in range(len(board.score)):
        scores, information = board.score[c, low:high], board.information[c, low:high]
        is_open, gain = board.is_open[c, low:high], board.gain[c, low:high]
        least, skew = np.float32(screen * threshold[c]), filters.skew[c]
        for t in range(high - low):
            slope = max(scores[t], lowest) * is_open[t]
            value = half * slope * slope / (information[t] + tiny)
            gain[t] = value if value > least else zero
        if skew != 0:
            # The quadratic gain overrates spikes in a quiet stretch. This is exact for a Poisson boxcar.
            for t in range(high - low):
                x = max(scores[t] * skew / (information[t] + 1e-20), 1e-3)
                value = gain[t] * 2 * ((1 + x) * log(1 + x) - x) / (x * x)
                gain[t] = value if value > least else zero
        # Non-negative floats sort as their bits do, and the maximum of integers is vectorised.
        bits = board.gain[c].view(np.int32)
        for block in range(first, last):
            row, best = bits[block * _BLOCK :], np.int32(0)
            for t in range(_BLOCK):
                best = max(best, row[t])
            board.best[c, block] = best


@inline
def best_candidate(board: Board, width: int) -> tuple[int, int]:
    """The template and onset that gain most, or −1 when none is above its threshold."""
    template, at, best = -1, 0, 0
    for c in range(len(board.best)):
        for block in range((width - 1) // _BLOCK + 1):
            if board.best[c, block] > best:
                template, at, best = c, block * _BLOCK, board.best[c, block]
    if template >= 0:
        bits = board.gain[template].view(np.int32)
        while bits[at] != best:
            at += 1
    return template, at
