"""Single events' data, and how much of a recording its events explain."""

import numpy as np
import pytest

import gpcdl
from gpcdl.evaluate.activity import explained_by_events, promise_of
from gpcdl.evaluate.snippets import distinct_events, snippets

BUMP = np.hanning(40) / np.linalg.norm(np.hanning(40))


def test_a_snippet_is_the_event_without_its_neighbour_or_the_baseline():
    onsets, sizes = [100, 120, 300, 500], np.array([40.0, 80, 60, 50])
    data = gpcdl.simulate(BUMP, n_trials=3, onsets=onsets, amplitude=sizes, baseline=-70, noise_variance=0.01)
    fit = gpcdl.fit(data.recording, template_length=40, onsets=onsets, leave_out=[(0, 510, 520)])
    found = snippets(fit, np.arange(4))
    assert np.flatnonzero(np.isnan(found[3])).tolist() == list(range(10, 20))
    np.testing.assert_allclose(found[:3], sizes[:3, None] * BUMP, atol=0.5)


def test_shared_events_are_listed_once_and_counted_only_where_observed():
    data = gpcdl.simulate(
        BUMP, n_trials=40, n_bins=300, onsets=[100], amplitude=8, likelihood="poisson", baseline=-2
    )
    recording = gpcdl.Recording(data.recording.values, 0.01, trials={"side": ["r", "l"] * 20})
    fit = gpcdl.fit(recording, template_length=40, onsets=[100], group_by="side", leave_out=[(2, 0, 300)])
    assert fit.events["trial"][distinct_events(fit)].tolist() == [0, 1]
    np.testing.assert_allclose(fit.summarise("side")["rate"], 1 / 3)
    rate = recording.values[1::2, 100:140].mean(axis=0) / 0.01
    np.testing.assert_allclose(snippets(fit, np.array([1]))[0], rate - np.exp(fit.baseline) / 0.01, atol=1e-6)


def test_events_earn_their_share_of_the_variance_and_a_drift_or_one_blip_earns_none():
    data = gpcdl.simulate(BUMP, n_trials=1, n_bins=4000, n_events=20, amplitude=(12, 16), noise_variance=1)
    drift = 10 * np.sin(np.arange(4000) / 900)
    values = data.recording.values
    # Less one event of 20, and the 7% of each that is in its peak's bin.
    share = 0.88 * data.mean.var() / values.var()
    settings = gpcdl.Settings(template_length=40, baseline="drift")
    assert explained_by_events(gpcdl.fit(values + drift, settings)) == pytest.approx(share, abs=0.06)
    assert explained_by_events(gpcdl.fit(values - data.mean + drift, settings)) < 0.01
    once = 0.01 * (values - data.mean) + np.pad(np.random.default_rng(0).uniform(5, 9, 10), (900, 3090))
    assert explained_by_events(gpcdl.fit(once, template_length=40)) < 0.01
    assert promise_of(gpcdl.Recording(once)) < 0.1 * promise_of(data.recording)
    assert promise_of(data.recording) > 5 * promise_of(gpcdl.Recording(values - data.mean))


def test_whole_numbers_in_a_unit_are_ranked_as_a_trace_and_not_by_their_mean():
    noise = np.random.default_rng(0).poisson(4, 2000)
    assert promise_of(gpcdl.Recording(noise)) == pytest.approx(4, abs=0.2)
    assert promise_of(gpcdl.Recording(noise, unit="a.u.")) < 0.1
