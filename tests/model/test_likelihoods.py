import numpy as np
import pytest
from scipy import stats

from gpcdl.model.likelihoods import LIKELIHOODS, choose_likelihood, likelihood_named
from gpcdl.solver.compiled import arithmetic, families

CASES = {
    "gaussian": (None, lambda mean: stats.norm(mean)),
    "bernoulli": (None, lambda mean: stats.bernoulli(mean)),
    "binomial": (7, lambda mean: stats.binom(7, mean / 7)),
    "poisson": (None, lambda mean: stats.poisson(mean)),
    "negative-binomial": (None, lambda mean: stats.nbinom(1, 1 / (1 + mean))),
}


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_density_matches_scipy_and_the_compiled_slopes_match_finite_differences(name):
    draws, distribution = CASES[name]
    model, eta = likelihood_named(name, draws), np.linspace(-4, 2, 13)
    values = model.sample(np.random.default_rng(0), model.mean(eta), 1.0)

    def density(eta):
        frozen = distribution(model.mean(eta))
        return frozen.logpdf(values) if name == "gaussian" else frozen.logpmf(values)

    np.testing.assert_allclose(model.log_density(values, model.mean(eta), 1.0), density(eta), atol=1e-10)
    pairs = zip(values / model.draws, eta, strict=True)
    _, slope, curvature = (
        model.draws * np.array([families.response(int(model.row), *pair, 1.0) for pair in pairs]).T
    )
    above, below = density(eta + 1e-3), density(eta - 1e-3)
    np.testing.assert_allclose(slope, (above - below) / 2e-3, atol=1e-5)
    # The information is the slope's own slope where the value equals its mean.
    pairs = list(zip(model.mean(eta) / model.draws, eta, strict=True))
    above, below = (
        [families.response(int(model.row), mean, at + step, 1.0)[1] for mean, at in pairs]
        for step in (1e-4, -1e-4)
    )
    np.testing.assert_allclose(curvature, model.draws * np.subtract(below, above) / 2e-4, atol=1e-5)


def test_the_vectorised_exp_and_log_are_accurate():
    x = np.random.default_rng(0).uniform(-100, 50, 2000)
    np.testing.assert_allclose([arithmetic.exp(value) for value in x], np.exp(x), rtol=1e-12)
    np.testing.assert_allclose([arithmetic.log(value) for value in np.exp(x)], x, atol=1e-11)


def test_auto_tells_counts_from_a_digitised_trace():
    rng = np.random.default_rng(0)
    data = {
        "bernoulli": rng.random((3, 500)) < 0.1,
        "poisson": rng.poisson(50, (3, 500)),
        "negative-binomial": rng.negative_binomial(2, 0.4, (3, 500)),
        "gaussian": np.round(1000 + 3 * rng.standard_normal((3, 500))),
    }
    assert [choose_likelihood(values.astype(float), "auto", None).name for values in data.values()] == list(
        data
    )


def test_whole_numbers_with_a_unit_are_a_trace():
    counts = np.random.default_rng(0).poisson(2, (1, 1, 500)).astype(float)
    names = [choose_likelihood(counts, "auto", None, unit).name for unit in ("", "spikes", "a.u.")]
    assert names == ["poisson", "poisson", "gaussian"]
