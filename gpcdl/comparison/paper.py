"""The paper's two experiments."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..core.arrays import Floats
from ..core.recording import Recording
from ..core.setting_values import SettingValues
from ..core.settings import Settings
from ..evaluate.scores import Score, dictionary_error
from ..fitting import fit
from ..simulation import simulate
from .baselines import mixture_of_gaussians, smoothed_psth
from .cross_validation import cross_validate

ALGORITHM: SettingValues = {"timing": "hard", "nu": 1.5, "variance": 1, "max_iter": 15, "tol": 0}
# By (noise variance, trials, lengthscale): the printed errors of the bump and the sigmoid.
TABLE_1 = dict(
    zip(
        ((noise, trials, scale) for noise, scale, trials in product((5, 10), (0.1, 25, 100), (10, 100))),
        zip(
            (0.29, 0.18, 0.18, 0.12, 0.13, 0.06, 0.45, 0.30, 0.36, 0.23, 0.20, 0.11),
            (0.32, 0.18, 0.21, 0.11, 0.10, 0.06, 0.46, 0.31, 0.28, 0.24, 0.17, 0.14),
            strict=True,
        ),
        strict=True,
    )
)
TABLE_2_LENGTHSCALES = (0.01, 25, 200)


def noisy_start(truth: Floats, seed: int) -> Floats:
    """The truth plus white noise, with an error above 0.7."""
    rng = np.random.default_rng([seed, 1])
    while True:
        start = truth + rng.normal(0, 1.06 / np.sqrt(truth.shape[-1]), truth.shape)
        start /= np.linalg.norm(start, axis=1, keepdims=True)
        if (1 - (start * truth).sum(axis=1) ** 2 > 0.7**2).all():
            return np.asarray(start)


def table_1_errors(noise_variance: float, n_trials: int, lengthscale: float, seed: int) -> Floats:
    simulation = simulate(n_trials=n_trials, noise_variance=noise_variance, seed=seed)
    start = noisy_start(simulation.templates, seed)
    settings: SettingValues = ALGORITHM | {
        "n_templates": 2,
        "sparsity": 8,
        "noise": "white",
        "lengthscale": lengthscale,
    }
    return dictionary_error(
        fit(simulation.recording, Settings(**settings), init=start).templates, simulation.templates
    )


def whisker_split(recording: Recording, n_train: int, n_test: int) -> tuple[Recording, Recording]:
    values = recording.values[np.random.default_rng(0).permutation(recording.n_trials)]
    return recording.with_values(values[:n_train]), recording.with_values(values[-n_test:])


def whisker_settings(stimulus: Floats) -> SettingValues:
    """Sixteen events, from the first difference of one deflection, over the level before the stimulus."""
    start = np.diff(stimulus[499:625])
    return ALGORITHM | {"template_length": 125, "sparsity": 16, "baseline": (0, 500), "init": start}


def table_2_scores(recording: Recording, stimulus: Floats) -> Iterator[tuple[str, Score]]:
    """Scores on 10 test trials after training on 30, by model."""
    train, test = whisker_split(recording, 30, 10)
    settings = whisker_settings(stimulus)
    fits = {scale: fit(train, Settings(**settings), lengthscale=scale) for scale in TABLE_2_LENGTHSCALES}
    for scale, result in fits.items():
        yield f"l={scale:g}", result.score(test)
    best = cross_validate(train, values=TABLE_2_LENGTHSCALES, **settings).best
    yield f"l by CV={best:g}", fits[best].score(test)
    yield "mixture", mixture_of_gaussians(train, **settings).score(test)
    yield "PSTH", smoothed_psth(train).score(test)
    yield "defaults", fit(train, template_length=125).score(test)
