"""The songbird sequence, and the peer: plain convolutional non-negative matrix factorisation."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import gpcdl
from gpcdl.core.arrays import Bools, Floats

from .currents import real_file

LENGTH = 20


def songbird() -> Floats:
    """(1, neurons, frames)."""
    return gpcdl.read(real_file("mat/songbird_population.mat"), "NEURAL").values.reshape(1, 75, -1)


def factorised(values: Floats, is_seen: Bools, n_factors: int, length: int, seed: int) -> Floats:
    """The fitted (neurons, frames), by multiplicative updates of the squared error in the seen bins."""
    rng = np.random.default_rng(seed)
    shapes = rng.random((len(values), n_factors, length))
    codes = rng.random((n_factors, values.shape[1] + length - 1)) * values.mean() / length
    target = values * is_seen

    def fitted() -> Floats:
        return np.asarray(np.tensordot(shapes, sliding_window_view(codes, length, axis=1), ((1, 2), (0, 2))))

    def onto_codes(array: Floats) -> Floats:
        result = np.full(codes.shape, 1e-12)
        for lag in range(length):
            result[:, lag : lag + array.shape[1]] += shapes[..., lag].T @ array
        return result

    for _ in range(100):
        codes *= onto_codes(target) / onto_codes(fitted() * is_seen)
        windows = sliding_window_view(codes, length, axis=1)
        shapes *= np.tensordot(target, windows, (1, 1)) / (
            np.tensordot(fitted() * is_seen, windows, (1, 1)) + 1e-12
        )
    return fitted()


def held_out_r2(seed: int, n_templates: int, length: int = LENGTH) -> tuple[float, float]:
    """Ours and the peer's, on a random tenth of the bins, against each neuron's mean."""
    values = songbird()
    is_seen = np.random.default_rng(seed).random(values.shape) > 0.1
    training = np.where(is_seen, values, np.nan)
    ours = gpcdl.fit(training, template_length=length, n_templates=n_templates).mean
    theirs = factorised(values[0], is_seen[0], n_templates, length, seed)
    errors = [
        ((values - guess)[~is_seen] ** 2).sum()
        for guess in (ours, theirs, np.nanmean(training, 2)[..., None])
    ]
    return 1 - errors[0] / errors[2], 1 - errors[1] / errors[2]
