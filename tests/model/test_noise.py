import numpy as np
import pytest
from scipy import linalg, signal
from scipy.linalg import convolution_matrix

from gpcdl.model.noise import Colour, estimate_colour, expected_in_gaps


def test_an_autoregression_is_recovered_across_gaps_and_white_noise_is_left_alone():
    white = np.random.default_rng(0).standard_normal((1, 40_000))
    seen = (np.arange(40_000) % 500 > 40)[None].astype(np.float32)
    colour = estimate_colour(seen * signal.lfilter([1], [1, -1.2, 0.5], white), seen, 20)
    np.testing.assert_allclose(colour.filters, [[1, -1.2, 0.5]], atol=0.02)
    assert not colour.is_white and estimate_colour(white, seen, 20).is_white


def test_whitening_is_a_convolution_and_pull_back_its_transpose():
    rng = np.random.default_rng(1)
    colour = Colour(rng.standard_normal((2, 4)), np.ones(2), np.zeros(2))
    template, other = rng.standard_normal((2, 9)), rng.standard_normal((2, 12))
    np.testing.assert_allclose(colour.whiten(template)[1], np.convolve(template[1], colour.filters[1]))
    np.testing.assert_allclose(
        np.vdot(colour.whiten(template), other), np.vdot(template, colour.pull_back(other))
    )


def test_gaps_are_filled_with_the_gaussian_conditional_mean():
    residual, missing = np.random.default_rng(2).standard_normal(60), np.array([20, 21, 22, 24, 40])
    residual[missing] = 0
    covariance, seen = linalg.toeplitz(0.8 ** np.arange(60)), np.delete(np.arange(60), missing)
    expected = covariance[np.ix_(missing, seen)] @ np.linalg.solve(
        covariance[np.ix_(seen, seen)], residual[seen]
    )
    np.testing.assert_allclose(expected_in_gaps(residual, np.array([1, -0.8]), missing), expected, atol=1e-7)


@pytest.mark.parametrize("length", [5, 64, 150])
def test_filtering_in_blocks_agrees_with_the_whole_matrix(length):
    rng = np.random.default_rng(length)
    colour = Colour(rng.standard_normal((2, 7)), np.ones(2), np.zeros(2))
    dense = np.array([convolution_matrix(taps, length) for taps in colour.filters])
    templates, roots = rng.standard_normal((3, 2, length)), rng.standard_normal((3, 2, length + 6, 4))
    matrices = roots @ roots.swapaxes(2, 3)
    assert np.allclose(colour.whiten(templates), np.einsum("mtk,cmk->cmt", dense, templates))
    assert np.allclose(colour.pull_back_matrices(matrices), dense.swapaxes(1, 2) @ matrices @ dense)
