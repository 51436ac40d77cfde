"""Each event's own waveform in a trace: the data less the baseline, the noise and the event's neighbours.

The fit says where the events are. Here every one may depart from its template in size and shape, and those
that overlap are solved for together, by least squares under the noise's own colour.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..solution import Solution
from .kinetics import lobe_around
from .mean_shape import correction, trimmed
from .responses import baseline_of, by_channel
from .shape_family import departures_of, extended, lead_in

_MOST_DEPARTURES = 10
_MOST_CORRECTIONS = 10
_EVENTS_AT_ONCE = 256
# Where events crowd, each gets fewer departures, so that the system's band stays this narrow.
_WIDEST_BAND = 1000
_MOST_TAPS = 256
_MOST_NOISE_SAMPLES = 500_000
# Above an amplifier's filter there is almost no noise. This floor keeps those frequencies from ruling.
_WHITE_SHARE = 0.05


class Trace:
    """One channel of a fit, with its trials laid end to end, too far apart to touch.

    `shapes` (C, L) are the events' mean shapes at unit amplitude, and `peaks` the lags of their peaks. They
    begin `lead_in` bins before their templates.
    """

    def __init__(self, fit: Solution, channel: int, peak_lags: Ints, observed: Bools) -> None:
        templates = by_channel(fit.templates)[:, channel]
        lead = lead_in(templates.shape[1])
        self.shapes = np.stack([extended(template) for template in templates])
        self.peaks = lead + peak_lags
        values = by_channel(fit.recording.values)[:, channel]
        residual = (values - by_channel(fit.mean)[:, channel])[observed]
        self._taps = _whitening_taps(residual, templates.shape[1])

        margin = self.shapes.shape[1] + _MOST_TAPS
        events = fit._events
        starts = events["trial"] * (values.shape[1] + margin) + margin + events["onset"] - lead
        self._rows = np.argsort(starts, kind="stable")
        self._starts = starts[self._rows]
        self._kinds = events["template"][self._rows]
        self._amplitudes = events["amplitude"][self._rows]

        def laid_out(trials: Floats) -> Floats:
            return np.pad(np.pad(trials, ((0, 0), (margin, 0))).ravel(), (0, 2 * margin))

        self._observed = laid_out(observed.astype(float)) > 0
        self._misfit = laid_out(np.where(observed, values - baseline_of(fit)[:, channel], 0))
        for kind in np.unique(self._kinds):
            self._take_away(kind, self.shapes[kind])
        variance = residual.var()
        for _ in range(_MOST_CORRECTIONS):
            for kind in np.unique(self._kinds):
                self._correct(kind, slice(lead, lead + templates.shape[1]))
            # What the template missed was counted as noise, so the noise is now better known.
            residual = self._misfit[self._observed]
            if residual.var() > 0.95 * variance:
                break
            variance = residual.var()
            self._taps = _whitening_taps(residual, templates.shape[1])

    def _take_away(self, kind: int, shape: Floats) -> None:
        own = self._kinds == kind
        for start, amplitude in zip(self._starts[own], self._amplitudes[own], strict=True):
            self._misfit[start : start + len(shape)] -= amplitude * shape
        self._misfit[~self._observed] = 0
        self._misfit[self._observed] -= self._misfit[self._observed].mean()

    def _correct(self, kind: int, window: slice) -> None:
        shape, own = self.shapes[kind], self._kinds == kind
        if not shape[self.peaks[kind]]:
            return
        train = np.bincount(self._starts[own], self._amplitudes[own], len(self._misfit)).astype(float)
        train[self._observed] -= train.sum() / self._observed.sum()
        lobe = lobe_around(shape, self.peaks[kind])
        delta = correction(train, self._misfit, self._taps, shape, lobe.stop - lobe.start)
        better = trimmed(shape + delta, window)
        self._take_away(kind, better - shape)
        self.peaks[kind] = lobe.start + (better[lobe] * shape[self.peaks[kind]]).argmax()
        self.shapes[kind] = better

    def waveforms(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield (rows of `fit.events`, their own waveforms), a batch at a time."""
        starts, kinds, amplitudes = self._starts, self._kinds, self._amplitudes
        reach = self.shapes.shape[1] + len(self._taps) - 1
        crowd = int((np.searchsorted(starts, starts + reach) - np.arange(len(starts))).max())
        rank = min(max(_WIDEST_BAND // crowd, 1), _MOST_DEPARTURES)
        departures = np.stack(
            [departures_of(*each, rank) for each in zip(self.shapes, self.peaks, strict=True)]
        )
        system = _System(_filtered(departures, self._taps), _filtered(self._misfit, self._taps))
        for first in range(0, len(starts), _EVENTS_AT_ONCE):
            batch = np.arange(first, min(first + _EVENTS_AT_ONCE, len(starts)))
            near = slice(*np.searchsorted(starts, [starts[first] - reach, starts[batch[-1]] + reach]))
            weights = system.solve(starts[near], kinds[near], amplitudes[near])[batch - near.start]
            own = self.shapes[kinds[batch]]
            for kind in np.unique(kinds[batch]):
                own[kinds[batch] == kind] += weights[kinds[batch] == kind] @ departures[kind]
            yield self._rows[batch], amplitudes[batch, None] * own


class _System:
    """The normal equations for the weights of the departures, in whitened data."""

    def __init__(self, departures: Floats, misfit: Floats) -> None:
        self._departures, self._misfit = departures, misfit
        self._overlaps = cache(self._overlaps_of)

    def _overlaps_of(self, earlier: int, later: int) -> Floats:
        """(gap, R, R): the inner products of two templates' departures, when they start `gap` bins apart."""
        reach = self._departures.shape[-1]
        first, second = np.fft.rfft(self._departures[[earlier, later]], 2 * reach)
        return np.moveaxis(np.fft.irfft(first[:, None] * second.conj())[..., :reach], -1, 0)

    def solve(self, starts: Ints, kinds: Ints, amplitudes: Floats) -> Floats:
        """(n, R), for events in order of time."""
        from scipy.linalg import solveh_banded

        _, rank, reach = self._departures.shape
        target = np.empty((len(starts), rank))
        for kind in np.unique(kinds):
            windows = self._misfit[starts[kinds == kind, None] + np.arange(reach)]
            target[kinds == kind] = windows @ self._departures[kind].T
        target *= amplitudes[:, None]

        earlier, later = np.nonzero(np.triu(starts - starts[:, None] < reach))
        blocks = np.empty((len(earlier), rank, rank))
        for one, other in set(zip(kinds[earlier].tolist(), kinds[later].tolist(), strict=True)):
            pairs = (kinds[earlier] == one) & (kinds[later] == other)
            blocks[pairs] = self._overlaps(one, other)[starts[later[pairs]] - starts[earlier[pairs]]]
        blocks *= (amplitudes[earlier] * amplitudes[later])[:, None, None]

        columns = (earlier * rank)[:, None, None] + np.arange(rank)[:, None]
        diagonals = (later * rank)[:, None, None] + np.arange(rank) - columns
        is_lower = diagonals >= 0
        band = np.zeros((diagonals.max() + 1, target.size))
        band[diagonals[is_lower], np.broadcast_to(columns, blocks.shape)[is_lower]] = blocks[is_lower]
        band[0] += 1 + 1e-10 * band[0].max()
        return np.asarray(solveh_banded(band, target.ravel(), lower=True)).reshape(target.shape)


def _whitening_taps(residual: Floats, order: int) -> Floats:
    """The filter that leaves `residual` white, at unit variance. It also takes out a slow wander."""
    from scipy.linalg import solve_toeplitz

    kept = residual[:_MOST_NOISE_SAMPLES]
    if not kept.any():
        return np.ones(1)
    order = max(1, min(order, _MOST_TAPS, len(kept) // 20))
    power = np.abs(np.fft.rfft(kept, 2 * len(kept))) ** 2
    covariance = np.fft.irfft(power)[: order + 1] / len(kept)
    # The floor follows the fast noise alone, which a drifting baseline does not raise.
    covariance[0] += _WHITE_SHARE * (covariance[0] - covariance[min(order, 8)]) + 1e-9 * covariance[0]
    taps = np.concatenate([[1.0], -solve_toeplitz(covariance[:-1], covariance[1:])])
    return np.asarray(taps / np.sqrt(taps @ covariance))


def _filtered(values: Floats, taps: Floats) -> Floats:
    from scipy.signal import oaconvolve

    return np.asarray(oaconvolve(values, taps.reshape((1,) * (values.ndim - 1) + (-1,)), axes=-1))
