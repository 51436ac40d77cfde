"""The shapes that one event may take: its template, shifted, stretched and bent a little."""

import numpy as np

from ..core.arrays import Floats
from .kinetics import lobe_around

# These spreads are wide on purpose: they only keep a faint or crowded event from taking an absurd shape.
_SIZE_SD = 0.5
_LOG_STRETCH_SD = 0.35
_SHIFT_IN_RISES = 0.3
_BEND_SD = 0.05
_DRAWS = 400


def lead_in(length: int) -> int:
    """How many bins before its template's window an event's own waveform begins."""
    return length // 4 + 2


def extended(template: Floats) -> Floats:
    """`template` in a longer window, where a slower event has room. Its ends die away as they were doing."""
    length, lag = len(template), int(np.abs(template).argmax())
    before = _continuation(template[lag::-1], lead_in(length))
    return np.concatenate([before[::-1], template, _continuation(template[lag:], 2 * length)])


def _continuation(flank: Floats, count: int) -> Floats:
    if len(flank) < 2 or not flank[0]:
        return np.zeros(count)
    ratio = min(abs(flank[-1] / flank[0]), 0.3) ** (1 / (len(flank) - 1))
    return np.asarray(flank[-1] * ratio ** np.arange(1, count + 1))


def departures_of(shape: Floats, lag: int, rank: int) -> Floats:
    """(rank, L): the main ways in which an event departs from `shape`, whose peak is at `lag`.

    An event is amplitude × (shape + z @ departures), where z is standard normal before the data are seen.
    """
    rng = np.random.default_rng(0)
    lags = np.arange(len(shape))
    lobe = lobe_around(shape, lag)
    shifts = rng.normal(0, max(0.4, _SHIFT_IN_RISES * (lag - lobe.start - 1)), (_DRAWS, 1))
    rises, decays = np.exp(rng.normal(0, _LOG_STRETCH_SD, (2, _DRAWS, 1)))
    from_peak = lags - lag - shifts
    warped = np.interp(lag + from_peak / np.where(from_peak < 0, rises, decays), lags, shape, 0, 0)
    periods = (lobe.stop - lobe.start) * np.exp(rng.normal(0.5, 0.7, (_DRAWS, 1)))
    bends = _BEND_SD * np.sqrt(2) * np.cos(2 * np.pi * (lags / periods + rng.random((_DRAWS, 1))))
    draws = (warped * (1 + bends) - shape) / np.sqrt(_DRAWS)
    rows = np.vstack([_SIZE_SD * shape, draws])
    strongest = np.linalg.eigh(rows @ rows.T).eigenvectors[:, : -rank - 1 : -1]
    return np.asarray(strongest.T @ rows)
