"""Stationary covariances over a template's lags, and their spectra."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..core.arrays import Floats, Ints, frozen
from ..core.errors import InputError

# Past this ν the Bessel function overflows, and its uniform expansion is exact to about 1e-8.
_LARGE_NU = 50.0
_ALIASES = 16


def matern(lags: Floats, lengthscale: float, nu: float) -> Floats:
    """k(τ) = 2^(1−ν) / Γ(ν) · x^ν K_ν(x), with x = √(2ν) |τ| / lengthscale."""
    distance = np.minimum(np.abs(lags) / lengthscale, 1e100)
    if nu > 1e8:
        return np.asarray(np.exp(-0.5 * distance**2))
    x = math.sqrt(2 * nu) * distance
    if nu in (0.5, 1.5, 2.5):
        polynomial = {0.5: np.ones(1), 1.5: 1 + x, 2.5: 1 + x + x**2 / 3}[nu]
        return np.asarray(polynomial * np.exp(-x))
    if nu > _LARGE_NU:
        return _matern_of_large_order(x / nu, nu)
    from scipy.special import kve

    x = np.minimum(x, 1e5)
    with np.errstate(all="ignore"):
        value = np.exp((1 - nu) * math.log(2) - math.lgamma(nu) + nu * np.log(x) + np.log(kve(nu, x)) - x)
    return np.where(np.isfinite(value), np.minimum(value, 1.0), 1.0)


def _matern_of_large_order(z: Floats, nu: float) -> Floats:
    def series(p: Floats | float) -> Floats | float:
        first = (3 * p - 5 * p**3) / 24
        second = (81 * p**2 - 462 * p**4 + 385 * p**6) / 1152
        return 1 - first / nu + second / nu**2

    root = np.sqrt(1 + z * z)
    excess = z * z / (1 + root)
    return np.asarray(
        np.exp(nu * (np.log1p(excess / 2) - excess)) * series(1 / root) / series(1.0) / root**0.5
    )


def sampled_matern_psd(frequency: Floats, lengthscale: float, nu: float) -> Floats:
    """The spectrum of the Matérn kernel sampled once a bin, at `frequency` in cycles per bin."""
    if lengthscale < 0.5:
        lags = np.arange(
            min(2000, 2 + math.ceil(40 * lengthscale / min(1.0, math.sqrt(2 * nu)))), dtype=float
        )
        return _cosine_sum(matern(lags, lengthscale, nu), frequency)
    # A long kernel's cosine sum rings, so fold the continuous-time spectrum instead.
    omega = 2 * np.pi * (frequency + np.arange(-_ALIASES, _ALIASES + 1)[:, None])
    if nu > 1e8:
        return np.asarray(
            math.sqrt(2 * np.pi) * lengthscale * np.exp(-0.5 * (lengthscale * omega) ** 2).sum(0)
        )
    corner = math.sqrt(2 * nu) / lengthscale
    peak = 2 * math.sqrt(np.pi) * math.exp(math.lgamma(nu + 0.5) - math.lgamma(nu)) / corner
    folded = peak * np.exp(-(nu + 0.5) * np.log1p((omega / corner) ** 2)).sum(0)
    # The farther aliases follow a power law, whose sum is close to its integral.
    edges = 2 * np.pi * (_ALIASES + 0.5 + np.stack([frequency, -frequency])) / corner
    tails = peak * corner / (4 * np.pi * nu) * np.exp(-nu * np.log1p(edges**2)).sum(0)
    return np.asarray(folded + tails)


def _cosine_sum(covariance: Floats, frequency: Floats) -> Floats:
    cosines = np.cos(2 * np.pi * np.outer(frequency, np.arange(len(covariance))))
    return np.asarray(np.maximum(2 * cosines @ covariance - covariance[0], 0.0))


@lru_cache(maxsize=4)
def _lag_matrix(length: int) -> Ints:
    lags = np.arange(length)
    return frozen(np.asarray(np.abs(lags[:, None] - lags)))


def toeplitz(covariance: Floats) -> Floats:
    """Σ[k, k′] = covariance[|k − k′|]."""
    return covariance[_lag_matrix(len(covariance))]


@dataclass(frozen=True)
class Kernel:
    """A family of priors over `length` lags. `kind` is "matern", "white", or a covariance at each lag."""

    kind: str | tuple[float, ...]
    nu: float
    length: int

    def __post_init__(self) -> None:
        if isinstance(self.kind, str):
            return
        if len(self.kind) < self.length:
            raise InputError(
                f"kernel gives the covariance at {len(self.kind)} lags, but template_length is "
                f"{self.length}. Give one value for each lag from 0 to {self.length - 1}."
            )
        eigenvalues = np.linalg.eigvalsh(toeplitz(self.shape(1.0)))
        if eigenvalues[-1] <= 0 or eigenvalues[0] < -1e-8 * eigenvalues[-1]:
            raise InputError(
                "kernel is not a covariance: its matrix is not positive semi-definite. "
                "Give the values of a stationary kernel at lags 0, 1, 2 and so on."
            )

    @property
    def has_lengthscale(self) -> bool:
        return self.kind == "matern"

    def shape(self, lengthscale: float) -> Floats:
        """The covariance at each lag, before it is multiplied by the variance."""
        lags = np.arange(self.length, dtype=float)
        if self.kind == "matern":
            return matern(lags, lengthscale, self.nu)
        if self.kind == "white":
            return np.asarray(lags == 0, dtype=float)
        return np.array(self.kind[: self.length], dtype=float)

    def matrix(self, lengthscale: float, variance: float) -> Floats:
        return variance * _correlations(self, float(lengthscale))

    def psd(self, frequency: Floats, lengthscale: float, variance: float) -> Floats:
        """γ of Eq. 6: the eigenvalues of Σ, as far as it is circulant."""
        if self.kind == "matern":
            return variance * sampled_matern_psd(frequency, lengthscale, self.nu)
        covariance = np.ones(1) if self.kind == "white" else np.array(self.kind, dtype=float)
        if len(covariance) > 1 and abs(covariance[-1]) > 1e-6 * covariance[0]:
            # A covariance that is cut off would ring. This taper gives the expected periodogram.
            covariance = covariance * (1 - np.arange(len(covariance)) / len(covariance))
        return variance * _cosine_sum(covariance, frequency)


@lru_cache(maxsize=4)
def _correlations(kernel: Kernel, lengthscale: float) -> Floats:
    # The tiny constant keeps subnormal numbers, which are slow, out of the factorisations.
    return frozen(toeplitz(kernel.shape(lengthscale) + 1e-30))
