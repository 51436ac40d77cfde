"""Simulated tasks with known answers, and measures against those answers. The tests use them too."""

from typing import Any

import numpy as np
from scipy import optimize, signal, sparse

import gpcdl
from gpcdl.core.arrays import Floats
from gpcdl.model.kernels import Kernel

_LAG = np.arange(50.0)


def _bump(centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((_LAG - centre) / width) ** 2)


def _current(onset: float, rise: float, decay: float) -> Floats:
    since = np.maximum(_LAG - onset, 0)
    return np.exp(-since / decay) - np.exp(-since / rise)


SHAPES: dict[str, Any] = {
    "the paper's": None,
    "current, biphasic": [_current(6, 2, 9), _bump(20, 4) - _bump(30, 4)],
    "two peaks, dip": [_bump(16, 3) + 0.7 * _bump(33, 4), -_bump(25, 6)],
    "ripple, wide bump": [_bump(24.5, 8) * np.cos((_LAG - 24.5) / 2), _bump(24.5, 8)],
    "spike, ramp": [_bump(20, 2) - 0.4 * _bump(28, 5), _LAG / (1 + np.exp((_LAG - 40) / 1.5))],
}
CONDITIONS = ((5, 10), (5, 100), (10, 10), (10, 100))  # noise variance, trials


def oracle(simulation: Any, noise_variance: float) -> Floats:
    """The templates given the true events and noise, with a Matérn 3/2 prior of the highest evidence."""
    events, values = simulation.events, simulation.recording.values
    count, length = simulation.templates.shape
    rows = (events["trial"] * values.shape[1] + events["onset"]).to_numpy()[:, None] + np.arange(length)
    columns = events["template"].to_numpy()[:, None] * length + np.arange(length)
    entries = (np.repeat(events["amplitude"].to_numpy(), length), (rows.ravel(), columns.ravel()))
    design = sparse.csr_array(entries, shape=(values.size, count * length))
    curvature, pull = (
        (design.T @ design).toarray() / noise_variance,
        design.T @ values.ravel() / noise_variance,
    )
    kernel = Kernel("matern", 1.5, length)

    def solve(logs: Floats) -> tuple[float, Floats]:
        prior = sparse.block_diag([kernel.matrix(*pair) for pair in np.exp(logs).reshape(-1, 2)]).toarray()
        matrix = np.eye(len(pull)) + curvature @ prior
        mode = prior @ np.linalg.solve(matrix, pull)
        return float(np.linalg.slogdet(matrix)[1] - pull @ mode), mode

    first, bounds = np.log([10, 0.02] * count), [(-2, 7), (-10, 3)] * count
    best = optimize.minimize(lambda logs: solve(logs)[0], first, bounds=bounds, tol=1e-6)
    return solve(best.x)[1].reshape(count, length)


def detection_f1(found: Any, true: Any, tolerance: int) -> float:
    """F1 of event times. Each template is defined up to a shift, so its usual offset is removed."""
    if not len(found):
        return 0.0
    found_times, true_times = ((e["trial"] * 10**8 + e["onset"]).to_numpy() for e in (found, true))
    offsets = found_times[:, None] - true_times
    nearest = np.abs(offsets).argmin(axis=1)
    found = found.assign(nearest=nearest, offset=offsets[np.arange(len(found)), nearest])
    miss = found["offset"] - found.groupby("template")["offset"].transform("median")
    return float(2 * found["nearest"][miss.abs() <= tolerance].nunique() / (len(found) + len(true)))


def coverage(fit: gpcdl.Fit, truth: Floats) -> float:
    """The share of lags at which the 95% band holds the truth, after the best shift in tenths of a bin."""
    lags, shares = np.arange(truth.shape[-1]), []
    shifts = np.arange(-len(lags) / 2, len(lags) / 2, 0.1)
    for shape in truth:
        moved = np.stack([np.interp(lags - shift, lags, shape, left=0, right=0) for shift in shifts])
        shift, c = np.unravel_index((moved @ fit.templates.T).argmax(), (len(shifts), len(fit.templates)))
        shares.append(np.mean(np.abs(moved[shift] - fit.templates[c]) <= 1.96 * fit.template_sd[c]))
    return float(np.mean(shares))


def bernoulli_raster(seed: int, *, shared: bool) -> Any:
    return gpcdl.simulate(
        _bump(18, 3.5) + 0.6 * _bump(32, 4),
        n_trials=30,
        n_events=8,
        amplitude=(6, 10) if shared else (11, 14),
        likelihood="bernoulli",
        baseline=-3.5,
        shared_codes=shared,
        seed=seed,
    )


def pure_noise(likelihood: str, seed: int) -> tuple[Any, dict[str, Any]]:
    draws = {"n_draws": 10} if likelihood == "binomial" else {}
    simulation = gpcdl.simulate(n_events=0, likelihood=likelihood, baseline=-2, seed=seed, **draws)
    return simulation.recording, {"likelihood": likelihood} | draws


def low_passed_trace(seed: int, n_events: int, n_bins: int = 100_000, poles: int = 2) -> Any:
    """Downward events at 10 standard deviations after matched filtering, in low-passed noise with drift."""
    rng = np.random.default_rng([seed, 2])
    shape = -np.interp(np.arange(100) / 2, _LAG, _current(5, 1.5, 9))
    low_pass = signal.butter(poles, 0.2)
    noise = signal.lfilter(*low_pass, rng.standard_normal(n_bins)) + 0.05 * rng.standard_normal(n_bins)
    power = np.abs(signal.freqz(*low_pass, worN=1024, whole=True)[1]) ** 2 + 0.05**2
    z = np.sqrt(np.mean(np.abs(np.fft.fft(shape / np.linalg.norm(shape), 1024)) ** 2 / power))
    phases = rng.uniform(0, 2 * np.pi, 2)
    drift = 3 * np.sin(np.arange(n_bins) / 5000 + phases[0]) + np.sin(np.arange(n_bins) / 1100 + phases[1])
    return gpcdl.simulate(
        shape,
        n_trials=1,
        n_bins=n_bins,
        n_events=n_events,
        amplitude=10 / z,
        noise_variance=0,
        baseline=noise + drift,
        seed=seed,
    )


def sequence(seed: int) -> Any:
    """Twenty Poisson neurons that fire in a shuffled order, 30 times, at unknown times."""
    peaks = np.random.default_rng([seed, 3]).permutation(np.linspace(8, 41, 20))
    return gpcdl.simulate(
        [[_bump(peak, 2) for peak in peaks]],
        n_trials=1,
        n_bins=5000,
        n_events=30,
        amplitude=(21, 27),
        likelihood="poisson",
        baseline=np.log(0.05),
        seed=seed,
    )
