"""What a template misses of its events' mean shape, when its window is short or its prior too smooth.

Without this a current's size in pA would follow the sliders.
"""

import numpy as np

from ..core.arrays import Floats

# Standard deviations of the correction, as shares of the template's peak. The evidence chooses among them.
_SIZES = (0.01, 0.03, 0.1, 0.3)


def correction(train: Floats, misfit: Floats, taps: Floats, shape: Floats, width: int) -> Floats:
    """The δ for which `train` ∗ δ best explains `misfit`, or zero if noise explains it as well.

    `train` holds each event's amplitude in its first bin, less their mean. `taps` whiten the noise. The
    prior on δ is an Ornstein-Uhlenbeck process that stays alike over `width` bins.
    """
    from scipy.fft import irfft, next_fast_len, rfft
    from scipy.linalg import solve_toeplitz

    length = len(shape)
    size = next_fast_len(len(train) + length + len(taps), real=True)
    whitening = np.abs(rfft(taps, size)) ** 2
    events = rfft(train, size)
    information = irfft(whitening * np.abs(events) ** 2, size)[:length]
    target = irfft(whitening * events.conj() * rfft(misfit, size), size)[:length]

    alike = np.exp(-1 / width)
    precision = np.zeros(length)
    precision[:2] = np.array([1 + alike**2, -alike]) / (1 - alike**2)
    signal_to_noise = _spectrum(information) / _spectrum(precision)
    best, most_evidence = np.zeros(length), 0.0
    for share in _SIZES:
        variance = (share * np.abs(shape).max()) ** 2
        delta = solve_toeplitz(information + precision / variance, target)
        # Szegő: a Toeplitz matrix's log determinant is the sum over its spectrum.
        evidence = delta @ target - np.log1p(variance * signal_to_noise).sum()
        if evidence > most_evidence:
            best, most_evidence = delta, evidence
    return best


def _spectrum(column: Floats) -> Floats:
    """The eigenvalues of the circulant matrix nearest to the Toeplitz matrix with this first column."""
    tapered = column * (1 - np.arange(len(column)) / len(column))
    return np.asarray(np.maximum(2 * np.fft.fft(tapered).real - column[0], 1e-300))


def trimmed(shape: Floats, window: slice) -> Floats:
    """Outside its template's `window`, a shape lasts only until it is back at the baseline."""
    kept = shape.copy()
    for flank in (kept[window.start :: -1], kept[window.stop - 1 :]):
        flank[1:][np.logical_or.accumulate(flank[1:] * flank[0] <= 0)] = 0
    return kept
