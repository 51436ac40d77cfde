"""The fit: coding and dictionary updates in turn."""

import math
import threading
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..recording import Recording, as_recording
from ..settings import Settings, merged
from . import nuisance
from .coding import cap_of, code, introduce, withdraw
from .dictionary import update
from .mixture import Mixtures
from .problem import Problem, pose
from .progress import Progress
from .result import Fit
from .search import EVIDENCE_NEEDED, refine
from .seeds import event_seeds, window_seeds
from .snapshot import fit_of
from .start import start_for
from .state import State
from .threads import solving
from .window import recentre

_RECENTRE_AT = (3, 8)
_RETUNE_AT = (1, 2, 3, 5, 8, 12, 20)
_RESEED_AT = (2, 4)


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
            mixtures.choosing = len(run.objective) <= _RECENTRE_AT[0]
            run.iterate()
        result = run.result()
    orders = ", ".join(map(str, mixtures.orders())) or "none"
    return replace(result, notes=(*result.notes, f"Gaussian bumps chosen by AIC: {orders}."))


class _Run:
    def __init__(self, recording: Recording, settings: Settings, mixtures: Mixtures | None = None) -> None:
        self.mixtures = mixtures
        self.recording, self.problem = recording, pose(recording, settings)
        self.start = start = start_for(recording, self.problem)
        self.coloured, self.converged = start.coloured, False
        self.objective: list[float] = []
        self.state = state = State.empty(self.problem)
        nuisance.begin(state, coloured=self.coloured)
        state.templates, state.active = start.templates.copy(), start.active.copy()
        # A number of events was asked for, so there must be a template to give them to.
        state.active[0] |= bool(cap_of(state))
        code(state)
        if self.problem.init is not None:
            _drop_unsupported(state)

    @property
    def is_over(self) -> bool:
        return self.converged or len(self.objective) >= self.problem.settings.max_iter

    def iterate(self) -> None:
        state, iteration = self.state, len(self.objective) + 1
        if iteration in _RESEED_AT and self.problem.init is not None:
            _reseed(state, iteration)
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


def _drop_unsupported(state: State) -> None:
    """Under automatic sparsity, a template needs one event that noise would give nowhere in the data."""
    if cap_of(state) is not None or state.problem.onsets is not None:
        return
    for index in np.flatnonzero(state.active):
        events = state.codes.events
        best = events["gain"][events["template"] == index].max(initial=0)
        if best < math.log(state.n_onsets * len(state.active)) + 1:
            withdraw(state, int(index))


def _reseed(state: State, iteration: int) -> None:
    """Give each of the user's templates that found no event another try, from what the rest leave."""
    idle = np.bincount(state.codes.events["template"], minlength=len(state.active)) == 0
    if not idle.any() or state.problem.onsets is not None:
        return
    rng = np.random.default_rng([state.problem.settings.seed, iteration])
    find = event_seeds if iteration == _RESEED_AT[-1] else window_seeds
    for index, seed in zip(np.flatnonzero(idle), find(state, int(idle.sum()), rng), strict=False):
        plain, rival = state.branch(), state.branch()
        introduce(rival, int(index), seed)
        # Hard events have no prior to pay, so each is charged for its place.
        gain = refine(plain, 3).free_energy - refine(rival, 3).free_energy
        extra = 0 if state.problem.is_soft else (rival.codes.events["template"] == index).sum()
        if gain > EVIDENCE_NEEDED + extra * math.log(state.problem.data.n_bins):
            vars(state).update(vars(rival))
