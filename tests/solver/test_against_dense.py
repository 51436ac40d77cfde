"""The solver's steps against dense solves, statsmodels and finite differences."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, stats
from sklearn.gaussian_process.kernels import Matern

import gpcdl
from gpcdl.model.evidence import Quadratic, evidence_slopes, improve, log_evidence, scale_derivatives
from gpcdl.model.kernels import Kernel

K = 20
SHAPE = np.exp(-0.5 * ((np.arange(K) - 9) / 3) ** 2)
FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "bernoulli": sm.families.Binomial(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
}


def simulated(likelihood, **options):
    draws = {"n_draws": 6} if likelihood == "binomial" else {}
    defaults = {
        "n_trials": 12,
        "n_bins": 300,
        "n_events": 6,
        "amplitude": (4, 6),
        "baseline": -1.5,
        "noise_variance": 0.3,
    }
    simulation = gpcdl.simulate(SHAPE, likelihood=likelihood, overlap=True, **defaults | draws | options)
    return simulation, {
        "template_length": K,
        "likelihood": likelihood,
        "timing": "hard",
        "noise": "white",
    } | draws


def by_lag(fit):
    """The dense design X for the templates, given the events."""
    design = np.zeros((*fit.recording.values.shape, len(fit.templates), K))
    for event in fit.events.itertuples():
        design[event.trial, event.onset + np.arange(K), event.template, np.arange(K)] += event.amplitude
    return design.reshape(fit.recording.values.size, -1)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("likelihood", FAMILIES)
def test_with_no_prior_the_template_and_level_are_a_glm_solution(likelihood, shared):
    simulation, settings = simulated(likelihood, shared_codes=True, seed=1)
    values = simulation.recording.values.copy()
    values[::3, 100:130] = np.nan
    onsets = simulation.events["onset"][:6].tolist()
    fit = gpcdl.no_prior(values, onsets=onsets, shared_codes=shared, max_iter=400, tol=1e-7, **settings)
    seen, draws = ~np.isnan(values.ravel()), settings.get("n_draws", 1)
    design = sm.add_constant(by_lag(fit))[seen]
    glm = sm.GLM(values.ravel()[seen] / draws, design, FAMILIES[likelihood]).fit()
    np.testing.assert_allclose([fit.baseline, *fit.templates[0]], glm.params, atol=3e-3)
    np.testing.assert_allclose(fit.mean.ravel()[seen], draws * glm.fittedvalues, rtol=0.02, atol=5e-3)


@pytest.mark.parametrize("likelihood", FAMILIES)
def test_amplitudes_are_the_joint_maximum_likelihood(likelihood):
    simulation, settings = simulated(likelihood, n_trials=1, n_bins=600, n_events=14, seed=2)
    fit = gpcdl.fit(simulation.recording, init=SHAPE, sparsity=12, max_iter=2, baseline=-1.5, **settings)
    columns = np.zeros((600, len(fit.events)))
    for column, onset in zip(columns.T, fit.events["onset"], strict=True):
        column[onset : onset + K] = fit.templates[0]
    assert (np.diff(fit.events["onset"]) < K).any()
    values = simulation.recording.values[0] / settings.get("n_draws", 1)
    glm = sm.GLM(values, columns, FAMILIES[likelihood], offset=np.full(600, -1.5)).fit()
    # The weak ridge on spike amplitudes accounts for the difference.
    np.testing.assert_allclose(
        fit.events["amplitude"], glm.params, rtol=1e-4 if likelihood == "gaussian" else 0.02
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_pursuit_picks_what_dense_orthogonal_matching_pursuit_does(seed):
    simulation = gpcdl.simulate(
        n_trials=1, n_bins=500, n_events=3, noise_variance=0.5, overlap=True, seed=seed
    )
    values = simulation.recording.values[0].copy()
    values[200 : 200 + 5 * (seed % 2)] = np.nan
    settings = {
        "n_templates": 2,
        "sparsity": 6,
        "min_gap": 1,
        "baseline": 0.0,
        "timing": "hard",
        "noise": "white",
    }
    fit = gpcdl.fit(values, init=simulation.templates, max_iter=1, sign="any", **settings)
    seen = ~np.isnan(values)
    atoms = np.hstack([linalg.convolution_matrix(template, 451) for template in fit.templates])[seen]
    picked, residual = [], values[seen]
    for _ in range(6):
        picked.append(int(np.argmax((residual @ atoms) ** 2 / (atoms**2).sum(axis=0))))
        residual = values[seen] - atoms[:, picked] @ np.linalg.lstsq(atoms[:, picked], values[seen])[0]
    assert sorted(fit.events["template"] * 451 + fit.events["onset"]) == sorted(picked)


def test_the_update_is_the_dense_posterior_mode_and_the_evidence_the_dense_one():
    simulation = gpcdl.simulate(
        [SHAPE, np.gradient(SHAPE)], n_trials=4, n_bins=250, noise_variance=1, overlap=True
    )
    settings = {
        "n_templates": 2,
        "template_length": K,
        "lengthscale": (4, 6),
        "variance": 0.05,
        "timing": "hard",
    }
    fit = gpcdl.fit(
        simulation.recording,
        init=simulation.templates,
        sparsity=8,
        noise="white",
        tol=1e-9,
        max_iter=200,
        **settings,
    )
    design, values = by_lag(fit), simulation.recording.values.ravel() - fit.baseline
    priors = [0.05 * Matern(scale, nu=1.5)(np.arange(K)[:, None]) for scale in (4, 6)]
    for c, (own, other) in enumerate([np.split(design, 2, axis=1), np.split(design, 2, axis=1)[::-1]]):
        curvature = own.T @ own / fit.dispersion
        pull = own.T @ (values - other @ fit.templates[1 - c]) / fit.dispersion
        mode = np.linalg.solve(curvature + np.linalg.inv(priors[c]), pull)
        np.testing.assert_allclose(fit.templates[c], mode / np.linalg.norm(mode), atol=1e-5)
        smoother = np.linalg.solve(curvature + np.linalg.inv(priors[c]), curvature)
        assert fit.effective_dof[c] == pytest.approx(np.trace(smoother))
    covariance = design @ linalg.block_diag(*priors) @ design.T + fit.dispersion * np.eye(len(values))
    assert fit.log_evidence == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(values), abs=1)


def quadratic(seed):
    rng = np.random.default_rng(seed)
    roots = rng.standard_normal((2, 60, K))
    curvature = roots.swapaxes(1, 2) @ roots * 10
    return Quadratic(curvature, curvature @ SHAPE / 3 + 25 * rng.standard_normal((2, K)))


@pytest.mark.parametrize("nu", [0.5, 1.5, 4, np.inf])
def test_evidence_gradients_match_finite_differences(nu):
    model, kernel, logs = quadratic(0), Kernel("matern", nu, K), np.log([3.0, 0.2])
    expected = optimize.approx_fprime(logs, lambda at: log_evidence(model, kernel.matrix(*np.exp(at))), 1e-6)
    derivatives = scale_derivatives(kernel, np.exp(logs))
    np.testing.assert_allclose(evidence_slopes(model, derivatives[1], derivatives)[0], expected, rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_tuning_reaches_the_maximum_that_scipy_finds(seed):
    model, kernel = quadratic(seed), Kernel("matern", 1.5, K)
    best = optimize.minimize(lambda at: -log_evidence(model, kernel.matrix(*np.exp(at))), [1.0, -3.0])
    scales = improve(model, kernel, np.array([1.0, 0.5]), np.ones(2), 40)
    assert log_evidence(model, kernel.matrix(*scales)) == pytest.approx(-best.fun, abs=0.01)


def test_soft_timing_gives_the_exact_posterior_mean_of_one_event():
    simulation = gpcdl.simulate(
        SHAPE, n_trials=300, n_bins=26, n_events=1, amplitude=(3, 5), noise_variance=1
    )
    values = simulation.recording.values
    fit = gpcdl.fit(
        values,
        template_length=K,
        init=SHAPE,
        sparsity=1,
        baseline=0.0,
        dispersion=1,
        noise="white",
        tol=1e-6,
        variation="off",
    )
    shares, mean, spreads = fit._model.sizes[0][..., None, None]
    atoms = linalg.convolution_matrix(fit.templates[0], 7)
    scores = values @ atoms
    odds = shares * stats.norm(mean, np.sqrt(1 + spreads)).pdf(scores) / stats.norm.pdf(scores)
    expected = (odds * (scores * spreads + mean) / (1 + spreads)).sum(0) / odds.sum((0, 2))[:, None] @ atoms.T
    assert np.abs(fit.mean - expected).mean() < 2e-3


@pytest.mark.parametrize("lengthscale", [2, 4, 10])
def test_the_template_is_the_unsmoothed_one_times_the_wiener_gain(lengthscale):
    """The paper's theorem. The circulant approximation errs only near the window's ends."""
    shape = np.exp(-0.5 * ((np.arange(256) - 128) / 3) ** 2)
    onsets = np.arange(8) * 300
    values = gpcdl.simulate(
        shape, n_trials=3, n_bins=2400, onsets=onsets, amplitude=8.0, noise_variance=2
    ).recording
    prior = {"lengthscale": lengthscale, "variance": 0.004}
    fit = gpcdl.fit(
        values, template_length=256, onsets=onsets, timing="hard", noise="white", tol=1e-8, **prior
    )
    gain = fit.spectrum().gain[0, ::2]
    expected, found = gain * np.fft.rfft(fit.unsmoothed[0]), np.fft.rfft(fit.templates[0])
    assert gain.min() < 0.5 < gain.max()
    assert np.linalg.norm(found / np.linalg.norm(found) - expected / np.linalg.norm(expected)) < 0.04
    assert fit.code_snr[0] == pytest.approx((fit.events["amplitude"] ** 2).sum() / fit.dispersion)


def test_a_long_templates_low_rank_solve_agrees_with_a_dense_one():
    rng = np.random.default_rng(0)
    hessian = np.diag(rng.uniform(20, 60, 400))[None]
    covariance = Kernel("matern", 2.5, 400).matrix(60.0, 0.01)
    model = Quadratic(hessian, hessian @ (0.1 * np.sin(np.arange(400) / 40)) + 6 * rng.standard_normal(400))
    system = np.eye(400) + hessian[0] @ covariance
    mode = covariance @ np.linalg.solve(system, model.target[0])
    dense = 0.5 * (model.target[0] @ mode - np.linalg.slogdet(system)[1])
    assert log_evidence(model, covariance) == pytest.approx(dense, abs=0.2)
