"""Finding templates with no hint. They are added one at a time, each the best of several short fits."""

from dataclasses import replace

import numpy as np

from ...model.constants import EVIDENCE_NEEDED
from ..state.objective import free_energy
from ..state.state import State
from ..steps.background import refit_background
from ..steps.events import find_events, find_events_afresh
from ..steps.prior import tune_prior
from ..steps.templates import update_templates
from ..steps.window import recentre
from .moves import has_twins, merged_seed, split_seeds
from .seeds import bump_seeds, event_seeds, window_seeds

# Each round of the race between seeds: its iterations, and how many go on.
_ROUNDS = ((2, 3), (3, 1))


def refine(state: State, iterations: int) -> State:
    """Iterate with the background held, so that only the templates can improve a candidate."""
    for iteration in range(iterations):
        if iteration % 2:
            state = recentre(state, centre=True)
        state = find_events(update_templates(tune_prior(state)))
    return state


def settle(state: State, iterations: int) -> State:
    """Refine the templates together with the drift and the noise."""
    for _ in range(iterations // 2):
        state = refine(refit_background(state, retune=True), 2)
    return state


def worth(state: State) -> float:
    """The log evidence, less what each template must earn.

    Further templates were asked for, and often share most of their shape, so half their Occam factor is
    waived.
    """
    occam = np.sort(state.occam[state.active])[:-1].sum()
    return float(0.5 * occam - free_energy(state) - EVIDENCE_NEEDED * state.active.sum())


def add_templates(state: State, rng: np.random.Generator) -> State:
    """Fill the unused places for as long as the evidence grows."""
    for index in np.flatnonzero(~state.active):
        candidate = _race(state, int(index), rng)
        if candidate is None or worth(candidate) < worth(state) - 3 * EVIDENCE_NEEDED:
            break
        if worth(candidate) < worth(state) + 5 * EVIDENCE_NEEDED:
            candidate = refine(candidate, 6)
            state = refine(state, 2 if state.active.any() else 0)
            if worth(candidate) < worth(state):
                break
        candidate = merge(settle(candidate, 4))
        if has_twins(candidate):
            break
        state = candidate
    return state


def merge(state: State) -> State:
    """Let templates take in the events that always come with them."""
    for _ in range(3):
        before = state
        for index in np.flatnonzero(state.active):
            if (seed := merged_seed(state, int(index))) is not None:
                candidate = find_events_afresh(state.with_template(int(index), seed))
                state = max(state, refine(candidate, 4), key=worth)
        if state is before:
            break
    return state


def revise(state: State, rng: np.random.Generator) -> State:
    """An early template may be a blend or a part of the true ones. Try again for each, given the others."""
    for index in np.flatnonzero(state.active)[:-1]:
        others = state.active & (np.arange(len(state.active)) != index)
        without = refine(find_events_afresh(replace(state, active=others)), 2)
        candidate = _race(without, int(index), rng)
        best = without if candidate is None else max(without, refine(candidate, 2), key=worth)
        if worth(best) > worth(state) + EVIDENCE_NEEDED / 2:
            best = merge(settle(best, 4))
            state = state if has_twins(best) else best
    return state


def _promise(state: State) -> float:
    """In skewed data, one busy window can be worth a template of its own.

    So the best event does not count.
    """
    is_skewed = state.problem.data.is_mostly_zero
    return worth(state) - (state.codes.events["log_ratio"].max(initial=0) if is_skewed else 0)


def _race(state: State, index: int, rng: np.random.Generator) -> State | None:
    """The best candidate with a new template in place `index`."""
    seeds = event_seeds(state, 2, rng)
    if seeds:
        seeds += window_seeds(state, 3, rng)
    else:
        seeds = window_seeds(state, 5, rng) + bump_seeds(state)
    candidates = [state.with_template(index, seed) for seed in seeds]
    if state.active.any() and (split := split_seeds(state)) is not None:
        parent, one_way, other_way = split
        candidates.append(state.with_template(parent, one_way).with_template(index, other_way))
    candidates = [find_events_afresh(candidate) for candidate in candidates]
    for iterations, survivors in _ROUNDS:
        refined = [refine(one, iterations) for one in candidates if index in one.codes.events["template"]]
        refined = [one for one in refined if not has_twins(one)]
        candidates = sorted(refined, key=_promise, reverse=True)[:survivors]
    return candidates[0] if candidates else None
