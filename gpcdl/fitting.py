"""The ways to get a `Fit`: `fit`, `steps` and `load`."""

import os
import threading
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import BinaryIO, Unpack

from .core.data import Data, as_recording
from .core.progress import Progress
from .core.recording import Recording
from .core.setting_values import SettingValues
from .core.settings import Settings, merged, settings_help
from .core.threads import solving
from .model.mixture import Mixtures
from .result import Fit
from .solver.loop import solve
from .solver.report.snapshot import finished_before, solution_of
from .solver.structure import begin
from .storage.saved import load_solution


def fit(
    data: Data,
    settings: Settings | None = None,
    *,
    cancel: threading.Event | None = None,
    progress: bool = False,
    **changes: Unpack[SettingValues],
) -> Fit:
    """Learn templates and their events.

    >>> import gpcdl
    >>> fit(gpcdl.simulate().recording, n_templates=2, template_length=50).templates.shape
    (2, 50)

    data: A `Recording`, or an array of (bins,), (trials, bins) or (trials, channels, bins). NaN means not
        observed.
    settings: A `Settings`. Any that are given by name overrule it.
    cancel: Setting this event from another thread raises `Cancelled` within an iteration.
    progress: Whether to show a bar on standard error.

    The settings, with their defaults. Lengths and times are in bins.

    """
    settings = merged(settings, changes)
    recording = as_recording(data)
    with Progress(settings.max_iter) if progress else nullcontext() as bar, solving(cancel):
        problem, start, choices = begin(recording, settings)
        known = finished_before(recording, problem, settings)
        for last in [known] if known else solve(problem, start):
            if bar is not None:
                bar.advance(len(last.state.codes.events))
        return Fit._of(solution_of(recording, settings, choices, last))


fit.__doc__ = f"{(fit.__doc__ or '').rstrip()}\n\n{settings_help(indent='    ')}\n"


def steps(
    data: Data,
    settings: Settings | None = None,
    *,
    cancel: threading.Event | None = None,
    **changes: Unpack[SettingValues],
) -> Iterator[Fit]:
    """Like `fit`, but yield a `Fit` after each iteration. The last is what `fit` returns."""
    return _steps(as_recording(data), merged(settings, changes), cancel)


def load(file: str | os.PathLike[str] | BinaryIO) -> Fit:
    """Open a fit that `Fit.save` wrote."""
    return Fit._of(load_solution(file))


def fit_mixture(recording: Recording, settings: Settings, cancel: threading.Event | None) -> Fit:
    """Like `fit`, with templates that are sums of Gaussian bumps."""
    mixtures = Mixtures()
    with solving(cancel):
        problem, start, choices = begin(recording, settings)
        *_, last = solve(replace(problem, mixtures=mixtures), start)
        result = Fit._of(solution_of(recording, settings, choices, last))
    orders = ", ".join(map(str, mixtures.orders())) or "none"
    return replace(result, notes=(*result.notes, f"Gaussian bumps chosen by AIC: {orders}."))


def _steps(recording: Recording, settings: Settings, cancel: threading.Event | None) -> Iterator[Fit]:
    with solving(cancel):
        problem, start, choices = begin(recording, settings)
    known = finished_before(recording, problem, settings)
    iterations = iter([known]) if known else solve(problem, start)
    for _ in range(settings.max_iter):
        # The caller's code runs between iterations, so the solver's hold on BLAS ends with each.
        with solving(cancel):
            result = Fit._of(solution_of(recording, settings, choices, next(iterations)))
        yield result
        if result.converged or result.iteration == settings.max_iter:
            return
