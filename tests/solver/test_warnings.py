"""Each warning, where it must fire and where it must not."""

import numpy as np
import pytest
from scipy import signal

import gpcdl
import gpcdl_sample_data
from benchmarks import windows
from gpcdl.solver.start import window_choice

CURRENT = windows.shape("current", 120)


def warned(fit, words):
    return [warning for warning in fit.warnings if words in warning]


def trace(template=CURRENT, **options):
    defaults = {"n_trials": 4, "n_bins": 4000, "n_events": 6, "amplitude": (30, 40), "noise_variance": 1}
    return gpcdl.simulate(template, **defaults | options).recording


def test_a_cut_off_template_and_its_remedy():
    recording = trace()
    fit = gpcdl.fit(recording, template_length=25)
    (warning,) = warned(fit, "cut off")
    assert not gpcdl.fit(recording, fit.settings, **fit.remedies[warning].changes).warnings


def test_a_cap_that_is_reached():
    assert warned(gpcdl.fit(trace(), template_length=120, sparsity=3), "cap")
    assert not warned(gpcdl.fit(trace(), template_length=120), "cap")


def test_no_events_and_events_that_explain_nothing():
    noise = np.random.default_rng(0).standard_normal((4, 2000))
    assert warned(gpcdl.fit(noise), "No events")
    assert warned(gpcdl.fit(noise, sparsity=3), "explain next to nothing")
    assert not warned(gpcdl.fit(trace(), template_length=120, sparsity=6), "no better")


def test_events_of_the_other_sign_that_are_left_in_the_residual():
    up = trace(n_events=10, amplitude=(50, 60))
    down = trace(-windows.shape("bump", 12), amplitude=(18, 20), n_events=10, noise_variance=0, seed=1)
    both = up.values + down.values
    assert warned(gpcdl.fit(both, template_length=120), "left unexplained")
    assert not warned(gpcdl.fit(both, template_length=120, n_templates=2), "left unexplained")


def test_a_lone_event():
    assert warned(gpcdl.fit(trace(n_trials=1, n_events=1), template_length=120), "just one event")
    assert not gpcdl.fit(trace(n_trials=1), template_length=120).warnings


@pytest.mark.parametrize("name", gpcdl_sample_data.SAMPLES)
def test_no_sample_opens_with_a_warning(name):
    sample = gpcdl_sample_data.load(name)
    assert not gpcdl.fit(sample.recording, **sample.settings).warnings


@pytest.mark.parametrize("name", [name for name in gpcdl.catalogue() if name != "ecg"])
def test_no_public_recording_opens_with_a_warning(name, recordings):
    item = gpcdl.catalogue()[name]
    assert not gpcdl.fit(item.read(), **item.settings).warnings


def test_real_currents_in_a_window_of_fifty_bins_are_cut_off(recordings):
    recording = gpcdl.read(recordings / "traces/synaptic_currents.abf", crop=(1, 3))
    assert warned(gpcdl.fit(recording, template_length=50), "cut off")


def test_a_response_that_outgrows_the_longest_window(monkeypatch):
    recording = windows.response("slow", 0, n_trials=200)
    assert not gpcdl.fit(recording, template_length="auto").warnings
    monkeypatch.setattr("gpcdl.solver.start.length._MOST_ENTRIES", 50**2)
    assert warned(gpcdl.fit(recording.values, template_length="auto"), "wider bins")


def test_the_advised_length_does_not_depend_on_which_fit_asks_first():
    early = next(gpcdl.steps(trace(), template_length=25, lengthscale=100))
    assert warned(early, "cut off") == warned(gpcdl.fit(trace(), template_length=25), "cut off") != []


def test_an_oscillation_is_offered_as_events_and_plain_coloured_noise_is_not():
    rng = np.random.default_rng(0)
    rhythm = signal.lfilter(
        [1], [1, -2 * 0.985 * np.cos(2 * np.pi / 60), 0.985**2], rng.standard_normal(12000)
    )
    fit = gpcdl.fit(rhythm)
    (warning,) = warned(fit, "oscillates")
    cycles = gpcdl.fit(rhythm, **fit.remedies[warning].changes)
    assert cycles.settled.template_length == pytest.approx(60, abs=4)
    assert len(cycles.events) == pytest.approx(200, rel=0.25)
    assert not warned(gpcdl.fit(signal.lfilter([1], [1, -0.95], rng.standard_normal(12000))), "oscillates")


def test_events_that_no_length_suits(monkeypatch):
    assert not gpcdl.fit(trace(), template_length="auto").warnings
    monkeypatch.setattr(window_choice, "find_length", lambda *_, **__: None)
    assert warned(gpcdl.fit(trace(n_trials=1), template_length="auto"), "No one length suits")
