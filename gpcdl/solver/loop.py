"""The fit: coding and dictionary updates in turn."""

import math
import threading
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.recording import Recording, as_recording
from ..core.settings import Settings, merged
from ..core.threads import solving
from . import nuisance
from .coding import cap_of, code
from .dictionary import update
from .mixture import Mixtures
from .problem import Problem, pose
from .progress import Progress
from .result import Fit
from .snapshot import fit_of
from .start import Start, searched, start_for
from .state import State
from .window import recentre

_RECENTRE_AT = (3, 8)
_RESEED_AT = (4, 8, 16)
_RETUNE_AT = (1, 2, 3, 5, 8, 12, 20)


def fit(
    data: Any,
    settings: Settings | None = None,
    *,
    cancel: threading.Event | None = None,
    progress: bool = False,
    **changes: Any,
) -> Fit:
    """Learn templates and their events from a `Recording` or an array.

    Give settings by name, as a `Settings`, or both. Setting `cancel` from another thread raises `Cancelled`
    within an iteration. `progress` shows a bar on standard error.

    >>> import gpcdl
    >>> fit(gpcdl.simulate().recording, n_templates=2, template_length=50).templates.shape
    (2, 50)
    """
    settings = merged(settings, changes)
    with Progress(settings.max_iter) if progress else nullcontext() as bar, solving(cancel):
        run = _Run(as_recording(data), settings)
        while not run.is_over:
            run.iterate()
            if bar is not None:
                bar.advance(len(run.state.codes.events))
        return run.result()


def steps(
    data: Any, settings: Settings | None = None, *, cancel: threading.Event | None = None, **changes: Any
) -> Iterator[Fit]:
    """Like `fit`, but yield a `Fit` after each iteration. The last is what `fit` returns."""
    return _steps(as_recording(data), merged(settings, changes), cancel)


def _steps(recording: Recording, settings: Settings, cancel: threading.Event | None) -> Iterator[Fit]:
    with solving(cancel):
        run = _Run(recording, settings)
    while not run.is_over:
        with solving(cancel):
            run.iterate()
            result = run.result()
        yield result


def fit_mixture(recording: Recording, settings: Settings, cancel: threading.Event | None) -> Fit:
    """Like `fit`, with templates that are sums of Gaussian bumps."""
    mixtures = Mixtures()
    with solving(cancel):
        run = _Run(recording, settings, mixtures)
        while not run.is_over:
            mixtures.choosing = len(run.objective) < _RECENTRE_AT[-1]
            run.iterate()
        result = run.result()
    orders = ", ".join(map(str, mixtures.orders())) or "none"
    return replace(result, notes=(*result.notes, f"Gaussian bumps chosen by AIC: {orders}."))


class _Run:
    def __init__(self, recording: Recording, settings: Settings, mixtures: Mixtures | None = None) -> None:
        self.mixtures = mixtures
        self.recording, self.problem = recording, pose(recording, settings)
        self.converged, self.objective = False, list[float]()
        self._begin(start_for(recording, self.problem))
        self._may_reseed = self.problem.init is not None
        self._reseed()

    def _reseed(self) -> None:
        """Once, search afresh for those of the user's templates that find nothing."""
        if self._may_reseed and _drop_unsupported(self.state):
            self._may_reseed = False
            self._begin(searched(self.problem, self.state.templates, self.state.active))

    def _begin(self, start: Start) -> None:
        self.start, self.coloured = start, start.coloured
        self.state = state = State.empty(self.problem)
        nuisance.begin(state, coloured=start.coloured)
        state.templates, state.active = start.templates.copy(), start.active.copy()
        # A number of events was asked for, so there must be a template to give them to.
        state.active[0] |= bool(cap_of(state)) and not state.active.any()
        code(state)

    @property
    def is_over(self) -> bool:
        return self.converged or len(self.objective) >= self.problem.settings.max_iter

    def iterate(self) -> None:
        iteration = len(self.objective) + 1
        if iteration in _RESEED_AT:
            self._reseed()
        state = self.state
        has_moved = iteration in _RECENTRE_AT and recentre(state, centre=False)
        before = state.templates
        vary = self.start.events_vary and iteration <= 2
        nuisance.refresh(state, coloured=self.coloured, tune=iteration in _RETUNE_AT, events_vary=vary)
        update(state, parametric=self.mixtures)
        code(state)
        self.objective.append(state.loss + float(state.penalty[state.active].sum()))
        tol = self.problem.settings.tol
        is_still = tol > 0 and _change(before, state.templates, self.problem) < tol
        self.converged = is_still and not has_moved and iteration > _RECENTRE_AT[0]

    def result(self) -> Fit:
        return fit_of(self.recording, self.state, self.objective, self.converged, self.coloured)


def _change(before: Floats, after: Floats, problem: Problem) -> float:
    """How far the templates moved. Sliding along the lags is no change, unless the onsets are known."""
    change = after - before
    if problem.onsets is None:
        slide = np.gradient(after, axis=-1)
        along = (change * slide).sum(axis=(1, 2)) / ((slide**2).sum(axis=(1, 2)) + 1e-12)
        change -= np.clip(along, -0.05, 0.05)[:, None, None] * slide
    return float(np.linalg.norm(change, axis=(1, 2)).max())


def _drop_unsupported(state: State) -> bool:
    """Mark the templates with no event as unused, and return whether there are any.

    Under automatic sparsity, one of the events must be more than noise would give anywhere in the data.
    """
    if state.problem.onsets is not None:
        return False
    events, is_capped = state.codes.events, cap_of(state) is not None
    least = 0.0 if is_capped else math.log(state.n_onsets * len(state.active)) + 1
    state.active = np.bincount(events["template"][events["gain"] > least], minlength=len(state.active)) > 0
    return not state.active.all()
