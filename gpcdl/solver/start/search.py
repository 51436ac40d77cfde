"""Finding templates with no hint. They are added one at a time, each the best of several short fits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain, zip_longest

import numpy as np

from ...model.constants import EVIDENCE_NEEDED, PLAIN_EVIDENCE
from ..state.objective import free_energy
from ..state.state import State
from ..steps.background import refit_background
from ..steps.events import find_events, find_events_afresh
from ..steps.prior import tune_prior
from ..steps.templates import update_templates
from ..steps.window import recentre
from .all_or_none import shows_crowd
from .moves import agree, has_twins, merged_seed, split_seeds
from .seeds import bump_seeds, event_seeds, window_seeds

# The iterations that every seed gets, and then the best few.
_HEAT, _FINAL = 2, 3
_FINALISTS = 3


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
    """Fill the unused places for as long as the evidence grows, and no crowd shows that would take them."""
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
        if shows_crowd(state):
            break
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
        candidate = _race(without, int(index), rng, known=state)
        # The noise was tuned to the templates as they stand, so a rival gets to tune it too.
        best = without if candidate is None else max(without, settle(candidate, 4), key=worth)
        if worth(best) > worth(state) + EVIDENCE_NEEDED / 2:
            best = merge(settle(best, 2))
            state = state if has_twins(best) else best
    return state


def _promise(state: State, index: int) -> float:
    """One odd window can be worth a template of its own, so the new template's best event does not count.

    A first template may be a lone event, unless the data are so skewed that any busy window would do.
    """
    if state.active.sum() == 1 and not state.problem.data.is_mostly_zero:
        return worth(state)
    events = state.codes.events
    return worth(state) - float(events["log_ratio"][events["template"] == index].max(initial=0))


def _race(state: State, index: int, rng: np.random.Generator, known: State | None = None) -> State | None:
    """The best candidate with a new template in place `index`. None if it would only be `known` again."""
    floor = worth(state)
    promise = cache(partial(_promise, index=index))
    heats: list[State] = []
    for seeded in _entrants(state, index, rng):
        candidate = find_events_afresh(seeded)
        if index not in candidate.codes.events["template"]:
            continue
        candidate = refine(candidate, _HEAT)
        if has_twins(candidate):
            continue
        heats = sorted([*heats, candidate], key=promise, reverse=True)
        leader, *others = heats
        if promise(leader) < floor + PLAIN_EVIDENCE:
            continue
        if known is not None and len(heats) >= _FINALISTS and agree(leader, known):
            return None
        if any(agree(leader, other) for other in others):
            heats = [leader]
            break
    distinct = [
        one for place, one in enumerate(heats) if not any(agree(one, other) for other in heats[:place])
    ]
    finals = (refine(one, _FINAL) for one in distinct[:_FINALISTS] if index in one.codes.events["template"])
    return max((one for one in finals if not has_twins(one)), key=promise, default=None)


def _entrants(state: State, index: int, rng: np.random.Generator) -> Iterator[State]:
    """The kinds of seed take turns, since agreement between two kinds says more."""
    if state.active.any() and (split := split_seeds(state)) is not None:
        parent, one_way, other_way = split
        yield state.with_template(parent, one_way).with_template(index, other_way)
    others = event_seeds(state, 2, rng) or bump_seeds(state)
    kinds = (window_seeds(state, 5, rng), others)
    for seed in chain.from_iterable(zip_longest(*kinds)):
        if seed is not None:
            yield state.with_template(index, seed)
