"""The window's length and place, the envelope, and a response that is locked to the trial."""

import numpy as np
import pytest

import gpcdl
from benchmarks import windows
from gpcdl.evaluate.scores import dictionary_error
from gpcdl.model.likelihoods import choose_likelihood
from gpcdl.model.reliability import chance_of_agreement
from gpcdl.model.response import Counts, fit_response


@pytest.mark.parametrize(("name", "length"), [("bump", 16), ("two peaks", 50), ("current", 150)])
def test_auto_costs_little_and_so_does_a_long_window(name, length):
    true, auto, long = np.mean([windows.window_errors(name, length, seed) for seed in range(2)], axis=0)
    assert auto <= 1.25 * true and long <= 1.25 * true


def test_auto_for_counts_and_for_the_number_of_templates():
    counts = gpcdl.simulate(
        windows.shape("bump", 40), likelihood="poisson", baseline=-1, amplitude=(6, 8), n_events=5
    )
    fit = gpcdl.fit(counts.recording, template_length="auto")
    assert 20 <= fit.settled.template_length <= 80 and len(fit.events) == pytest.approx(50, abs=3)
    assert gpcdl.fit(gpcdl.simulate(n_trials=20).recording, n_templates="auto").settled.n_templates == 2


def test_the_envelope_helps_in_a_long_window_and_can_be_turned_off():
    simulation = gpcdl.simulate(windows.shape("biphasic", 50), n_events=4)
    fits = [gpcdl.fit(simulation.recording, template_length=150, envelope=use) for use in ("auto", "off")]
    with_it, without = (dictionary_error(fit.templates, simulation.templates)[0] for fit in fits)
    assert with_it < 0.75 * without and fits[0].envelope.min() < 0.05 and (fits[1].envelope == 1).all()


def test_a_template_starts_before_its_rise_and_stays_put():
    recording = gpcdl.simulate(windows.shape("current", 60), n_events=4).recording
    fits = [gpcdl.fit(recording, template_length=80, lengthscale=scale) for scale in (2, 10, 40)]
    assert np.ptp([fit.templates.argmax() for fit in fits]) <= 2
    assert all(abs(fit.templates[0, 0]) < 0.1 * fit.templates.max() for fit in fits)


@pytest.mark.parametrize("name", ["slow", "suppressed", "brief and sustained"])
def test_a_locked_response_is_one_event_on_a_believable_level(name):
    train, test = windows.response(name, 0), windows.response(name, 1, n_trials=2000)
    fit = gpcdl.fit(train, template_length="auto")
    assert len(fit.events) == train.n_trials and any("locked to the trial" in note for note in fit.notes)
    assert fit.score(test).pll > 0.85 * gpcdl.smoothed_psth(train).score(test).pll
    assert np.exp(fit.baseline) == pytest.approx(0.08, rel=0.3) and not fit.warnings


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


def test_a_faint_brief_response_gets_an_envelope_as_far_as_it_is_likely():
    poisson = choose_likelihood(np.full((1, 1, 2), 2.0), "poisson", None)

    def floor_under(height):
        rate = 0.08 * (1 + height * np.exp(-0.5 * ((np.arange(200) - 60) / 2) ** 2))
        counts = Counts(rate[None], np.full((1, 200), 60.0), np.zeros((2, 1)), poisson, np.zeros(1))
        return fit_response(counts).envelope.min()

    assert floor_under(0.3) == 1 and 0.02 < floor_under(1.0) < 0.9 and floor_under(3) < 0.02


def test_a_response_follows_the_rate_and_gains_less_than_a_perfect_fit():
    rate = 0.2 * np.exp(np.sin(np.arange(40) / 5))
    totals = np.random.default_rng(0).poisson(200 * rate)[None]
    poisson = choose_likelihood(totals[None].astype(float), "poisson", None)
    response = fit_response(
        Counts(totals / 200, np.full((1, 40), 200.0), np.zeros((2, 1)), poisson, np.zeros(1))
    )
    fitted = np.exp(response.level + response.curve)
    assert fitted.sum() == pytest.approx(totals.sum() / 200) and np.abs(fitted / rate - 1).mean() < 0.08
    most = (totals * np.log(totals / totals.mean())).sum()
    assert 0.7 * most < response.gain < most


def test_conditions_that_do_not_differ_get_one_size():
    recording = windows.response("slow", 0, n_trials=120)
    labelled = gpcdl.Recording(recording.values, 0.01, trials={"label": np.arange(120) % 12})
    sizes = gpcdl.fit(labelled, template_length="auto", group_by="label").events["amplitude"]
    assert sizes.std() < 0.15 * sizes.mean()


def test_a_periodic_stimulus_gives_one_event_for_each_deflection(recordings):
    fit = gpcdl.fit(gpcdl.catalogue()["whisker-4"].read(), template_length="auto")
    assert (fit.events["trial"] == 0).sum() == 16 and fit.settled.template_length == pytest.approx(125, abs=3)
