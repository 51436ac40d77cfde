"""Stimuli at a steady beat, and beats with slower waves beside them."""

import itertools

import numpy as np
import pytest

import gpcdl
from gpcdl.model.beat import _best_runs, find_beat

TIME = np.arange(2000)


def bumps(centres, width):
    return np.exp(-0.5 * ((TIME - np.reshape(centres, (-1, 1))) / width) ** 2).sum(axis=0)


def raster(rate, seed, n_trials=6):
    return gpcdl.Recording(np.random.default_rng(seed).poisson(rate, (n_trials, len(TIME))))


def beat_in(recording):
    spikes = recording.values.sum(axis=0, keepdims=True)
    return find_beat(spikes, np.full(spikes.shape, float(recording.n_trials)), 500)


@pytest.mark.parametrize("period", [70, 93.4])
def test_a_train_of_weak_responses_is_timed_by_its_beat(period):
    centres = 400 + period * np.arange(12)
    rate = 0.02 + 0.2 * bumps(centres, 4)
    fit = gpcdl.fit(raster(rate, 0), template_length="auto")
    peaks = fit.events["onset"][fit.events["trial"] == 0] + fit.templates.argmax()
    assert peaks.to_numpy() == pytest.approx(centres, abs=3)
    assert any("steady beat" in note for note in fit.notes) and not fit.warnings


def test_a_beat_that_fills_the_trial_stands_on_a_believable_level():
    fit = gpcdl.fit(raster(0.05 + 0.3 * bumps(np.arange(20, 2000, 80), 5), 1), template_length="auto")
    assert 0.03 < np.exp(fit.baseline) < 0.15 and fit.templates.max() > -fit.templates.min()


def test_no_beat_in_noise_in_uneven_times_or_beside_another_response():
    uneven = np.cumsum(np.random.default_rng(0).uniform(50, 200, 14))
    train = 0.2 * bumps(200 + 70 * np.arange(12), 4)
    for seed in range(5):
        assert beat_in(raster(0.02 + train, seed)) is not None
        for added in (0, 0.2 * bumps(uneven, 4), train + 0.5 * bumps(1600, 12)):
            assert beat_in(raster(0.02 + added, seed)) is None


def test_the_best_runs_against_every_choice():
    choices = np.array(list(itertools.product([False, True], repeat=9)))
    for gains in np.random.default_rng(0).normal(0, 2, (20, 9)):
        worths = choices @ gains - 1.5 * np.count_nonzero(np.diff(choices), axis=1)
        assert (_best_runs(gains, 1.5) == choices[worths.argmax()]).all()


def test_a_sharp_beat_keeps_its_slow_wave():
    rng = np.random.default_rng(0)
    lags = np.arange(150)
    beat = np.exp(-0.5 * ((lags - 20) / 2.5) ** 2) + 0.18 * np.exp(-0.5 * ((lags - 100) / 12) ** 2)
    onsets = np.cumsum(rng.integers(170, 215, 100))
    trace = np.convolve(np.bincount(onsets), beat)
    trace += np.cumsum(rng.normal(0, 0.012, len(trace))) + rng.normal(0, 0.01, len(trace))
    fit = gpcdl.fit(trace, template_length="auto")
    (template,) = fit.templates
    assert len(fit.events) == pytest.approx(100, abs=3)
    assert template[template.argmax() + 80] > 0.1 * template.max()


def test_small_currents_between_evoked_ones_are_kept():
    rng = np.random.default_rng(0)
    sizes = np.bincount(rng.integers(0, 19900, 120), rng.uniform(4, 7, 120), 20000)
    sizes[100::400] = rng.normal(40, 2, 50)
    since = np.arange(80)
    trace = np.convolve(sizes, np.exp(-since / 12) - np.exp(-since / 2)) + rng.standard_normal(20079)
    fit = gpcdl.fit(trace, template_length=80)
    assert fit.settled.sizes == "any" and len(fit.events) > 140


def test_the_real_ecg_gives_whole_beats_and_then_its_second_shape(recordings):
    ecg = gpcdl.read(recordings / "traces/ecg.dat")
    fit = gpcdl.fit(ecg, template_length="auto")
    (remedy,) = fit.remedies.values()
    assert fit.templates.argmax() < 0.6 * fit.settled.template_length
    assert fit.settled.template_length > 150 and 380 < len(fit.events) < 502
    assert len(gpcdl.fit(ecg, **remedy.changes).events) == pytest.approx(502, rel=0.03)
