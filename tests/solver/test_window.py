"""The window's length and place, the envelope, and a response that is locked to the trial."""

import numpy as np
import pytest

import gpcdl
from benchmarks import findings, windows
from gpcdl.evaluate.scores import dictionary_error
from gpcdl.model.likelihoods import choose_likelihood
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


def test_the_pieces_of_a_real_response_do_not_pass_for_a_rhythm(recordings):
    _, recording = next(findings.studies())
    assert gpcdl.fit(recording, template_length="auto").settled.onsets == (0,)


def test_a_periodic_stimulus_gives_one_event_for_each_deflection(recordings):
    fit = gpcdl.fit(gpcdl.catalogue()["whisker-4"].read(), template_length="auto")
    assert (fit.events["trial"] == 0).sum() == 16 and fit.settled.template_length == pytest.approx(125, abs=3)
