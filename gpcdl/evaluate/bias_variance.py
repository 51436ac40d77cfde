"""A template's error from a known truth: what the prior bends, and what noise gets through."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..model.kernels import Kernel, toeplitz
from ..solution import Solution
from .lag_noise import relative_noise
from .wiener import spectrum


class ErrorParts(NamedTuple):
    """Squared distances between unit-norm templates, averaged over the templates that have events."""

    bias: float
    variance: float


def error_parts(fit: Solution, truth: Floats) -> ErrorParts:
    """`truth` is shaped like `fit.templates`, and lined up with them.

    Given the events, the estimate is S (h + e), with S = Σ (Σ + N)⁻¹ and noise e of covariance N. It is then
    brought to unit norm, by c. So the squared bias is ‖c S h − h‖², and the variance is c² tr(S N Sᵀ).
    """
    length = fit.templates.shape[-1]
    kernel = Kernel(fit.settings.kernel, fit.settings.nu, length)
    noise_spectra = spectrum(fit, {}).noise
    noise_sizes = relative_noise(fit)
    parts = []
    for c in np.flatnonzero(fit.used):
        prior = kernel.matrix(np.nan_to_num(fit.lengthscale[c], nan=1.0), fit.variance[c])
        prior = prior * np.outer(fit.envelope[c], fit.envelope[c])
        stationary = toeplitz(np.fft.irfft(noise_spectra[c])[:length])
        shape = np.atleast_2d(truth[c])
        expected = np.empty(shape.shape)
        spread = 0.0
        for channel, sizes in enumerate(np.atleast_2d(noise_sizes[c])):
            noise = np.outer(sizes, sizes) * stationary
            smoother = np.linalg.solve(prior + noise, prior).T
            expected[channel] = smoother @ shape[channel]
            spread += (smoother @ noise * smoother).sum()
        energy = (expected**2).sum() + spread
        parts.append((((expected / np.sqrt(energy) - shape) ** 2).sum(), spread / energy))
    return ErrorParts(*map(float, np.mean(parts, axis=0))) if parts else ErrorParts(np.nan, np.nan)
