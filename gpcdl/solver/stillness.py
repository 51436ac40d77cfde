"""When the templates have stopped moving."""

import numpy as np

from ..core.arrays import Floats
from .state.state import State

REMEMBERED = 6  # iterations
# By then a fit that is going to come to rest has mostly done so.
_JITTER_FROM = 16
_MOST_JITTER = 20  # times `tol`


def is_still(recent: Floats, state: State) -> bool:
    """`recent` holds the templates before each of the last iterations, the oldest first."""
    tol = state.problem.settings.tol
    if not tol:
        return False
    distances = _distances(recent, state.templates, state)
    # A doubtful event may come and go for ever, so returning to a recent place counts as being still.
    if distances.min() < tol:
        return True
    if state.iteration < _JITTER_FROM or len(recent) < REMEMBERED or distances.max() >= _MOST_JITTER * tol:
        return False
    # Among many such events no place recurs. The templates are then no farther for all their steps.
    steps = _distances(recent[:-1], recent[1:], state)
    return bool(distances[0] < 1.5 * np.median(steps))


def _distances(before: Floats, after: Floats, state: State) -> Floats:
    """For the template that moved most. Sliding along the lags is no change, unless the onsets are known."""
    change = after - before
    if state.problem.onsets is None:
        slide = np.gradient(state.templates, axis=-1)
        along = (change * slide).sum(axis=(2, 3)) / ((slide**2).sum(axis=(1, 2)) + 1e-12)
        change -= np.clip(along, -0.05, 0.05)[..., None, None] * slide
    return np.asarray(np.linalg.norm(change, axis=(2, 3)).max(axis=1))
