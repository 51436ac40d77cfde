"""Spikes that answer once in every trial: a Gaussian process on the link's scale, about a free level.

With one event there is nothing to alternate between, so Laplace's method gives the mode and the evidence.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from .constants import BRIEF_COST, DETAIL_COST, ENVELOPE_EVIDENCE, EVIDENCE_NEEDED
from .envelope import best_bump, learn_envelope, with_shoulders
from .evidence import Quadratic, improve, posterior_mode, rough_evidence
from .kernels import Kernel
from .likelihoods import Likelihood

_ROUNDS = 4
_BOTH_FREE = np.ones(2)
# The prior's bounds suit a template of unit norm, and a response in log rate is a few times that.
_AMPLITUDE = 3.0


class Counts(NamedTuple):
    """`values` (M, N) is the mean of `weights` draws. `outside` (2, M) has other bins' total and weight."""

    values: Floats
    weights: Floats
    outside: Floats
    likelihood: Likelihood
    excess: Floats


class Response(NamedTuple):
    """`curve` (M, N) stands on `level` (M,), and `envelope` is (N,). `gain` is the log evidence over none."""

    curve: Floats
    envelope: Floats
    gain: float
    level: Floats


def fit_response(counts: Counts, *, may_be_brief: bool = True) -> Response:
    """Unless it `may_be_brief` the envelope is flat, which is quicker and understates the evidence."""
    kernel = Kernel("matern", 1.5, counts.values.shape[1])
    nothing = np.zeros(counts.values.shape)
    model = _expanded(counts, nothing)
    information = np.einsum("mkk->mk", model.hessian) + 1e-12
    standardised = (model.target / np.sqrt(information))[None]
    scales = rough_evidence(standardised, float(information.mean()), kernel, _BOTH_FREE, _BOTH_FREE)[1][0]
    flat, scales = _laplace(counts, kernel, scales, np.ones(kernel.length), nothing)
    if not may_be_brief:
        return flat
    model = _expanded(counts, flat.curve)
    found = learn_envelope(model, kernel, scales, flat.curve, best_bump(model))
    if not found.gain:
        return flat
    brief, brief_scales = _laplace(counts, kernel, found.scales, with_shoulders(found.envelope), flat.curve)
    # A bump that is free to pick its place and width finds some evidence in any noise.
    if brief.gain > max(flat.gain + ENVELOPE_EVIDENCE, 2 * EVIDENCE_NEEDED):
        return brief
    return _averaged(flat, scales[1], brief, brief_scales[1])


def _averaged(flat: Response, flat_variance: float, brief: Response, brief_variance: float) -> Response:
    """Where neither prior is plainly right, each counts by its posterior probability."""
    gain = float(np.logaddexp(flat.gain, brief.gain - BRIEF_COST))
    doubt = np.exp(flat.gain - gain)
    variance = doubt * flat_variance + (1 - doubt) * brief_variance * brief.envelope**2
    curve = doubt * flat.curve + (1 - doubt) * brief.curve
    level = doubt * flat.level + (1 - doubt) * brief.level
    return Response(curve, np.sqrt(variance / variance.max()), gain, level)


def _laplace(
    counts: Counts, kernel: Kernel, scales: Floats, envelope: Floats, curve: Floats
) -> tuple[Response, Floats]:
    """The response under this envelope and its best scales, from a guess at each."""
    for _ in range(_ROUNDS):
        model = _expanded(counts, curve).under(envelope)
        scales = improve(model, kernel, scales, _BOTH_FREE, 2, DETAIL_COST)
        posterior = posterior_mode(model.hessian, model.target[..., None], kernel.matrix(*scales))
        curve = curve + np.clip(_AMPLITUDE * envelope * posterior.modes[..., 0] - curve, -1.5, 1.5)
    price = 0.5 * np.vdot(posterior.duals, posterior.modes) + posterior.occam + DETAIL_COST / scales[0]
    gain = _log_likelihood(counts, curve) - _log_likelihood(counts, 0 * curve) - price
    level = counts.likelihood.link(counts.likelihood.draws * _rates(counts, curve)[2][:, -1])
    return Response(curve, envelope, float(gain), level), scales


def _rates(counts: Counts, curve: Floats) -> tuple[Floats, Floats, Floats]:
    """Values, weights and means (M, N + 1) at the best level. The last bin stands for all those outside."""
    likelihood = counts.likelihood
    values = np.column_stack([counts.values, counts.outside[0] / np.maximum(counts.outside[1], 1)])
    weights = np.column_stack([counts.weights, counts.outside[1]])
    eta = np.pad(curve, ((0, 0), (0, 1)))
    total = (weights * values).sum(axis=1, keepdims=True) * likelihood.draws
    level = likelihood.link(total / np.maximum(weights.sum(axis=1, keepdims=True), 1))
    for _ in range(6):
        slope, curvature = _derivatives(
            counts, values, weights, likelihood.mean(level + eta) / likelihood.draws
        )
        level = level + np.clip(slope.sum(axis=1) / (curvature.sum(axis=1) + 1e-12), -1, 1)[:, None]
    return values, weights, likelihood.mean(level + eta) / likelihood.draws


def _derivatives(counts: Counts, values: Floats, weights: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood's slope in each bin's η, and its expected curvature."""
    weights = weights / (1 + counts.excess[:, None] * mean)
    return weights * (values - mean), weights * mean * (1 - counts.likelihood.saturation * mean)


def _expanded(counts: Counts, curve: Floats) -> Quadratic:
    """The likelihood about `curve`, with the level integrated out."""
    slope, curvature = _derivatives(counts, *_rates(counts, curve))
    inside = curvature[:, :-1]
    hessian = inside[..., None] * np.eye(inside.shape[1])
    hessian -= inside[..., None] * inside[:, None] / (curvature.sum(axis=1)[:, None, None] + 1e-12)
    target = slope[:, :-1] + (hessian @ curve[..., None])[..., 0]
    return Quadratic(_AMPLITUDE**2 * hessian, _AMPLITUDE * target)


def _log_likelihood(counts: Counts, curve: Floats) -> float:
    values, weights, mean = _rates(counts, curve)
    mean = np.clip(mean, 1e-12, 1 - 1e-12 if counts.likelihood.saturation else None)
    # One draw's variance is mean + α mean², for every likelihood of counts.
    alpha = counts.excess[:, None] - counts.likelihood.saturation + 1e-9
    return float((weights * (values * np.log(mean) - (values + 1 / alpha) * np.log1p(alpha * mean))).sum())
