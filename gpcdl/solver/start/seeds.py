"""First guesses at a template: smoothed windows of the data where something seems to happen."""

import numpy as np

from ...core.arrays import Floats
from ...model.evidence import rough_evidence
from ..state.state import State

_BOTH_FREE = np.ones(2)


def unexplained(state: State) -> tuple[Floats, Floats]:
    """(M, T): the residual in units of its noise, and that noise's precision on the link's scale."""
    grid = state.raw_grid
    data = state.problem.data
    background = state.background
    likelihood = data.likelihood
    mean = likelihood.mean(grid.eta)
    variance = likelihood.mean_slope(mean) / likelihood.draws
    precision = data.weights * variance * (background.colour.unpredicted * state.precision)[:, None]
    if likelihood.has_excess:
        precision /= 1 + background.excess[:, None] * mean
    residual = (data.values - mean / likelihood.draws) / variance * np.sqrt(precision)
    if not likelihood.for_counts:
        return residual, precision
    # A few spikes on a low rate are a huge residual, but only a moderate change in η.
    steps = residual / np.sqrt(precision + 1e-30)
    return residual * np.log1p(np.abs(steps) + 1e-9) ** 0.5 / (np.abs(steps) + 1e-9) ** 0.5, precision


def window_seeds(state: State, count: int, rng: np.random.Generator) -> list[Floats]:
    """Windows of the residual that stand out at a fine, a middle or a coarse time scale."""
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d

    residual, precision = unexplained(state)
    length = state.problem.length
    is_coloured = state.background.colour.order > 0
    picks: list[tuple[int, float]] = []
    energies = []
    widths = (length / 10, length / 4, length / 30)
    for width in widths:
        smooth = uniform_filter1d(residual, max(1, round(width)))
        if is_coloured:
            # Slow noise is large, so a window must stand out from its own surroundings.
            smooth -= uniform_filter1d(residual, max(3, round(4 * width)))
        energy = uniform_filter1d((smooth**2).sum(axis=0), max(1, length // 2))
        energies.append(uniform_filter1d(energy, max(1, length // 2))[length // 2 : -length])
    for turn in range(2 * count):
        energy = energies[turn % len(energies)]
        start = int(energy.argmax())
        # The very largest windows are often artefacts or overlaps, so later turns pass over some.
        if turn < count // 2 or rng.random() < 0.5 or 2 * count - turn <= count - len(picks):
            picks.append((start, widths[turn % len(widths)]))
        for other in energies:
            other[max(start - length // 2, 0) : start + length // 2 + 1] = -1
    windows = np.stack([residual[:, start : start + length] for start, _ in picks[:count]])
    if is_coloured:
        # Whitening magnifies a seed's roughness, until it matches nothing but the window that it came from.
        for window, (_, width) in zip(windows, picks, strict=False):
            window[:] = gaussian_filter1d(window, width / 10)
        ends = windows[..., : length // 16 + 1].mean(axis=2), windows[..., -length // 16 :].mean(axis=2)
        windows -= np.linspace(*ends, length, axis=2)
    noise = np.sqrt(precision.max(axis=1, keepdims=True)) + 1e-30
    scale = 1.0 if state.problem.data.likelihood.for_counts else noise.mean() / noise
    return [seed for seed in scale * smoothed(state, windows) if np.abs(seed).max() > 1e-9]


def smoothed(state: State, windows: Floats) -> Floats:
    """Each of the (count, M, K) `windows`, in unit noise, through the Wiener filter that suits it best."""
    from scipy.fft import dct, idct

    kernel = state.problem.smooth_kernel
    snr = 10.0 * kernel.length
    frequency = np.arange(kernel.length) / (2 * kernel.length)
    scales = rough_evidence(windows, snr, kernel, np.ones(2), _BOTH_FREE)[1]
    ratios = snr * np.stack([kernel.psd(frequency, *pair) for pair in scales])[:, None]
    return np.asarray(idct(dct(windows, norm="ortho") * ratios / (1 + ratios), norm="ortho"))


def event_seeds(state: State, count: int, rng: np.random.Generator) -> list[Floats]:
    """Single events as they were recorded, in case one template stands for two shapes."""
    events = state.codes.events[state.codes.events["probability"] > 0.5]
    if not len(events):
        return []
    residual, precision = unexplained(state)
    bins = events["onset"][:, None] + np.arange(state.problem.length)
    errors = residual[:, bins].swapaxes(0, 1)
    roots = np.sqrt(precision[:, bins]).swapaxes(0, 1)
    kernel = state.problem.smooth_kernel
    misfit = rough_evidence(errors, 10.0 * kernel.length, kernel, np.ones(2), _BOTH_FREE)[0]
    worst = np.argsort(-misfit, kind="stable")[: max(count, len(events) // 4)]
    chosen = np.concatenate([worst[:1], rng.permutation(worst[1:])])[:count]
    own = events["amplitude"][chosen, None, None] * state.templates[events["template"][chosen]]
    noise = roots[chosen].mean(axis=2, keepdims=True) + 1e-30
    seeds = smoothed(state, errors[chosen] + own * noise) / np.maximum(noise, 1e-3 * noise.max())
    return [seed for seed in seeds if np.abs(seed).max() > 1e-9]


def bump_seeds(state: State) -> list[Floats]:
    """Plain rises of two widths, which need no single event to stand out."""
    length = state.problem.length
    n_channels = state.problem.data.n_channels
    lags = np.arange(length) - (length - 1) / 2
    return [np.tile(np.exp(-0.5 * (lags * share / length) ** 2), (n_channels, 1)) for share in (10, 30)]


def onset_seeds(state: State) -> Floats:
    """(C, M, K): templates from the windows at known onsets, by spherical k-means."""
    problem = state.problem
    data = state.problem.data
    assert problem.onsets is not None
    onsets = problem.onsets[:: max(1, len(problem.onsets) // 2000)]
    bins = data.place(onsets[:, 0], onsets[:, 1])[:, None] + np.arange(problem.length)
    windows = unexplained(state)[0][:, bins].swapaxes(0, 1)
    flat = windows.reshape(len(windows), -1)
    rng = np.random.default_rng(problem.settings.seed)
    count = len(state.templates)
    signed = problem.settings.sign == "any"
    best = state.templates.reshape(count, -1)
    most = 0.0
    for _ in range(min(2 * count**2, 8) if len(flat) else 0):
        centres = flat[rng.choice(len(flat), count, replace=len(flat) < count)]
        for _ in range(8):
            centres = smoothed(state, centres.reshape(state.templates.shape)).reshape(count, -1)
            centres /= np.linalg.norm(centres, axis=1, keepdims=True) + 1e-300
            match = flat @ centres.T
            match = match if signed or count == 1 else np.maximum(match, 0)
            match *= np.abs(match) == np.abs(match).max(axis=1, keepdims=True)
            if (explained := float((match**2).sum())) > most and np.abs(centres).max(axis=1).all():
                best = centres * np.where(match.sum(axis=0) < 0, -1, 1)[:, None]
                most = explained
            centres = match.T @ flat / (np.linalg.norm(match, axis=0)[:, None] + 1e-300)
    return best.reshape(state.templates.shape)


def transient_seed(state: State) -> Floats:
    """A quick rise and a slow decay, in the direction in which the data are skewed."""
    length = state.problem.length
    since = np.maximum(np.arange(length) - length // 10, 0) / length
    return np.asarray(np.copysign(np.exp(-4 * since) - np.exp(-60 * since), skew_z(state))[None])


def skew_z(state: State) -> float:
    """The whitened residual's skewness, in standard errors of what Gaussian noise would give."""
    grid = state.grid
    residual = (grid.values - grid.eta)[grid.weights > 0]
    if len(residual) < 2:
        return 0.0
    residual = (residual - residual.mean()) / (residual.std() + 1e-300)
    return float((residual**3).sum() / np.sqrt(6 * len(residual)))
