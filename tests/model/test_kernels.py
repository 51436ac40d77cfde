import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern

import gpcdl
from gpcdl.model.kernels import Kernel


@pytest.mark.parametrize("nu", [0.3, 0.5, 1, 1.5, 2.5, 7, 60, np.inf])
@pytest.mark.parametrize("lengthscale", [0.7, 8, 60])
def test_matern_matches_scikit_learn(nu, lengthscale):
    expected = 0.3 * Matern(lengthscale, nu=nu)(np.arange(40.0)[:, None])
    np.testing.assert_allclose(Kernel("matern", nu, 40).matrix(lengthscale, 0.3), expected, atol=1e-6)


@pytest.mark.parametrize("nu", [0.5, 1.5, 3.2, np.inf])
@pytest.mark.parametrize("lengthscale", [0.1, 0.6, 5, 40])
def test_psd_is_the_transform_of_the_sampled_kernel(nu, lengthscale):
    frequency, lags = np.linspace(0, 0.5, 21), np.arange(-3000, 3001)
    covariance = Matern(lengthscale, nu=nu)(np.zeros((1, 1)), lags[:, None])[0]
    expected = np.cos(2 * np.pi * np.outer(frequency, lags)) @ covariance
    psd = Kernel("matern", nu, 50).psd(frequency, lengthscale, 1.0)
    np.testing.assert_allclose(psd, expected, rtol=2e-3, atol=1e-9)


def test_an_own_covariance_gives_the_fit_of_the_same_matern():
    data, covariance = gpcdl.simulate().recording, Kernel("matern", 1.5, 50).shape(12.0)
    own = gpcdl.fit(data, n_templates=2, kernel=covariance, variance=0.02)
    named = gpcdl.fit(data, n_templates=2, lengthscale=12, variance=0.02)
    np.testing.assert_allclose(own.templates, named.templates, atol=1e-9)


@pytest.mark.parametrize(
    ("kernel", "cause"), [([1, 0.5], "at 2 lags"), ([1, 2] + [0] * 48, "not a covariance")]
)
def test_a_bad_covariance_is_named(kernel, cause):
    with pytest.raises(gpcdl.InputError, match=cause):
        gpcdl.fit(gpcdl.simulate().recording, kernel=kernel)
