import joblib
import numpy as np
import pytest
from scipy import stats

import gpcdl
import gpcdl_sample_data
from benchmarks import truth
from gpcdl.evaluate.scores import dictionary_error

RASTER = truth.bernoulli_raster(0, shared=True)
TRACES = gpcdl.simulate()


def test_pll_and_r2_follow_their_definitions():
    train, test = RASTER.recording.values[:20], RASTER.recording.values[20:]
    fit = gpcdl.fit(train)
    nats = stats.bernoulli(fit.mean[0]).logpmf(test).sum() - stats.bernoulli(train.mean()).logpmf(test).sum()
    score, average = fit.score(test), test.mean(axis=0)
    assert score.pll == pytest.approx(nats / np.log(2) / test.sum()) and score.unit == "bits per spike"
    assert score.r2 == pytest.approx(1 - np.mean((average - fit.mean[0]) ** 2) / average.var())


def test_events_are_never_scored_on_their_own_bins():
    noise = np.random.default_rng(0).standard_normal((2, 6, 600))
    fit = gpcdl.fit(noise[0], sparsity=20, timing="hard", lengthscale=0.5)
    assert np.var(noise[0] - fit.mean) < 0.9 and fit.score(noise[1]).pll < 0


def test_folds_cover_every_bin_once():
    parts = gpcdl.split(TRACES.recording, folds=4)
    assert (sum(~np.isnan(test.values) for _, test in parts) == 1).all()
    assert all((np.isnan(train.values) != np.isnan(test.values)).all() for train, test in parts)


def test_cross_validation_is_the_mean_over_folds_and_warns_at_the_edge():
    result = gpcdl.cross_validate(RASTER.recording, values=[0.1, 10, 1000], variance=0.02)
    scores = [
        gpcdl.fit(a, lengthscale=10, variance=0.02).score(b).pll for a, b in gpcdl.split(RASTER.recording)
    ]
    assert result.best == 10 and not result.warnings
    assert (result.pll[1], result.pll_se[1]) == pytest.approx((np.mean(scores), stats.sem(scores)))
    assert (
        "edge of the grid"
        in gpcdl.cross_validate(RASTER.recording, values=[0.1, 1], variance=0.02).warnings[0]
    )


def test_cross_validation_over_another_setting_on_joblibs_backends():
    from distributed import Client, LocalCluster

    def run():
        return gpcdl.cross_validate(TRACES.recording, over="n_templates", values=[1, 2], folds=2)

    serial = run()
    with joblib.parallel_config("loky", n_jobs=2):
        np.testing.assert_array_equal(run().fold_pll, serial.fold_pll)
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster), joblib.parallel_config("dask"):
        np.testing.assert_array_equal(run().fold_pll, serial.fold_pll)
        assert cluster.scheduler.n_tasks >= 4
    assert serial.best == 2


def test_the_mixture_finds_two_bumps_and_the_prior_beats_the_plain_baselines():
    mixture = gpcdl.mixture_of_gaussians(gpcdl.simulate(RASTER.templates, noise_variance=1).recording)
    assert mixture.notes[-1][-2] in "23" and dictionary_error(mixture.templates, RASTER.templates)[0] < 0.06
    sample = gpcdl_sample_data.load("whisker")
    scores = {
        name: score.pll for name, _, score in gpcdl.compare(sample.recording.values[:15], **sample.settings)
    }
    assert scores["GPCDL"] > max(scores["No prior"], scores["Tikhonov"], scores["Smoothed PSTH"])


def test_the_psth_is_scipys_gaussian_filter_of_the_average():
    from scipy.ndimage import gaussian_filter1d

    values = gpcdl.simulate(shared_codes=True).recording.values
    psth = gpcdl.smoothed_psth(values)
    np.testing.assert_allclose(
        psth.mean[0, 50:-50], gaussian_filter1d(values.mean(0), psth.width)[50:-50], atol=1e-3
    )


def test_goodness_of_fit_accepts_the_model_and_rejects_a_wrong_one():
    assert gpcdl.goodness_of_fit(gpcdl.fit(RASTER.recording)).p_value > 0.01
    assert gpcdl.goodness_of_fit(gpcdl.fit(RASTER.recording, sparsity=0)).p_value < 0.001
    trace = truth.low_passed_trace(0, 20, n_bins=20_000, poles=1).recording
    checks = [
        gpcdl.goodness_of_fit(
            gpcdl.fit(trace, template_length=100, baseline="drift", noise=noise, sparsity=20)
        )
        for noise in ("white", "coloured")
    ]
    assert np.abs(checks[0].y).max() > 0.3 and np.abs(checks[1].y).max() < 0.05


def test_prior_draws_have_the_priors_covariance():
    fit = gpcdl.fit(RASTER.recording)
    draws = fit.prior_draws(4000, lengthscale=10, variance=2, nu=0.5)[0]
    np.testing.assert_allclose(
        np.cov((draws / fit.envelope[0]).T)[0], 2 * np.exp(-np.arange(50) / 10), atol=0.15
    )
