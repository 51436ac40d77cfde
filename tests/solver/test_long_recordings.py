"""What fits of a long recording share, when they stop, and how far apart the drift's knots are."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import gpcdl
from benchmarks import currents
from gpcdl.evaluate.scores import dictionary_error
from gpcdl.model.envelope import duration_of
from gpcdl.model.evidence import posterior_mode
from gpcdl.solver import groundwork
from gpcdl.solver.loop import solve
from gpcdl.solver.state.problem import make_problem
from gpcdl.solver.state.state import State
from gpcdl.solver.steps.templates import update_templates
from gpcdl.solver.stillness import REMEMBERED, is_still
from gpcdl.solver.structure import begin

LAGS = np.arange(400)
CURRENT = np.exp(-LAGS / 10) - np.exp(-LAGS / 2)


def long_values(kind):
    rng = np.random.default_rng(0)
    onsets = (rng.random((2, 130_000)) < 0.002) * rng.uniform(4, 8, (2, 130_000))
    clean = signal.lfilter(CURRENT[:60], 1, onsets)
    if kind == "counts":
        return rng.poisson(0.3 * np.exp(clean / 2).clip(max=100))
    noise = signal.lfilter([0.5], [1, -0.7], rng.standard_normal(clean.shape))
    values = clean + noise + 2 * np.sin(np.arange(130_000) / 3000)
    values[:, 500::997] = np.nan
    return values


@pytest.mark.parametrize("kind", ["trace with drift, colour and gaps", "counts"])
def test_another_prior_goes_on_from_shared_work_whatever_came_before(kind, monkeypatch):
    values = long_values(kind)
    usual = gpcdl.Settings(template_length=60, shared_codes=False)
    other = usual.replace(lengthscale=5, nu=2.5)
    first = gpcdl.fit(gpcdl.Recording(values), other)

    recording = gpcdl.Recording(values)
    gpcdl.fit(recording, usual)
    gpcdl.fit(recording, usual, variance=1e-4)
    later = gpcdl.fit(recording, other)
    np.testing.assert_array_equal(later.templates, first.templates)
    np.testing.assert_array_equal(later.events, first.events)
    assert later.converged and later.lengthscale[0] == 5

    monkeypatch.setattr(groundwork, "is_worthwhile", lambda problem: False)
    unshared = gpcdl.fit(recording, other)
    assert later.iteration < unshared.iteration
    assert dictionary_error(later.templates, unshared.templates)[0] < 0.02
    assert len(later.events) == pytest.approx(len(unshared.events), rel=0.03)
    assert later.variance == pytest.approx(unshared.variance, rel=0.2)


def test_crowded_events_that_vary_do_not_block_the_templates_step(monkeypatch):
    recording = currents.simulate(currents.TASKS["30 Hz"], 0, 8.0).recording
    problem, start, _ = begin(recording, gpcdl.Settings(template_length=200))
    *_, last = solve(problem, start)
    assert last.state.variation.any()
    state = replace(last.state, scales=last.state.scales * [0.5, 1])
    model = state.quadratic.of(0)
    mode = posterior_mode(model.hessian, model.target[..., None], state.covariance(0)).modes[..., 0]
    wanted = np.linalg.norm(mode / np.linalg.norm(mode) - state.templates[0])
    whole_step = update_templates(state).templates
    assert np.linalg.norm(whole_step - state.templates) > 0.7 * wanted > 1e-3
    # The line search that several templates get agrees.
    monkeypatch.setattr("gpcdl.solver.steps.templates._is_quadratic", lambda state: False)
    assert update_templates(state).templates == pytest.approx(whole_step)


def is_still_after(path, iteration=30, **settings):
    """`path` has the templates after each iteration."""
    problem = make_problem(gpcdl.Recording(np.sin(LAGS)), gpcdl.Settings(template_length=50, **settings))
    state = replace(State.empty(problem), templates=path[-1], iteration=iteration)
    return is_still(path[:-1], state)


def test_templates_that_only_jitter_are_still_and_those_that_travel_are_not():
    rng = np.random.default_rng(0)
    steps = rng.standard_normal((REMEMBERED + 1, 1, 1, 50)) / np.sqrt(50)
    template = CURRENT[:50] / np.linalg.norm(CURRENT[:50])
    jitter = template + 0.005 * steps
    assert is_still_after(jitter)
    assert not is_still_after(jitter, iteration=8)
    assert not is_still_after(jitter, tol=1e-5) and not is_still_after(jitter, tol=0)
    assert not is_still_after(template + 0.05 * steps)
    assert not is_still_after(template + 0.002 * np.arange(REMEMBERED + 1)[:, None, None, None] * steps[0])


def test_an_events_duration_is_the_same_in_any_window():
    short, usual, long = (duration_of(CURRENT[None, None, :length]) for length in (20, 60, 400))
    assert short == usual == long
    assert (CURRENT[usual:] ** 2).sum() < 1e-3 * (CURRENT**2).sum() and usual < 90
    # A faint, slow wave after a sharp one is part of the event.
    beat = np.exp(-0.5 * ((LAGS - 20) / 2) ** 2) + 0.1 * np.exp(-0.5 * ((LAGS - 120) / 15) ** 2)
    assert 130 < duration_of(beat[None, None]) < 250
