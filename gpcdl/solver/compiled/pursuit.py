"""Convolutional orthogonal matching pursuit, for every likelihood.

Trials are cut into tiles that fit the cache. Each is pursued on its own copy of η, with a margin whose events
are left to its neighbour. Candidates are ranked in single precision, and then fitted exactly.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Records
from ...core.threads import run_pieces, spans
from .amplitudes import best_amplitude, settle
from .arithmetic import add_shape, fill
from .candidates import Board, Filters, best_candidate, close, filters_for, new_board, rank, score, subtract
from .codes import EVENT, PIECE
from .grid import Dictionary, Grid
from .jit import ZERO, compiled, inline

TILE = 4096
# The ranking of spike events is approximate, so candidates this far below the threshold are still fitted.
_SCREEN = 0.7


class Quota(NamedTuple):
    """An event must gain `threshold` (J, C) nats, and a trial has at most `limit` (J,) events.

    Those of one template that are found together are at least `spacing` (C,) bins apart.
    """

    threshold: Floats
    limit: Ints
    spacing: Ints


def pursue(
    grid: Grid, dictionary: Dictionary, quota: Quota, known: Records, reach: int, *, exact: bool
) -> Records:
    """The events that `grid.eta` lacks, in order of onset. `known` are those it holds; it is not changed.

    `reach` is how far a doubtful known event may move, and so how much ground it claims. Onsets need
    not be `exact` if a sweep will time them.
    """
    shapes: Floats = dictionary.shapes
    tiles = _tiles(len(quota.limit), grid.stride, grid.first, grid.last, shapes.shape[-1])
    filters = filters_for(grid, dictionary, exact=exact)
    cost = (grid.last - grid.first + 1) * len(quota.limit) / len(tiles) * (shapes.size / 10 + 5)

    def work(span: tuple[int, int]) -> Records:
        part = tiles[slice(*span)]
        width = int((part[:, 2] - part[:, 1]).max())
        board = new_board(len(shapes), shapes.shape[1], width, shapes.shape[-1])
        found: Records = _pursue_tiles(grid, dictionary, filters, quota, part, known, reach, board)
        return found

    parts = run_pieces(work, spans(len(tiles), max(1, int(2 * PIECE / cost))))
    found = parts[0] if len(parts) == 1 else np.concatenate(parts)
    if len(tiles) == len(quota.limit):
        return found
    return strongest(found[_spaced(found, quota.spacing)], quota.limit)


def strongest(events: Records, limit: Ints) -> Records:
    """At most `limit[j]` events of trial j."""
    return events.compress(rank_in_trial(events) < limit[events["trial"]])


def rank_in_trial(events: Records) -> Ints:
    """0 for the event that gains most in its trial, 1 for the next, and so on."""
    order = np.lexsort((-events["log_ratio"], events["trial"]))
    trials = events["trial"][order]
    ranks = np.empty(len(events), np.int64)
    ranks[order] = np.arange(len(events)) - np.searchsorted(trials, trials)
    return ranks


def _spaced(events: Records, gap: Ints) -> Bools:
    """Two tiles can each claim the event on their border."""
    keep = np.ones(len(events), bool)
    for template, least in enumerate(gap):
        own = np.flatnonzero(events["template"] == template)
        keep[own[1:]] = (np.diff(events["onset"][own]) >= least) | (np.diff(events["trial"][own]) > 0)
    return keep


@lru_cache(maxsize=16)
def _tiles(n_trials: int, stride: int, first: int, last: int, length: int) -> Ints:
    """Rows of: trial, the range of onsets to search, and the range to keep."""
    kept = np.array(spans(last + 1 - first, max(TILE, 24 * length))) + first
    searched = np.clip(kept + np.array([-2, 2]) * length, first, last + 1)
    trials = np.repeat(np.arange(n_trials), len(kept))[:, None]
    return np.hstack([trials, np.tile(np.hstack([searched, kept]), (n_trials, 1)) + stride * trials])


@compiled
def _pursue_tiles(
    grid: Grid,
    dictionary: Dictionary,
    filters: Filters,
    quota: Quota,
    tiles: Ints,
    known: Records,
    reach: int,
    board: Board,
) -> Records:
    found = np.empty(16 * len(tiles), EVENT)
    count = 0
    picked = np.empty(board.score.shape[1], EVENT)
    before = np.empty(board.score.shape[1])
    for tile in tiles:
        trial = tile[0]
        start = tile[1]
        stop = tile[2]
        if quota.limit[trial] <= 0:
            continue
        is_regular = _set_up(grid, dictionary, filters, board, start, stop)
        _close_known(dictionary, board, known, trial, start, stop, reach)
        # Margins may use up picks, so a tile that has them is limited later, with its whole trial.
        limit = quota.limit[trial] * (1 if start == tile[3] and stop == tile[4] else 2)
        floor = quota.threshold[trial]
        n_picked = _pursue(
            grid,
            dictionary,
            filters,
            board,
            floor,
            quota.spacing,
            picked[:limit],
            before,
            start,
            stop,
            is_regular,
        )
        if count + n_picked > len(found):
            larger = np.empty(2 * (count + n_picked), EVENT)
            for index in range(count):
                larger[index] = found[index]
            found = larger
        for event in picked[:n_picked]:
            if tile[3] <= event.onset < tile[4] and event.amplitude != 0:
                event.trial = trial
                event.count = 0
                event.probability = 1.0
                event.cost = 0.0
                event.toll = 0.0
                fill(event.deviation, 0.0)
                found[count] = event
                count += 1
    return found[:count]


@inline
def _set_up(
    grid: Grid, dictionary: Dictionary, filters: Filters, board: Board, start: int, stop: int
) -> bool:
    """Score every candidate. Return whether the data are Gaussian with equal weights throughout."""
    width = stop - start + dictionary.shapes.shape[2] - 1
    uneven = 0
    for m in range(len(grid.eta)):
        own = board.eta[m]
        source = grid.eta[m, start:]
        w = grid.weights[m, start:]
        usual = grid.weights[0, start]
        for t in range(width):
            own[t] = source[t]
            uneven += w[t] != usual
    is_regular = grid.is_quadratic and uneven == 0
    for template in range(len(dictionary.shapes)):
        fill(board.is_open[template, : stop - start], 1.0 if dictionary.active[template] else 0.0)
        fill(board.is_open[template, stop - start :], 0.0)
    score(grid, dictionary, filters, board, start, ZERO, stop - start, is_regular)
    return bool(is_regular)


@inline
def _close_known(
    dictionary: Dictionary, board: Board, known: Records, trial: int, start: int, stop: int, reach: int
) -> None:
    farthest = reach
    low = 0
    high = len(known)
    for gap in dictionary.gap:
        farthest = max(farthest, gap)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if known[middle].onset < start - farthest else (low, middle)
    for event in known[low:]:
        if event.onset >= stop + farthest:
            break
        for template in range(len(dictionary.shapes)):
            radius = dictionary.gap[template] if template == event.template else 0
            radius = max(radius, reach) if event.probability < 0.9 else radius
            if event.trial == trial:
                close(board, template, event.onset - start, radius, stop - start)


@inline
def _pursue(
    grid: Grid,
    dictionary: Dictionary,
    filters: Filters,
    board: Board,
    threshold: Floats,
    spacing: Ints,
    picked: Records,
    before: Floats,
    start: int,
    stop: int,
    is_regular: bool,
) -> int:
    """Fill `picked`, in order of onset, and return how many there are."""
    width = stop - start
    length = dictionary.shapes.shape[2]
    count = 0
    screen = 1.0 if grid.is_quadratic else _SCREEN
    rank(dictionary, filters, board, threshold, screen, ZERO, width, width)
    while count < len(picked):
        template, candidate = best_candidate(board, width)
        if template < 0:
            break
        at, amplitude, log_ratio = _climb(grid, dictionary, board, template, candidate, start, width)
        if log_ratio <= threshold[template]:
            radius = abs(at - candidate) + 2
            close(board, template, candidate, radius, width)
            rank(dictionary, filters, board, threshold, screen, candidate - radius, candidate + radius, width)
            continue

        place = count
        while place and picked[place - 1].onset > start + at:
            picked[place] = picked[place - 1]
            place -= 1
        count += 1
        event = picked[place]
        event.onset = start + at
        event.template = template
        event.amplitude = amplitude
        event.log_ratio = log_ratio
        add_shape(board.eta, at, dictionary.shapes[template], amplitude)

        # The orthogonal step: refit the amplitudes that the new event overlaps.
        low = place
        high = place + 1
        while low and event.onset - picked[low - 1].onset < length:
            low -= 1
        while high < count and picked[high].onset - event.onset < length:
            high += 1
        for index in range(low, high):
            before[index] = 0.0 if index == place else picked[index].amplitude
        if high - low > 1:
            settle(grid, board.eta, start, dictionary, picked[low:high], 1e-2)

        first = max(picked[low].onset - start - length + 1, 0)
        last = min(picked[high - 1].onset - start + length, width)
        if is_regular:
            for index in range(low, high):
                other = picked[index]
                change = (other.amplitude - before[index]) * grid.weights[0, start]
                subtract(filters, board, other.template, other.onset - start, change, width)
        else:
            score(grid, dictionary, filters, board, start, first, last, is_regular)
        gap = spacing[template]
        close(board, template, at, gap, width)
        rank(dictionary, filters, board, threshold, screen, min(first, at - gap), max(last, at + gap), width)
    return count


@inline
def _climb(
    grid: Grid, dictionary: Dictionary, board: Board, template: int, at: int, start: int, width: int
) -> tuple[int, float, float]:
    """Fit a candidate exactly. For spikes, whose ranking is approximate, walk on to the best onset nearby."""
    amplitude, log_ratio = best_amplitude(grid, board.eta, start, dictionary, template, start + at, 0.0)
    if not grid.is_quadratic:
        ranked = at
        for step in (1, -1):
            while (
                0 <= at + step < width and board.is_open[template, at + step] and (step == 1 or at <= ranked)
            ):
                size, better = best_amplitude(
                    grid, board.eta, start, dictionary, template, start + at + step, 0.0
                )
                if better <= log_ratio:
                    break
                at = at + step
                amplitude = size
                log_ratio = better
    return at, amplitude, log_ratio
