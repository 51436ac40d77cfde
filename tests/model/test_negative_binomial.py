import numpy as np
import pytest
import statsmodels.api as sm

import gpcdl

BUMP = np.exp(-0.5 * ((np.arange(40) - 19.5) / 4) ** 2)
MODEL = {"likelihood": "negative-binomial", "template_length": 40}


def counts(seed=0, **options):
    sizes = {"n_trials": 20, "n_events": 5, "amplitude": (5, 7), "baseline": 0.5, "dispersion": 0.5}
    return gpcdl.simulate(BUMP, likelihood="negative-binomial", seed=seed, **sizes | options)


@pytest.mark.parametrize("shared", [False, True])
def test_with_known_events_the_fit_is_that_of_statsmodels(shared):
    onsets = [10, 100, 125, 250]
    values = counts(n_bins=300, onsets=onsets, shared_codes=True).recording.values
    options = {"onsets": onsets, "shared_codes": shared, "timing": "hard", "tol": 0, "max_iter": 60}
    fit = gpcdl.no_prior(values, **MODEL, **options)
    design = np.zeros((*values.shape, 40))
    for event in fit.events.itertuples():
        design[event.trial, event.onset + np.arange(40), np.arange(40)] += event.amplitude
    model = sm.NegativeBinomial(values.ravel(), sm.add_constant(design.reshape(-1, 40)))
    reference = model.fit(disp=0, maxiter=500)
    np.testing.assert_allclose([fit.baseline, *fit.templates[0], fit.dispersion], reference.params, atol=2e-3)
    assert -fit.objective[-1] == pytest.approx(reference.llf, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_the_excess_is_not_taken_for_events(seed):
    simulation = counts(seed)
    fit = gpcdl.fit(simulation.recording, template_length=40)
    assert fit.likelihood == "negative-binomial" and fit.dispersion == pytest.approx(0.5, rel=0.1)
    assert len(fit.events) == pytest.approx(100, rel=0.1)
    assert gpcdl.goodness_of_fit(fit).statistic < 0.02


def test_a_given_dispersion_is_kept_and_poisson_counts_have_none():
    assert gpcdl.fit(counts().recording, dispersion=0.3, **MODEL).dispersion == 0.3
    poisson = gpcdl.simulate(BUMP, likelihood="poisson", amplitude=(5, 7)).recording
    assert gpcdl.fit(poisson, **MODEL).dispersion < 0.03
    assert gpcdl.fit(poisson, template_length=40).likelihood == "poisson"


def test_scores_are_above_a_constant_of_the_same_kind_and_rank_the_likelihoods():
    train, test = gpcdl.split(counts(n_events=0).recording, **MODEL)[0]
    assert abs(gpcdl.fit(train, **MODEL).score(test).pll) < 0.005
    names = ["poisson", "negative-binomial"]
    result = gpcdl.cross_validate(counts(n_trials=6).recording, over="likelihood", values=names, **MODEL)
    assert result.best == "negative-binomial"
