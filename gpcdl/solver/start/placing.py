"""Each template's envelope, and its place in the window: a little before its rise."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...model.beat import foot_of_rise
from ...model.constants import FAINT_END
from ...model.envelope import extent_of, learn_envelope, with_shoulders
from ..state.state import State
from ..steps.events import find_events_afresh
from ..steps.level import with_free_level
from ..steps.prior import informed_templates, tune_prior
from ..steps.window import lost_at_edges, shift_templates
from .rhythm import period_of
from .search import refine, worth


def enveloped(state: State) -> tuple[State, float]:
    """With each template under its own envelope, and the nats that these gain."""
    state = tune_prior(replace(state, envelope=np.ones(state.envelope.shape)))
    envelope, templates, norms = state.envelope.copy(), state.templates.copy(), np.ones(len(state.active))
    total = 0.0
    for c in informed_templates(state):
        model = with_free_level(state, c)
        fitted, mode, _, gain = learn_envelope(model, state.problem.kernel, state.scales[c], templates[c])
        envelope[c] = np.maximum(with_shoulders(fitted), _outline(mode))
        total += gain
        if (norm := np.linalg.norm(mode)) > 1e-6:
            templates[c], norms[c] = mode / norm, norm
    return replace(state.rescaled(templates, norms), envelope=envelope), total


def _outline(template: Floats) -> Floats:
    """The least curve with one peak, of 1, that covers the template."""
    size = np.sqrt((template**2).sum(axis=0))
    outline = np.minimum(np.maximum.accumulate(size), np.maximum.accumulate(size[::-1])[::-1])
    return np.asarray(outline / (outline.max() + 1e-300))


def placed(state: State) -> State:
    if state.problem.onsets is not None:
        return enveloped(state)[0]
    state = enveloped(_with_room_after_peaks(state))[0]
    shifts = np.array([_best_shift(state, c) if is_used else 0 for c, is_used in enumerate(state.active)])
    if not shifts.any():
        return state
    # What comes into view must be learned before the envelope can be.
    moved = replace(shift_templates(state, shifts), envelope=np.ones(state.envelope.shape))
    return enveloped(refine(moved, 1))[0]


def _with_room_after_peaks(state: State) -> State:
    """In a rhythm, a window that ends at its peak can hold the last event's tail in place of its own."""
    length = state.problem.length
    peaks = (state.templates**2).sum(axis=1).argmax(axis=1)
    shifts = np.where(state.active & (peaks > 0.75 * length), peaks - round(0.4 * length), 0)
    if not shifts.any():
        return state
    moved = refine(refine(find_events_afresh(shift_templates(state, shifts)), 1), 1)
    # A shape that does rise for so long, as a ramp does, loses much by the move.
    affordable = 0.05 * state.codes.events["log_ratio"].sum()
    return moved if worth(moved) > worth(state) - affordable else state


def _best_shift(state: State, index: int) -> int:
    """The lead is twice the time to the peak, if the window has that much to spare."""
    template = state.templates[index]
    length = state.problem.length
    power = (template**2).sum(axis=0)
    first, last = extent_of(template, FAINT_END)
    lead = min((length - 1 - last + first) // 2, 2 * (int(power.argmax()) - first) + 2)
    least = max(2, length // 20)
    # A template that opens on its way up is worth more of its tail, if that has died down.
    is_late = power[:2].max() > 0.1 * power.max() and power[-least:].max() < 0.25 * power.max()
    if lead < least and power[length - least + first :].sum() < (0.1 if is_late else FAINT_END):
        lead = least
    if (
        abs(period_of(state) - length) <= least
        and len(template) == 1
        and state.problem.data.likelihood.for_counts
    ):
        # It fills a period, so what leaves at one end comes back at the other.
        first, lead = foot_of_rise(template[0]), 2 * least
    options = np.linspace(first - lead, 0, abs(first - lead) + 1).round().astype(np.int64)
    lost = lost_at_edges(state, index, options)
    affordable = 1 + (0.02 * state.codes.events["log_ratio"].sum() if is_late else 0)
    return int(options[(lost <= lost.min() + affordable).argmax()])
