"""Simulated recordings with known templates and events."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .core.arrays import Floats, Ints
from .core.errors import InputError
from .core.recording import Recording
from .model.likelihoods import likelihood_named

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated `recording`, with the unit-norm `templates`, `events` and `mean` that made it."""

    recording: Recording
    templates: Floats
    events: "pd.DataFrame"
    mean: Floats


def simulate(
    templates: ArrayLike | None = None,
    *,
    n_trials: int = 10,
    n_bins: int = 1000,
    n_events: int = 4,
    amplitude: ArrayLike = (10, 20),
    likelihood: str = "gaussian",
    noise_variance: float = 5.0,
    dispersion: float = 0.5,
    baseline: ArrayLike = 0.0,
    n_draws: int | None = None,
    shared_codes: bool = False,
    overlap: bool = False,
    onsets: ArrayLike | None = None,
    bin_width: float | None = None,
    seed: int = 0,
) -> Simulation:
    """Draw a recording from the model. The defaults are the paper's simulation.

    `templates` is (C, K) or (C, channels, K), and is scaled to unit norm. Each occurs `n_events` times in a
    trial, or they take turns at the given `onsets`. `amplitude` is a number, a (low, high) tuple to draw
    from, or an array with one value for each of a trial's events. `baseline` is on the link's scale, and is
    broadcast against the data. `noise_variance` is a trace's, and `dispersion` the α of overdispersed counts,
    whose variance is mean + α mean².

    >>> simulate(n_trials=3).recording.values.shape
    (3, 1000)
    """
    import pandas as pd

    shapes = _paper_templates() if templates is None else np.atleast_2d(np.array(templates, dtype=float))
    norms = np.sqrt((shapes**2).sum(axis=tuple(range(1, shapes.ndim)), keepdims=True))
    if shapes.ndim > 3 or not (np.isfinite(norms) & (norms > 0)).all():
        raise InputError("templates must be finite, not all zero, and shaped (C, K) or (C, channels, K).")
    shapes, length = shapes / norms, shapes.shape[-1]
    if n_trials < 1 or n_bins < length or n_events < 0 or noise_variance < 0:
        raise InputError(
            f"simulate needs a trial or more, n_bins of at least the templates' {length}, "
            "and no negative n_events or noise_variance."
        )
    model = likelihood_named(likelihood, n_draws)
    if not 0 < dispersion < np.inf:
        raise InputError(f"dispersion must be a positive number, not {dispersion!r}.")
    rng = np.random.default_rng(seed)

    def draw_events() -> tuple[Ints, Ints, Floats]:
        if onsets is None:
            which = rng.permutation(np.repeat(np.arange(len(shapes)), n_events))
            times = _random_onsets(rng, len(which), n_bins, length, overlap)
        else:
            times = np.asarray(onsets, dtype=np.int64)
            which = np.arange(len(times)) % len(shapes)
            if len(times) and not 0 <= times.min() <= times.max() <= n_bins - length:
                raise InputError(f"onsets must lie from 0 to {n_bins - length}, so that each event fits.")
        if isinstance(amplitude, tuple) and len(amplitude) == 2:
            return which, times, rng.uniform(amplitude[0], amplitude[1], len(times))
        return which, times, _broadcast(amplitude, times.shape, "amplitude")

    codes = [draw_events()] * n_trials if shared_codes else [draw_events() for _ in range(n_trials)]
    eta = _broadcast(baseline, (n_trials, *shapes.shape[1:-1], n_bins), "baseline").copy()
    for trial, code in zip(eta, codes, strict=True):
        for template, onset, size in zip(*code, strict=True):
            trial[..., onset : onset + length] += size * shapes[template]
    columns = dict(
        zip(("template", "onset", "amplitude"), map(np.concatenate, zip(*codes, strict=True)), strict=True)
    )
    events = pd.DataFrame({"trial": np.repeat(np.arange(n_trials), len(codes[0][0]))} | columns)
    mean = model.mean(eta)
    values = model.sample(rng, mean, dispersion if model.has_excess else noise_variance)
    recording = Recording(values, bin_width, name="simulated")
    return Simulation(recording, shapes, events, mean)


def _paper_templates() -> Floats:
    lag = np.arange(50) - 24.5
    return np.stack([np.exp(-0.5 * (lag / 4) ** 2), 1 / (1 + np.exp(-lag / 2.5)) - 0.5])


def _random_onsets(rng: np.random.Generator, count: int, n_bins: int, length: int, overlap: bool) -> Ints:
    spacing = 1 if overlap else length
    slack = n_bins - length - (count - 1) * spacing
    if slack < 0:
        raise InputError(
            f"{count} events of {length} bins do not fit in {n_bins} bins. "
            "Lower n_events, raise n_bins, or allow overlap."
        )
    return np.sort(rng.integers(0, slack + 1, count)) + spacing * np.arange(count)


def _broadcast(value: ArrayLike, shape: tuple[int, ...], name: str) -> Floats:
    try:
        return np.broadcast_to(np.asarray(value, dtype=float), shape)
    except ValueError as error:
        raise InputError(f"{name} must be a number, or an array that broadcasts to {shape}.") from error
