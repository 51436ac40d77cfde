"""Measurements against simulated events whose every size and time is known."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gpcdl
from gpcdl.evaluate.kinetics import kinetics
from gpcdl.evaluate.responses import peak_bins, responses

WIDTH = 1e-4
LAGS = np.arange(600.0)


def current(lags, rise=5.0, decay=40.0):
    top = rise * np.log1p(decay / rise)
    after = np.maximum(lags, 0)
    return -np.expm1(-after / rise) * np.exp((top - after) / decay) / -np.expm1(-top / rise)


def sweeps(events, n_trials=1, n_bins=12_000, noise=0.2):
    """Each event is (trial, onset, peak, decay)."""
    values = np.random.default_rng(0).normal(-30, noise, (n_trials, n_bins))
    for trial, onset, peak, decay in events:
        values[trial] += peak * current(np.arange(n_bins) - onset, decay=decay)
    return values


def known_fit(values, events, bin_width=WIDTH, length=200, start=0.0, trials=None, **settings):
    onsets = [[onset - 10 for own, onset, *_ in events if own == trial] for trial in range(len(values))]
    recording = gpcdl.Recording(values, bin_width, unit="pA", start=start, trials=trials)
    return gpcdl.fit(recording, template_length=length, onsets=onsets, **settings)


def test_kinetics_agree_with_root_finding():
    found = kinetics(-7 * current(LAGS - 20)[None], -1.0, slice(20, 80))
    top = 5 * np.log(9)

    def crossing(level, *within):
        return brentq(lambda lag: current(lag) - level, *within)

    assert found.peak == pytest.approx(-7, rel=1e-3) and found.peak_lag == pytest.approx(20 + top, abs=0.1)
    assert found.onset == pytest.approx(20, abs=0.6) and found.decay == pytest.approx(40, rel=0.04)
    assert found.rise == pytest.approx(crossing(0.9, 0, top) - crossing(0.1, 0, top), rel=0.02)
    assert found.half_width == pytest.approx(crossing(0.5, top, 400) - crossing(0.5, 0, top), rel=0.01)
    assert found.area == pytest.approx(-7 * current(np.arange(0, 600, 0.01)).sum() / 100, rel=0.01)


@pytest.mark.parametrize("drift", [0, 20])
def test_each_event_is_measured_without_its_neighbours_or_the_baseline(drift):
    alone = [(0, 500 * n, -20, (28, 40, 60)[n % 3]) for n in range(1, 19)]
    events = [*alone, (0, 10_000, -40, 40), (0, 10_035, -12, 40)]
    values = sweeps(events) + drift * np.sin(np.arange(12_000) / 5000)
    table = known_fit(values, events, start=2.0).measure()
    _, onsets, peaks, decays = np.transpose(events)
    np.testing.assert_allclose(table["peak"][:-1], peaks[:-1], rtol=0.04)
    # The last rides on one three times its size, and the trace there stands at -29.
    assert table["peak"].iloc[-1] == pytest.approx(-12, abs=2)
    np.testing.assert_allclose(table["decay"][:-1], decays[:-1] * WIDTH, rtol=0.15)
    np.testing.assert_allclose(table["onset_time"], 2 + onsets * WIDTH, atol=3 * WIDTH)
    tops = onsets + 5 * np.log1p(decays / 5)
    np.testing.assert_allclose(table["interval"], [np.nan, *np.diff(tops) * WIDTH], atol=3 * WIDTH)
    assert table.attrs["units"]["peak"] == "pA"


@pytest.mark.parametrize("changes", [{"length": 70}, {"lengthscale": 300, "variance": 1e-3}])
def test_sizes_do_not_follow_a_short_window_or_a_stiff_prior(changes):
    events = [(0, 500 * n, -20, 40) for n in range(1, 20)]
    table = known_fit(sweeps(events), events, None, **changes).measure()
    np.testing.assert_allclose(table["peak"], -20, rtol=0.04)
    np.testing.assert_allclose(table["decay"], 40, rtol=0.12)
    np.testing.assert_allclose(table["peak_time"], 500 * np.arange(1, 20) + 11, atol=2)


def test_a_summary_counts_only_observed_time_and_follows_the_labels():
    events = [(trial, 900 * n, -10 * (1 + trial % 2), 40) for trial in range(4) for n in (1, 2, 3, 9, 10)]
    values = sweeps(events, 4)
    values[:, 4000:7000] = np.nan
    fit = known_fit(values, events, trials={"id": [7, 8, 9, 10], "drug": ["no", "yes"] * 2, "peak": [1] * 4})
    table = fit.measure()
    assert table["drug"].tolist()[4:6] == ["no", "yes"] and set(table["peak_label"]) == {1}
    assert table["trial_id"].iloc[-1] == 10
    assert table["interval"].isna().tolist()[:5] == [True, False, False, True, False]
    summary = fit.summarise("drug")
    assert summary["condition"].tolist() == ["no", "yes"] and summary["events"].tolist() == [10, 10]
    np.testing.assert_allclose(summary["peak"], [-10, -20], rtol=0.02)
    # The exact limits for a Poisson count of 10.
    rates = summary[["rate_lower", "rate", "rate_upper"]].iloc[0]
    np.testing.assert_allclose(rates * 1.8, [4.7954, 10, 18.3904], rtol=1e-4)
    assert summary["latency"].iloc[0] == pytest.approx(10 * WIDTH, abs=WIDTH)
    assert (summary["template_decay_lower"] < summary["template_decay"]).all()
    with pytest.raises(gpcdl.InputError, match=r"no column 'dose'.*'drug'"):
        fit.summarise("dose")


def test_spikes_are_measured_in_hertz_at_the_volley_and_not_in_the_deeper_silence():
    drive = 2.0 * np.exp(-0.5 * ((np.arange(60) - 12) / 3) ** 2) - 3.5 * np.exp(
        -0.5 * ((np.arange(60) - 40) / 6) ** 2
    )
    rate = np.full(600, 0.04)
    for onset in (100, 250, 400):
        rate[onset : onset + 60] *= np.exp(drive)
    counts = np.random.default_rng(1).poisson(rate, (400, 600))
    recording = gpcdl.Recording(counts, 0.001, trials={"side": [0, 1] * 200})
    fit = gpcdl.fit(recording, template_length=60, onsets=[100, 250, 400])
    assert abs(fit.templates[0].min()) > fit.templates[0].max()
    np.testing.assert_allclose(peak_bins(fit)[:3], [112, 262, 412], atol=1)
    table, height = fit.measure(), 40 * np.expm1(2)
    np.testing.assert_allclose(table["peak_time"][:3], [0.112, 0.262, 0.412], atol=0.001)
    assert table["peak"].median() == pytest.approx(height, rel=0.1) and table.attrs["units"]["peak"] == "Hz"
    assert responses(fit).values.max() == pytest.approx(height, rel=0.1)
    with pytest.raises(gpcdl.InputError, match="group_by='side'"):
        fit.summarise("side")


def test_many_channels_are_measured_on_the_largest_and_no_events_give_an_empty_table():
    shape = np.array([[0.3, -1, 0.1]]).T * np.hanning(30)
    data = gpcdl.simulate([shape], amplitude=(30, 30))
    fit = gpcdl.fit(data.recording, template_length=30)
    table = fit.measure()
    assert set(table["channel"]) == {1}
    assert table["peak"].median() == pytest.approx(30 * data.templates.min(), rel=0.1)
    empty = gpcdl.fit(data.recording, template_length=30, sparsity=0)
    assert empty.measure().empty and empty.summarise()["rate"].tolist() == [0]


def test_a_small_late_event_does_not_halve_the_size_of_an_evoked_response():
    data = gpcdl.simulate(
        np.hanning(30), n_trials=200, n_bins=200, onsets=[20, 120], amplitude=np.array([8, 2]),
        likelihood="poisson", baseline=-2, bin_width=0.01,
    )  # fmt: skip
    summary = gpcdl.fit(data.recording, template_length=30, onsets=[20, 120]).summarise().iloc[0]
    height = np.ptp(data.mean) / 0.01
    assert summary["peak"] < 0.65 * height
    assert (
        0.8 * height < summary["largest_peak_lower"] < height < summary["largest_peak_upper"] < 1.2 * height
    )


def evoked(time_to_peak):
    since = np.maximum(np.arange(150) - 50, 0) / np.reshape(time_to_peak, (-1, 1))
    return since * np.exp(1 - since)


def test_conditions_that_differ_in_shape_each_get_their_own_peak_and_width():
    labels = np.tile([0, 1], 200)
    values = np.random.default_rng(0).poisson(0.2 * np.exp(1.5 * evoked([7, 16])[labels]))
    recording = gpcdl.Recording(values, 0.01, start=-0.5, trials={"tone": labels})
    fit = gpcdl.fit(recording, template_length=110, onsets=[40], group_by="tone")
    first_trials = fit.measure().iloc[:2]
    np.testing.assert_allclose(first_trials["peak"], 20 * np.expm1(1.5), rtol=0.12)
    np.testing.assert_allclose(first_trials["peak_time"], [0.07, 0.16], atol=0.03)
    assert first_trials["half_width"].iloc[1] > 1.8 * first_trials["half_width"].iloc[0]


def test_a_shared_peak_is_less_certain_when_the_gain_changes_between_trials():
    def width(gains):
        values = np.random.default_rng(0).poisson(0.1 + 2 * gains[:, None] * evoked(8))
        summary = gpcdl.fit(values, template_length=80, onsets=[40]).summarise().iloc[0]
        return summary["peak_upper"] - summary["peak_lower"]

    gains = np.tile([0.1, 1.9], 30)
    assert width(gains) >= 2 * 1.96 * 2 * gains.std() / np.sqrt(60) * 0.9 > width(np.ones(60))


def test_a_response_whose_rise_lies_before_its_window_has_no_latency():
    values = np.random.default_rng(0).poisson(0.2 * np.exp(2 * evoked(8)), (100, 150))
    whole, late = (gpcdl.Recording(values[:, first:], 0.01, start=0.01 * first - 0.4) for first in (0, 57))
    assert gpcdl.fit(whole, template_length="auto").summarise()["latency"][0] == pytest.approx(0.11, abs=0.02)
    assert np.isnan(gpcdl.fit(late, template_length=60).summarise()["latency"][0])


def test_conditions_with_one_amplitude_are_still_measured_above_their_own_levels():
    labels = np.tile(np.arange(8), 60)
    levels = np.geomspace(0.1, 0.4, 8)
    values = np.random.default_rng(1).poisson(levels[labels, None] * np.exp(evoked(4)))
    recording = gpcdl.Recording(values, 0.01, trials={"tone": labels})
    summary = gpcdl.fit(recording, template_length=40, onsets=[45], group_by="tone").summarise("tone")
    np.testing.assert_allclose(summary["peak"], 100 * levels * np.expm1(1), rtol=0.25)
