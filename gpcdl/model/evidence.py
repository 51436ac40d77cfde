"""One template given its events: its posterior mode, and the marginal likelihood of its prior.

The log-likelihood is taken as bᵀh − ½ hᵀBh in each channel. With h ~ N(0, Σ), the evidence is
log Z = ½ bᵀΣ(I + BΣ)⁻¹b − ½ log|I + BΣ|, which never needs the inverse of Σ.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .kernels import Kernel, toeplitz

_LEAST_LENGTHSCALE = 0.3
_MOST_WINDOWS = 10
# No sample of a unit-norm template can exceed 1. A larger variance would only undo a long lengthscale.
_VARIANCES = (1e-7, 1.0)
_LARGEST_STEP = 1.0


class Quadratic(NamedTuple):
    """`hessian` B is (M, K, K), and `target` b is (M, K). Either may have templates along a first axis."""

    hessian: Floats
    target: Floats

    def of(self, template: int | np.integer) -> "Quadratic":
        return Quadratic(self.hessian[template], self.target[template])

    def times(self, templates: Floats) -> Floats:
        """Bh."""
        return np.asarray((self.hessian @ templates[..., None])[..., 0])

    def unsmoothed(self) -> Floats:
        """B⁻¹b: the template with no prior. The ridge covers lags that no event sees."""
        identity = np.eye(self.target.shape[-1])
        ridge = 1e-9 * np.einsum("mkk->m", self.hessian) / len(identity) + 1e-12
        return np.linalg.solve(self.hessian + ridge[:, None, None] * identity, self.target[..., None])[..., 0]


def posterior_system(hessian: Floats, covariance: Floats) -> Floats:
    """I + BΣ."""
    matrix = hessian @ covariance
    matrix.reshape(len(matrix), -1)[:, :: len(covariance) + 1] += 1
    return matrix


class Posterior(NamedTuple):
    """`modes` h and `duals` Σ⁻¹h are (M, K, count). `occam` is ½ log|I + BΣ|, the price of a broad prior."""

    modes: Floats
    duals: Floats
    occam: float


def posterior_mode(hessian: Floats, targets: Floats, covariance: Floats) -> Posterior:
    """Eq. 4: h = (B + Σ⁻¹)⁻¹ b, as Σ (I + BΣ)⁻¹ b, since Σ may be singular.

    For a Gaussian likelihood this is Eq. 5. `targets` is (M, K, count), to solve for several b at once.
    """
    from scipy.linalg import lapack

    duals = np.empty(targets.shape)
    occam = 0.0
    for m, matrix in enumerate(posterior_system(hessian, covariance)):
        # One factorisation gives both the solution and the determinant. LAPACK sees the transpose.
        factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
        duals[m] = lapack.dgetrs(factors, pivots, targets[m], trans=1)[0]
        occam += 0.5 * float(np.log(np.abs(factors.diagonal())).sum())
    return Posterior(covariance @ duals, duals, occam)


def effective_dof(hessian: Floats, covariance: Floats) -> float:
    """The trace of the smoother (B + Σ⁻¹)⁻¹B, which is that of I − (I + BΣ)⁻¹."""
    inverse = np.linalg.inv(posterior_system(hessian, covariance))
    return float(len(hessian) * len(covariance) - np.einsum("mkk->", inverse))


def log_evidence(model: Quadratic, covariance: Floats) -> float:
    """Appendix B: log Z = ½ bᵀh − ½ log|I + BΣ|, at the mode h."""
    posterior = posterior_mode(model.hessian, model.target[..., None], covariance)
    return 0.5 * float(np.vdot(model.target, posterior.modes)) - posterior.occam


def evidence_slopes(model: Quadratic, kernel: Kernel, scales: Floats) -> tuple[Floats, Floats]:
    """The gradient of log Z in the logs of `scales` (lengthscale, variance), and the average information."""
    lengthscale, variance = scales
    covariance = kernel.matrix(lengthscale, variance)
    stretched = kernel.shape(lengthscale * math.exp(1e-4)) - kernel.shape(lengthscale * math.exp(-1e-4))
    derivatives = np.stack([toeplitz(variance * stretched / 2e-4), covariance])
    right = np.concatenate([model.hessian, model.target[..., None]], axis=-1)
    solved = np.linalg.solve(posterior_system(model.hessian, covariance), right)
    precision = solved[..., :-1]
    dual = solved[..., -1]
    moved = dual @ derivatives
    traces = derivatives.reshape(2, -1) @ precision.sum(axis=0).ravel()
    gradient = 0.5 * (moved.reshape(2, -1) @ dual.ravel() - traces)
    by_channel = moved.transpose(1, 2, 0)
    return gradient, 0.5 * (by_channel.swapaxes(1, 2) @ precision @ by_channel).sum(axis=0)


def improve(model: Quadratic, kernel: Kernel, scales: Floats, free: Floats, steps: int) -> Floats:
    """Take Newton steps on the `scales` that `free` marks with 1, and return the better ones."""
    low = np.log([_LEAST_LENGTHSCALE, _VARIANCES[0] / kernel.shape(1.0)[0]])
    high = np.log([_MOST_WINDOWS * kernel.length, _VARIANCES[1] / kernel.shape(1.0)[0]])
    for _ in range(steps):
        gradient, information = evidence_slopes(model, kernel, scales)
        place = np.log(scales)
        pinned = ((place <= low + 1e-9) & (gradient < 0)) | ((place >= high - 1e-9) & (gradient > 0))
        movable = free * ~pinned
        step = np.linalg.solve(information * np.outer(movable, movable) + 0.3 * np.eye(2), gradient * movable)
        step /= max(1, np.abs(step).max() / _LARGEST_STEP)
        if not (promise := float(step @ gradient)) > 1e-4:
            break
        current = log_evidence(model, kernel.matrix(*scales)) if promise > 0.5 else None
        for _ in range(5):
            trial = np.where(free > 0, np.exp(np.clip(place + step, low, high)), scales)
            # A step that promises little cannot do harm, and checking it costs as much as taking it.
            if current is None or log_evidence(model, kernel.matrix(*trial)) >= current:
                scales = trial
                break
            step /= 2
    return scales


def rough_evidence(
    standardised: Floats, snr: float, kernel: Kernel, scales: Floats, free: Floats
) -> tuple[Floats, Floats]:
    """The best log Z on a coarse grid of scales, and those scales, for each of several estimates.

    `standardised` is (estimates, M, K), in units of its noise, whose variance is 1/`snr`. The cosine
    transform nearly diagonalises a stationary Σ, so that each point of the grid costs one dot product.
    """
    from scipy.fft import dct

    fixed = (None if free[0] else float(scales[0]), None if free[1] else float(scales[1]))
    grid, spectra = _spectra(kernel, *fixed)
    power = (dct(standardised, norm="ortho") ** 2).sum(axis=1)
    ratio = snr * spectra
    scores = 0.5 * (power @ (ratio / (1 + ratio)).T - standardised.shape[1] * np.log1p(ratio).sum(axis=1))
    return scores.max(axis=1), grid[scores.argmax(axis=1)]


@lru_cache(maxsize=16)
def _spectra(kernel: Kernel, lengthscale: float | None, variance: float | None) -> tuple[Floats, Floats]:
    length = kernel.length
    lengthscales = np.geomspace(0.5, 1.5 * length, 12) if lengthscale is None else np.array([lengthscale])
    relative = np.geomspace(1e-3, 10, 9) / length / kernel.shape(1.0)[0]
    variances = relative if variance is None else np.array([variance])
    frequency = np.arange(length) / (2 * length)
    shapes = np.array([kernel.psd(frequency, value, 1.0) for value in lengthscales])
    grid = np.stack(np.meshgrid(lengthscales, variances, indexing="ij"), axis=-1).reshape(-1, 2)
    return grid, (shapes[:, None] * variances[:, None]).reshape(-1, length)
