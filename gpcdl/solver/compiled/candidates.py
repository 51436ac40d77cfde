"""The pursuit's scoreboard: what each template would gain at each onset of one tile."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Singles
from ...model.envelope import extent_of
from .arithmetic import correlate, correlate_pair, fill, log, overlaps
from .families import response
from .grid import Dictionary, Grid
from .jit import inline

_BLOCK = 64
# A Gaussian event with less of its energy in view than this has no usable amplitude.
_LEAST_SEEN = 0.05
_LONGEST_WHOLE = 128
_FAINT_END = 0.005


class Filters(NamedTuple):
    """Shapes times each channel's precision, their squares, and `gram[c, d]`: d's score at each lag from c.

    `skew` is the third cumulant of a template's score over the second, at the baseline. The lags outside
    `first` to `stop` are 0.
    """

    taps: Singles
    squares: Singles
    gram: Singles
    skew: Floats
    first: int
    stop: int


class Board(NamedTuple):
    """(C, onsets) arrays. `best` is the largest `log_ratio` in each block. The rest is work space."""

    score: Singles
    information: Singles
    is_open: Singles
    log_ratio: Singles
    best: NDArray[np.int32]
    eta: Floats
    residual: Singles
    curvature: Singles


def new_board(n_templates: int, n_channels: int, width: int, length: int) -> Board:
    n_blocks = width // _BLOCK + 1
    scores, information, is_open, log_ratio = np.zeros((4, n_templates, n_blocks * _BLOCK), np.float32)
    residual, curvature = np.zeros((2, n_blocks * _BLOCK + length), np.float32)
    best = np.zeros((n_templates, n_blocks), np.int32)
    eta = np.empty((n_channels, width + length))
    return Board(scores, information, is_open, log_ratio, best, eta, residual, curvature)


def filters_for(grid: Grid, dictionary: Dictionary, *, exact: bool) -> Filters:
    """Unless they must be `exact`, they leave out faint ends: they only rank what is then fitted in full."""
    shapes = dictionary.shapes
    weighted = shapes * grid.precision[:, None]
    first, stop = 0, shapes.shape[-1]
    if not exact and grid.is_quadratic and stop > _LONGEST_WHOLE:
        used = (shapes * np.sqrt(grid.precision)[:, None])[dictionary.active]
        extents = np.array([extent_of(shape, _FAINT_END) for shape in used])
        first, stop = int(extents.min()), int(extents.max()) + 1
        weighted[..., :first] = weighted[..., stop:] = 0
    squares = weighted * shapes
    skew = np.zeros(len(shapes))
    if grid.is_quadratic:
        gram = overlaps(shapes, weighted)
    else:
        gram = np.zeros((0, 0, 0))
        # The second and third cumulants of one draw's score, at the baseline.
        odds = np.exp(grid.level)
        second = np.array(
            [response(grid.row, 0.0, *pair)[2] for pair in zip(grid.level, grid.excess, strict=True)]
        )
        third = (
            second
            * (1 + (2 * grid.excess - grid.saturation) * odds)
            / (1 + (grid.excess + grid.saturation) * odds)
        )
        skew = (squares * shapes).sum(axis=2) @ third / (squares.sum(axis=2) @ second + 1e-300)
    return Filters(
        weighted.astype(np.float32), squares.astype(np.float32), gram.astype(np.float32), skew, first, stop
    )


@inline
def score(
    grid: Grid,
    dictionary: Dictionary,
    filters: Filters,
    board: Board,
    start: int,
    low: int,
    high: int,
    is_regular: bool,
) -> None:
    """The slope and curvature of the log-likelihood in the amplitude, for onsets `low` to `high`."""
    n_templates, n_channels, length = filters.taps.shape
    family = grid.row
    residual = board.residual
    curvature = board.curvature
    for c in range(n_templates):
        energy = 0.0
        for m in range(n_channels):
            for square in filters.squares[c, m]:
                energy += square
        fill(board.score[c, low : len(board.score[c]) if is_regular else high], 0.0)
        fill(board.information[c, low:high], energy * grid.weights[0, start] if is_regular else 0.0)
    for m in range(n_channels):
        y = grid.values[m, start + low :]
        w = grid.weights[m, start + low :]
        eta = board.eta[m, low:]
        if grid.is_quadratic:
            for t in range(high - low + length - 1):
                residual[t] = w[t] * (y[t] - eta[t])
                curvature[t] = w[t]
        else:
            for t in range(high - low + length - 1):
                _, slope, variance = response(family, y[t], eta[t], grid.excess[m])
                residual[t] = w[t] * slope
                curvature[t] = w[t] * variance + 1e-12
        # Whole vectors are faster than a ragged end, and the board has room for them.
        stop = -(-high // _BLOCK) * _BLOCK if is_regular else high
        _correlate_all(residual, filters.taps, m, filters.first, filters.stop, board.score, low, stop)
        if not is_regular:
            _correlate_all(
                curvature, filters.squares, m, filters.first, filters.stop, board.information, low, stop
            )
    if grid.is_quadratic and not is_regular:
        for c in range(n_templates):
            least = _LEAST_SEEN * filters.gram[c, c, length - 1]
            information = board.information[c, low:high]
            is_open = board.is_open[c, low:high]
            for t in range(high - low):
                is_open[t] *= information[t] >= least


@inline
def _correlate_all(
    signal: Singles, taps: Singles, m: int, first: int, stop: int, out: Singles, low: int, high: int
) -> None:
    signal = signal[first:]
    for c in range(0, len(taps) - 1, 2):
        one, other = taps[c, m, first:stop], taps[c + 1, m, first:stop]
        correlate_pair(signal, one, other, out[c, low:high], out[c + 1, low:high])
    if len(taps) % 2:
        correlate(signal, taps[-1, m, first:stop], out[-1, low:high])


@inline
def subtract(filters: Filters, board: Board, template: int, at: int, amplitude: float, width: int) -> None:
    """Update the scores for an event added to evenly weighted Gaussian data."""
    length = filters.taps.shape[2]
    size = np.float32(amplitude)
    low = max(at - length + 1, 0)
    high = min(at + length, width)
    for c in range(len(board.score)):
        scores = board.score[c, low:high]
        overlap = filters.gram[template, c, low - at + length - 1 :]
        for t in range(high - low):
            scores[t] -= size * overlap[t]


@inline
def close(board: Board, template: int, at: int, radius: int, width: int) -> None:
    """Rule out the onsets that are less than `radius` from `at`."""
    fill(board.is_open[template, max(at - radius + 1, 0) : max(min(at + radius, width), 0)], 0.0)


@inline
def rank(
    dictionary: Dictionary,
    filters: Filters,
    board: Board,
    threshold: Floats,
    screen: float,
    low: int,
    high: int,
    width: int,
) -> None:
    """Refresh the gains, and the best of each block, for onsets `low` to `high`."""
    first = max(low, 0) // _BLOCK
    last = (min(high, width) - 1) // _BLOCK + 1
    # Onsets beyond `width` are closed, so whole blocks can be ranked.
    low = first * _BLOCK
    high = last * _BLOCK
    zero = np.float32(0)
    half = np.float32(0.5)
    tiny = np.float32(1e-20)
    lowest = zero if dictionary.positive else np.float32(-1e30)
    for c in range(len(board.score)):
        scores = board.score[c, low:high]
        information = board.information[c, low:high]
        is_open = board.is_open[c, low:high]
        log_ratio = board.log_ratio[c, low:high]
        least = np.float32(screen * threshold[c])
        skew = filters.skew[c]
        for t in range(high - low):
            slope = max(scores[t], lowest) * is_open[t]
            value = half * slope * slope / (information[t] + tiny)
            log_ratio[t] = value if value > least else zero
        if skew != 0:
            # The quadratic gain overrates spikes in a quiet stretch. This is exact for a Poisson boxcar.
            for t in range(high - low):
                x = max(scores[t] * skew / (information[t] + 1e-20), 1e-3)
                value = log_ratio[t] * 2 * ((1 + x) * log(1 + x) - x) / (x * x)
                log_ratio[t] = value if value > least else zero
        # Non-negative floats sort as their bits do, and the maximum of integers is vectorised.
        bits = board.log_ratio[c].view(np.int32)
        for block in range(first, last):
            row = bits[block * _BLOCK :]
            best = np.int32(0)
            for t in range(_BLOCK):
                best = max(best, row[t])
            board.best[c, block] = best


@inline
def best_candidate(board: Board, width: int) -> tuple[int, int]:
    """The template and onset that gain most, or −1 when none is above its threshold."""
    template = -1
    at = 0
    best = 0
    for c in range(len(board.best)):
        for block in range((width - 1) // _BLOCK + 1):
            if board.best[c, block] > best:
                template = c
                at = block * _BLOCK
                best = board.best[c, block]
    if template >= 0:
        bits = board.log_ratio[template].view(np.int32)
        while bits[at] != best:
            at += 1
    return template, at
