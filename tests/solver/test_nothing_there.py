"""Data with no events must not give a result that looks fine, and faint responses must still be found."""

import numpy as np
import pytest
from scipy import signal

import gpcdl
from gpcdl.model.reliability import chance_of_agreement

LAGS = np.arange(150)
EVOKED = 0.6 * np.exp(-0.5 * ((LAGS - 85) / 15) ** 2) - np.exp(-0.5 * ((LAGS - 50) / 8) ** 2)


def warnings_on(data, **settings):
    return " ".join(gpcdl.fit(data, **{"template_length": "auto"} | settings).warnings)


def test_mains_hum_is_named_unless_clear_events_ride_on_it():
    rng = np.random.default_rng([1, 7])
    hum = rng.standard_normal(40_000) + 2 * np.sin(np.arange(40_000) * 2 * np.pi / 200)
    assert "oscillates" in warnings_on(hum)
    currents = signal.lfilter(np.exp(-LAGS / 25) - np.exp(-LAGS / 4), 1, 9 * (rng.random(40_000) < 0.002))
    assert not warnings_on(hum + currents)


def test_a_step_in_level_is_no_row_of_events_but_square_pulses_are():
    noise = np.random.default_rng([0, 7]).standard_normal(40_000)
    assert "change of level" in warnings_on(noise + 5 * (np.arange(40_000) > 17_000))
    pulses = noise[:8000] + 3 * (np.arange(8000) % 331 // 40 == 2)
    assert "change of level" not in warnings_on(pulses, template_length=44)


@pytest.mark.parametrize(("size", "memory"), [(0.5, 0), (3, 0.95)])
def test_a_potential_that_shows_only_in_the_average_is_found(size, memory):
    noise = signal.lfilter([1], [1, -memory], np.random.default_rng(0).standard_normal((40, 700)))[:, 200:]
    assert warnings_on(noise)
    response = size * np.pad(EVOKED, (150, 200))
    fit = gpcdl.fit(noise + response, template_length="auto")
    assert fit.shared_codes and len(fit.events) == 40 and not fit.warnings
    assert np.std(fit.mean[0] - response) < 0.7 * np.std(noise.mean(axis=0))
    assert fit.mean[0].argmin() == pytest.approx(200, abs=5)


def test_a_potential_is_found_in_several_channels_with_gaps():
    rng = np.random.default_rng(0)
    response = np.outer([0.4, 0, -0.3], np.pad(EVOKED, (150, 200)))
    values = rng.standard_normal((30, 3, 500)) + response
    values[:10, :, 420:] = values[5, 1] = values[:, :, 30:40] = np.nan
    fit = gpcdl.fit(values, template_length="auto")
    assert np.corrcoef(fit.mean[0].ravel(), response.ravel())[0, 1] > 0.85 and not fit.warnings


def test_a_clear_potential_keeps_its_size_in_each_trial_and_a_jittered_one_its_time():
    rng = np.random.default_rng(0)
    sizes, noise = rng.uniform(2, 5, 40), rng.standard_normal((40, 500))
    response = np.pad(EVOKED, (150, 200))
    fit = gpcdl.fit(noise + np.outer(sizes, response), template_length="auto")
    assert np.corrcoef(fit.events["amplitude"], sizes)[0, 1] > 0.9
    shifts = rng.integers(-30, 30, 40)
    fit = gpcdl.fit(
        noise + 3 * np.array([np.roll(response, shift) for shift in shifts]), template_length="auto"
    )
    assert np.corrcoef(fit.events["onset"], shifts)[0, 1] > 0.99


def test_a_unit_with_no_response_says_so():
    rasters = (np.random.default_rng(seed).poisson(0.08, (60, 100)) for seed in range(6))
    warnings = [" ".join(gpcdl.fit(raster, template_length="auto").warnings) for raster in rasters]
    assert sum("no clear response" in words or "no better than" in words for words in warnings) >= 5


@pytest.mark.parametrize("kind", ["trace", "slow trace", "spikes", "conditions"])
@pytest.mark.parametrize("responds", [False, True])
def test_known_onsets_warn_unless_something_follows_them(kind, responds):
    rng = np.random.default_rng(0)
    bump = responds * np.exp(-0.5 * ((np.arange(120) - 50) / 4) ** 2)
    labels = np.arange(40) % 2
    noise = rng.standard_normal((40, 120))
    values = {
        "trace": noise + bump,
        "slow trace": noise.cumsum(axis=1) + 5 * bump,
        "spikes": rng.poisson(0.2 * (1 + 2 * bump), (40, 120)),
        "conditions": rng.poisson(0.5 * (1 + 0.9 * np.outer(2 * labels - 1, bump))),
    }[kind]
    recording = gpcdl.Recording(values, trials={"label": labels})
    group_by = "label" if kind == "conditions" else None
    warnings = " ".join(gpcdl.fit(recording, onsets=[20], template_length=70, group_by=group_by).warnings)
    if responds:
        assert "no clear response" not in warnings
    else:
        assert "no clear response" in warnings or "no better than" in warnings


@pytest.mark.parametrize("kind", ["slow noise", "sparse spikes"])
def test_the_chance_of_agreement_is_what_it_says(kind):
    rng = np.random.default_rng(0)
    shape = (200, 20, 1, 64)
    cases = rng.standard_normal(shape).cumsum(axis=-1) if kind == "slow noise" else rng.poisson(0.02, shape)
    trials = np.arange(20)
    chances = np.array([chance_of_agreement(one, trials, 0 * trials + 8, trials % 2, 40) for one in cases])
    assert 0.01 < np.mean(chances <= 0.05) < 0.1 and 0.4 < np.median(chances) < 0.7


def test_outliers_of_the_noise_are_not_passed_off_as_events():
    noise = np.random.default_rng(0).standard_t(4, 10_000)
    assert "one bin wide" in " ".join(gpcdl.fit(noise, template_length="auto").warnings)
    spikes = gpcdl.simulate(np.array([0, 0.5, 1, -0.6, -0.2, 0]), n_bins=400).recording
    assert not gpcdl.fit(spikes, template_length=12).warnings
