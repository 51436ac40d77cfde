"""The prior seen as a Wiener filter: gain = PSD / (PSD + noise)."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, frozen
from ..core.errors import InputError
from ..core.setting_values import PriorValues
from ..model.kernels import Kernel
from ..model.noise import power_response
from ..solution import Solution
from ..solver.state.given import scale_for_each

_PRIOR = ("lengthscale", "variance", "nu", "kernel")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`frequency` (F,) runs from 0 to ½ cycle per bin. The rest have a row for each template.

    `psd` is the sampled kernel's. `noise` is 1/α², shaped by the noise's colour if it has one. `unsmoothed`
    is the power spectrum of the template with no prior, on the same scale. Channels are averaged.

    Under an envelope, `psd`, `gain` and `unsmoothed` are those of the lags where it is open.
    """

    frequency: Floats
    psd: Floats
    gain: Floats
    noise: Floats
    unsmoothed: Floats


def wiener_gain(psd: Floats, code_snr: Floats) -> Floats:
    """Eq. 7: g = γ / (γ + 1/α²). The template's spectrum is the unsmoothed one's times this."""
    return psd * code_snr / (psd * code_snr + 1)


def spectrum(fit: Solution, prior: PriorValues) -> Spectrum:
    kernel, scales = _prior(fit, prior)
    length = kernel.length
    # A multiple of K, so that the template's own Fourier frequencies are among them.
    size = length * 2 * max(1, 256 // length)
    frequency = np.linspace(0, 0.5, size // 2 + 1, dtype=np.float64)
    psd = np.stack([kernel.psd(frequency, *pair) for pair in scales])
    filters = fit._model.filters
    precision = 1 / (np.atleast_1d(fit.dispersion) * fit._model.unpredicted)
    colour = precision @ power_response(filters, frequency) / (precision @ (filters**2).sum(axis=1))
    information = fit.code_snr[:, None] * colour
    estimates = fit.unsmoothed.reshape(len(scales), -1, length) * fit.envelope[:, None]
    power = (np.abs(np.fft.rfft(estimates, size)) ** 2).mean(axis=1) / (fit.envelope**2).sum(axis=1)[:, None]
    noise = 1 / np.maximum(information, 1e-12)
    return Spectrum(*map(frozen, (frequency, psd, wiener_gain(psd, information), noise, power)))


def prior_draws(fit: Solution, count: int, seed: int, prior: PriorValues) -> Floats:
    kernel, scales = _prior(fit, prior)
    noise = np.random.default_rng(seed).standard_normal((count, kernel.length))
    draws = []
    for pair in scales:
        # The symmetric root changes smoothly with the prior, so the same seed gives kindred shapes.
        values, vectors = np.linalg.eigh(kernel.matrix(*pair))
        draws.append((noise @ vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)
    return np.asarray(np.stack(draws) * fit.envelope[:, None])


def _prior(fit: Solution, changes: PriorValues) -> tuple[Kernel, Floats]:
    if others := [name for name in changes if name not in _PRIOR]:
        raise InputError(f"{others[0]} is not part of the prior. Give any of {', '.join(_PRIOR)}.")
    settings = fit.settled.replace(**changes)
    fitted = {"lengthscale": np.nan_to_num(fit.lengthscale, nan=1.0), "variance": fit.variance}
    scales = np.stack([scale_for_each(settings, name, value) for name, value in fitted.items()], axis=1)
    return Kernel(settings.kernel, settings.nu, fit.templates.shape[-1]), scales
