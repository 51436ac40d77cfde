"""All that is not an event: the baseline, the noise, and the data as they look once these are allowed for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Singles
from ...core.threads import run_pieces, spans
from ...model.noise import Colour, expected_in_gaps
from ..compiled.arithmetic import filter_signal
from .drift import Drift
from .given import level_of
from .observations import Observations
from .problem import Problem

# Noise-free data would otherwise make every rounding error an event. The data have unit variance.
LEAST_DISPERSION = 1e-7


@dataclass(frozen=True, eq=False)
class Background:
    """`level` is (M,), and so is `excess`, the α of a likelihood that has one.

    `values` and `weights` are the data to code: Gaussian data come less their drift, and whitened. For spikes
    the drift is an `offset` to η. The noise's variance is larger in the blocks that hold `outliers`, and
    under events by `roughness`. So `weights` are the `steady_weights` over a factor, whose logs add up to
    `log_inflation`.
    """

    level: Floats
    excess: Floats
    colour: Colour
    drift: Drift | None
    values: Floats
    weights: Singles
    steady_weights: Singles
    n_whitened: Floats
    offset: Floats | None = None
    outliers: Floats | None = None
    roughness: float = 0.0
    log_inflation: float = 0.0

    @staticmethod
    def flat(problem: Problem) -> "Background":
        """White noise, on the level of data with no events."""
        data = problem.data
        level = problem.level
        if level is None and not data.likelihood.for_counts:
            step = max(1, data.values.shape[1] // 5000) | 1
            rows = zip(data.values[:, ::step], data.weights[:, ::step], strict=True)
            level = np.array([np.median(row[seen > 0]) if seen.any() else 0.0 for row, seen in rows])
        elif level is None:
            totals = np.einsum("mt,mt->m", data.values, data.weights)
            level = level_of(data.likelihood, totals, data.exposure, margin=0.5)
        is_given = data.likelihood.has_excess and problem.dispersion is not None
        excess = np.asarray(problem.dispersion if is_given else data.rough_excess)
        white = Colour.white(data.n_channels)
        return Background(level, excess, white, None, data.values, data.weights, data.weights, data.n_samples)

    @cached_property
    def whitened_level(self) -> Floats:
        return np.asarray(self.level * self.colour.passed_level)

    def changed(
        self, data: Observations, colour: Colour, drift: Drift | None, eta: Floats | None = None
    ) -> "Background":
        """`eta` is the fit to the data as they were recorded.

        Given it, short gaps are bridged with what the fit and the noise around them predict, as in EM.
        Whitening would otherwise lose the samples after each gap, and any change in level across it.
        """
        curve = None if drift is None else drift.curve(data)
        if data.likelihood.for_counts:
            return replace(self, drift=drift, offset=curve)
        values = data.values
        weights = data.weights
        if colour.order and eta is not None and any(map(len, data.short_gaps)):
            values = values.copy()
            weights = weights.copy()
            for m, missing in enumerate(data.short_gaps):
                if len(missing):
                    residual = (values[m] - eta[m]) * (weights[m] > 0)
                    values[m, missing] = eta[m, missing] + expected_in_gaps(
                        residual, colour.filters[m], missing
                    )
                    weights[m, missing] = data.usual_weight[m]
        values = values if curve is None else np.subtract(values, curve, out=curve)
        if colour.order:
            values = _whitened(values, colour.filters)
        if weights is data.weights and colour.order == self.colour.order > 0:
            weights, count = self.steady_weights, self.n_whitened
        else:
            weights = _narrowed(weights, colour.order) if colour.order else weights
            count = weights.sum(axis=1, dtype=float) / np.maximum(data.usual_weight, 1)
        changed = replace(
            self, colour=colour, drift=drift, values=values, steady_weights=weights, n_whitened=count
        )
        return changed.inflated(None)

    def inflated(self, factors: Floats | None) -> "Background":
        """With the noise's variance multiplied by `factors` (M, T)."""
        if factors is None:
            return replace(self, weights=self.steady_weights, log_inflation=0.0)
        log_inflation = float(np.log(factors[(factors > 1) & (self.steady_weights > 0)]).sum())
        weights = (self.steady_weights / factors).astype(np.float32)
        return replace(self, weights=weights, log_inflation=log_inflation)

    def moved(self, data: Observations, step: Floats) -> "Background":
        """With the level changed by `step`."""
        level = self.level + step
        if data.likelihood.for_counts:
            # A channel with no spikes between events would sink for ever.
            limit = np.log(10 * np.maximum(data.exposure, 1))
            level = np.clip(level, -limit, limit if data.likelihood.saturation else 40)
        return replace(self, level=level)


def _whitened(values: Floats, filters: Floats) -> Floats:
    result = np.zeros(values.shape)
    order = filters.shape[1] - 1
    taps = filters[:, ::-1].copy()

    def work(piece: tuple[int, int, int]) -> None:
        m, start, stop = piece
        filter_signal(values[m, start : stop + order], taps[m], result[m, start + order : stop + order])

    pieces = spans(values.shape[1] - order, 200_000)
    run_pieces(work, [(m, *span) for m in range(len(values)) for span in pieces])
    return result


def _narrowed(weights: Singles, order: int) -> Singles:
    """A whitened sample is only as good as the worst of those that it is made from."""
    result = weights.copy()
    reach = 1
    while reach <= order:
        step = min(reach, order + 1 - reach)
        result[:, step:] = np.minimum(result[:, step:], result[:, :-step])
        reach += step
    return result
