"""Choosing the window: simulated shapes of many lengths, and responses that are locked to the trial."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import signal

import gpcdl
from gpcdl.core.arrays import Floats
from gpcdl.evaluate.scores import dictionary_error

from .currents import real_file
from .findings import studies
from .measuring import Row, each

LENGTHS = (16, 50, 150, 400)
SHAPES = ("bump", "current", "biphasic", "two peaks")
RESPONSES = ("weak", "slow", "suppressed", "brief and sustained")


def shape(name: str, length: int) -> Floats:
    time = (np.arange(length) + 0.5) / length

    def bump(centre: float, width: float) -> Floats:
        return np.exp(-0.5 * ((time - centre) / width) ** 2)

    since = np.maximum(time - 0.08, 0)
    return {
        "bump": bump(0.5, 0.13),
        "current": np.exp(-since / 0.18) - np.exp(-since / 0.04),
        "biphasic": bump(0.38, 0.09) - bump(0.6, 0.1),
        "two peaks": bump(0.3, 0.07) + 0.7 * bump(0.68, 0.08),
    }[name]


def window_errors(name: str, length: int, seed: int) -> list[float]:
    """The template's error with the true length, with auto, and with three times the length."""
    simulation = gpcdl.simulate(shape(name, length), n_bins=20 * length, n_events=4, seed=seed)
    fits = [gpcdl.fit(simulation.recording, template_length=given) for given in (length, "auto", 3 * length)]
    return [dictionary_error(fit.templates, simulation.templates)[0] for fit in fits]


def response(name: str, seed: int, n_trials: int = 60) -> gpcdl.Recording:
    """Poisson counts in 200 bins of 10 ms, about 8 Hz."""
    time = np.arange(200) / 100 - 0.5

    def bump(centre: float, width: float) -> Floats:
        return np.exp(-0.5 * ((time - centre) / width) ** 2)

    gain = {
        "weak": 1 + 0.6 * bump(0.15, 0.06),
        "slow": 1 + 0.8 * bump(0.6, 0.35),
        "suppressed": 1 - 0.7 * bump(0.3, 0.15),
        "brief and sustained": 1 + 4 * bump(0.06, 0.015) + 0.8 * (time > 0.05) * (time < 1),
    }[name]
    return gpcdl.Recording(np.random.default_rng([seed, 5]).poisson(0.08 * gain, (n_trials, 200)), 0.01)


def against_psth(recording: gpcdl.Recording, folds: int = 3) -> tuple[float, float]:
    """Held-out bits per spike, ours and a cross-validated smoothed PSTH's.

    Each fold makes its own choices.
    """
    scores = []
    for fold in range(folds):
        is_test = np.arange(recording.n_trials) % folds == fold
        train, test = (
            gpcdl.Recording(recording.values[rows], recording.bin_width) for rows in (~is_test, is_test)
        )
        models = gpcdl.fit(train, template_length="auto"), gpcdl.smoothed_psth(train)
        scores.append([model.score(test).pll for model in models])
    ours, theirs = np.mean(scores, axis=0)
    return ours, theirs


def lengths() -> Iterator[Row]:
    for length in LENGTHS:
        errors = [each(partial(window_errors, name, length), range(4)) for name in SHAPES]
        true, auto, long = np.mean(errors, axis=(0, 1))
        yield Row(
            f"Four shapes of {length} bins: the error, and times that under auto and in a threefold window",
            f"{true:.3f}, {auto / true:.2f}, {long / true:.2f}",
            "1.25, 1.1",
            auto <= 1.25 * true and long <= 1.1 * true,
        )


def _on_fresh_trials(name: str, seed: int) -> list[float]:
    train, test = response(name, seed), response(name, 1000, n_trials=4000)
    return [
        model.score(test).pll
        for model in (gpcdl.fit(train, template_length="auto"), gpcdl.smoothed_psth(train))
    ]


def responses() -> Iterator[Row]:
    raster = gpcdl.read(real_file("mat/raster.mat"), "train")
    real = [*(recording for _, recording in studies()), raster]
    names = [f"simulated, {name}" for name in RESPONSES] + [recording.name for recording in real]
    scores = [each(partial(_on_fresh_trials, name), range(20)).mean(axis=0) for name in RESPONSES]
    for name, (ours, theirs) in zip(names, [*scores, *each(against_psth, real)], strict=True):
        measured = f"{ours:.4f}; a smoothed PSTH {theirs:.4f}"
        yield Row(f"Held-out bits per spike: {name}", measured, "no lower", ours >= theirs)


def _noise(kind: str, seed: int) -> Floats:
    """40 trials of 300 bins."""
    rng = np.random.default_rng([seed, 6])
    if kind == "spikes":
        return rng.poisson(0.08, (40, 300)).astype(float)
    memory = 0.95 if kind == "slow noise" else 0.0
    filtered = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal((40, 500)))
    return np.asarray(filtered[:, 200:])


def _warnings_on_nothing(kind: str, seed: int) -> list[float]:
    noise = _noise(kind, seed)
    fits = gpcdl.fit(noise, template_length="auto"), gpcdl.fit(noise, template_length=100, onsets=[50])
    return [bool(fit.warnings) for fit in fits]


def _evoked_errors(kind: str, seed: int) -> list[float]:
    noise, wave = _noise(kind, seed), np.pad(shape("biphasic", 100), 100)
    fit = gpcdl.fit(noise + wave, template_length="auto")
    return [np.std(fit.mean.mean(axis=0) - wave), np.std(noise.mean(axis=0))]


def faint() -> Iterator[Row]:
    for kind in ("spikes", "white noise", "slow noise"):
        free, known = each(partial(_warnings_on_nothing, kind), range(40)).mean(axis=0)
        yield Row(f"No response in {kind}: warnings under auto, and at an onset", f"{free:.0%}, {known:.0%}")
    for kind in ("white noise", "slow noise"):
        ours, plain = each(partial(_evoked_errors, kind), range(20)).mean(axis=0)
        yield Row(f"An evoked potential in {kind}: r.m.s. error", f"{ours:.3f}; the average {plain:.3f}")


PARTS = (lengths, responses, faint)
