"""One template given its events: its posterior mode, and the marginal likelihood of its prior.

The log-likelihood is taken as bᵀh − ½ hᵀBh in each channel. With h ~ N(0, Σ), the evidence is
log Z = ½ bᵀΣ(I + BΣ)⁻¹b − ½ log|I + BΣ|, which never needs the inverse of Σ.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .constants import PLAIN_EVIDENCE
from .kernels import Kernel, toeplitz

_LEAST_LENGTHSCALE = 0.3
_MOST_WINDOWS = 10
# No sample of a unit-norm template can exceed 1. A larger variance would only undo a long lengthscale.
_VARIANCES = (1e-7, 1.0)
_LARGEST_STEP = 1.0
_SHORTER = (1.0, 0.7, 0.5, 0.35)
# A longer template is solved for in fewer dimensions, leaving out prior variance that is this share of the
# noise.
_LONGEST_DENSE = 256
_UNSEEN = 0.05
# The coarse grid's variances are further apart than this, so a finer snr would tell no more.
_STEPS_IN_OCTAVE = 2


class Quadratic(NamedTuple):
    """`hessian` B is (M, K, K), and `target` b is (M, K). Either may have templates along a first axis."""

    hessian: Floats
    target: Floats

    def of(self, template: int | np.integer) -> "Quadratic":
        return Quadratic(self.hessian[template], self.target[template])

    def under(self, envelope: Floats) -> "Quadratic":
        """The same likelihood for g, where the template is `envelope` × g, and g has a stationary prior."""
        if envelope.min() == 1:
            return self
        return Quadratic(self.hessian * np.outer(envelope, envelope), self.target * envelope)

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

    if (root := _thin_root(hessian, covariance)) is not None:
        factors = _thin_factors(hessian, root)
        pairs = zip(factors, root.T @ targets, strict=True)
        modes = root @ np.array([lapack.dpotrs(factor.T, target)[0] for factor, target in pairs])
        return Posterior(modes, targets - hessian @ modes, float(np.log(np.einsum("mkk->mk", factors)).sum()))
    duals = np.empty(targets.shape)
    occam = 0.0
    for m, matrix in enumerate(posterior_system(hessian, covariance)):
        # One factorisation gives both the solution and the determinant. LAPACK sees the transpose.
        factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
        duals[m] = lapack.dgetrs(factors, pivots, targets[m], trans=1)[0]
        occam += 0.5 * float(np.log(np.abs(factors.diagonal())).sum())
    return Posterior(covariance @ duals, duals, occam)


def _thin_root(hessian: Floats, covariance: Floats) -> Floats | None:
    """L, with few columns, such that these data cannot tell LLᵀ from Σ. None if it would save no time."""
    from scipy.linalg import lapack

    length = len(covariance)
    if length <= _LONGEST_DENSE:
        return None
    information = float(np.abs(hessian[:, :: length // 16]).sum(axis=2).max())
    tolerance = min(_UNSEEN / (information + 1e-300), 3e-3 * covariance.diagonal().max())
    factor, order, rank, _ = lapack.dpstrf(covariance, tol=tolerance, lower=True)
    if not 0 < rank < 0.6 * length:
        return None
    root = np.empty((length, rank))
    root[order - 1] = np.tril(factor[:, :rank])
    return root


def _thin_factors(hessian: Floats, root: Floats) -> Floats:
    """The Cholesky factor of I + LᵀBL, for each channel."""
    return np.asarray(np.linalg.cholesky(np.eye(root.shape[1]) + root.T @ (hessian @ root)), float)


def _thin_spread(hessian: Floats, root: Floats) -> Floats:
    """S (M, K, rank), where SSᵀ is the posterior's covariance."""
    from scipy.linalg import lapack

    inverses = np.array([lapack.dtrtri(factor.T)[0] for factor in _thin_factors(hessian, root)])
    return np.asarray(root @ inverses, float)


def posterior_covariance(hessian: Floats, covariance: Floats) -> Floats:
    """(B + Σ⁻¹)⁻¹, for each channel."""
    if (root := _thin_root(hessian, covariance)) is not None:
        spread = _thin_spread(hessian, root)
        return np.asarray(spread @ spread.swapaxes(1, 2), float)
    return np.asarray(
        np.linalg.solve(posterior_system(hessian, covariance).swapaxes(1, 2), covariance[None]), float
    )


def effective_dof(hessian: Floats, covariance: Floats) -> float:
    """The trace of the smoother (B + Σ⁻¹)⁻¹B."""
    return float(np.vdot(posterior_covariance(hessian, covariance), hessian))


def log_evidence(model: Quadratic, covariance: Floats) -> float:
    """Appendix B: log Z = ½ bᵀh − ½ log|I + BΣ|, at the mode h."""
    posterior = posterior_mode(model.hessian, model.target[..., None], covariance)
    return 0.5 * float(np.vdot(model.target, posterior.modes)) - posterior.occam


def scale_derivatives(kernel: Kernel, scales: Floats) -> Floats:
    """(2, K, K): how Σ changes with the logs of `scales`, the lengthscale and the variance. The last is Σ."""
    lengthscale, variance = scales
    stretched = kernel.shape(lengthscale * math.exp(1e-4)) - kernel.shape(lengthscale * math.exp(-1e-4))
    return np.stack([toeplitz(variance * stretched / 2e-4), kernel.matrix(lengthscale, variance)])


def evidence_slopes(model: Quadratic, covariance: Floats, derivatives: Floats) -> tuple[Floats, Floats]:
    """The gradient of log Z along each of Σ's `derivatives`, and the average information."""
    if (root := _thin_root(model.hessian, covariance)) is not None:
        spread = _thin_spread(model.hessian, root)
        pushed = model.hessian @ spread
        precision = model.hessian - pushed @ pushed.swapaxes(1, 2)
        dual = model.target - (pushed @ (model.target[:, None] @ spread).swapaxes(1, 2))[..., 0]
    else:
        right = np.concatenate([model.hessian, model.target[..., None]], axis=-1)
        solved = np.linalg.solve(posterior_system(model.hessian, covariance), right)
        precision = solved[..., :-1]
        dual = solved[..., -1]
    moved = dual @ derivatives
    traces = derivatives.reshape(len(derivatives), -1) @ precision.sum(axis=0).ravel()
    gradient = 0.5 * (moved.reshape(len(derivatives), -1) @ dual.ravel() - traces)
    by_channel = moved.transpose(1, 2, 0)
    return gradient, 0.5 * (by_channel.swapaxes(1, 2) @ precision @ by_channel).sum(axis=0)


def improve(
    model: Quadratic, kernel: Kernel, scales: Floats, free: Floats, steps: int, detail_cost: float = 0.0
) -> Floats:
    """Take Newton steps on the `scales` that `free` marks with 1, and return the better ones.

    `detail_cost` over the lengthscale is taken from the evidence, as a prior against very short ones.
    """

    def worth(scales: Floats) -> float:
        return log_evidence(model, kernel.matrix(*scales)) - detail_cost / float(scales[0])

    low = np.log([_LEAST_LENGTHSCALE, _VARIANCES[0] / kernel.shape(1.0)[0]])
    high = np.log([_MOST_WINDOWS * kernel.length, _VARIANCES[1] / kernel.shape(1.0)[0]])
    for _ in range(steps):
        derivatives = scale_derivatives(kernel, scales)
        gradient, information = evidence_slopes(model, derivatives[1], derivatives)
        gradient[0] += detail_cost / scales[0]
        information[0, 0] += detail_cost / scales[0]
        place = np.log(scales)
        pinned = ((place <= low + 1e-9) & (gradient < 0)) | ((place >= high - 1e-9) & (gradient > 0))
        movable = free * ~pinned
        step = np.linalg.solve(information * np.outer(movable, movable) + 0.3 * np.eye(2), gradient * movable)
        step /= max(1, np.abs(step).max() / _LARGEST_STEP)
        if not (promise := float(step @ gradient)) > 1e-4:
            break
        current = worth(scales) if promise > 0.5 else None
        for _ in range(5):
            trial = np.where(free > 0, np.exp(np.clip(place + step, low, high)), scales)
            # A step that promises little cannot do harm, and checking it costs as much as taking it.
            if current is None or worth(trial) >= current:
                scales = trial
                break
            step /= 2
    return scales


def sharpened(model: Quadratic, kernel: Kernel, scales: Floats) -> Floats:
    """A shorter lengthscale, where that should predict new trials better, by Akaike's criterion.

    The evidence smooths too much when a response is rougher in one place than the kernel expects, as a step
    is. A faint response is left as it is, since the criterion would follow the noise.
    """
    if log_evidence(model, kernel.matrix(*scales)) < PLAIN_EVIDENCE:
        return scales

    def promise(scales: Floats) -> float:
        spread = posterior_covariance(model.hessian, kernel.matrix(*scales))
        mode = (spread @ model.target[..., None])[..., 0]
        return float(np.vdot(mode, model.target - 0.5 * model.times(mode)) - np.vdot(spread, model.hessian))

    options = [scales * [share, 1] for share in _SHORTER]
    return max(options, key=promise)


def rough_evidence(
    standardised: Floats, snr: float, kernel: Kernel, scales: Floats, free: Floats
) -> tuple[Floats, Floats]:
    """The best log Z on a coarse grid of scales, and those scales, for each of several estimates.

    `standardised` is (estimates, M, K), in units of its noise, whose variance is 1/`snr`. The cosine
    transform nearly diagonalises a stationary Σ, so that each point of the grid costs one dot product.
    """
    fixed = (None if free[0] else float(scales[0]), None if free[1] else float(scales[1]))
    grid, gains, occam = _wiener_grid(kernel, *fixed, round(_STEPS_IN_OCTAVE * math.log2(snr + 1e-300)))
    power = (_cosine_transform(standardised) ** 2).sum(axis=1)
    scores = 0.5 * (power @ gains) - standardised.shape[1] * occam
    return scores.max(axis=1), grid[scores.argmax(axis=1)]


def _cosine_transform(curves: Floats) -> Floats:
    """Orthonormal, along the last axis. For a short curve, a matrix is quicker than an FFT."""
    from scipy.fft import dct

    length = curves.shape[-1]
    return np.asarray(curves @ _cosines(length) if length <= _LONGEST_DENSE else dct(curves, norm="ortho"))


@lru_cache(maxsize=8)
def _cosines(length: int) -> Floats:
    from scipy.fft import dct

    return np.asarray(dct(np.eye(length), norm="ortho"))


@lru_cache(maxsize=64)
def _wiener_grid(
    kernel: Kernel, lengthscale: float | None, variance: float | None, step: int
) -> tuple[Floats, Floats, Floats]:
    """The scales, and for each the Wiener gain (K, scales) and the Occam factor, at a rounded `snr`."""
    grid, spectra = _spectra(kernel, lengthscale, variance)
    ratio = 2 ** (step / _STEPS_IN_OCTAVE) * spectra
    return grid, (ratio / (1 + ratio)).T, 0.5 * np.log1p(ratio).sum(axis=1)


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
