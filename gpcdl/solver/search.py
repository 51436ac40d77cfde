"""Finding templates with no hint. They are added one at a time, each the best of several short fits."""

import numpy as np

from ..core.arrays import Floats
from . import nuisance
from .coding import code, introduce, withdraw
from .dictionary import update
from .moves import merged_seed, split_seeds
from .seeds import bump_seeds, event_seeds, window_seeds
from .state import State
from .window import recentre

# A template must improve the marginal likelihood by this many nats, which noise alone rarely does.
EVIDENCE_NEEDED = 6.0
# Each round of the race between seeds: its iterations, and how many go on.
_ROUNDS = ((2, 3), (3, 1))


def refine(state: State, iterations: int) -> State:
    for iteration in range(iterations):
        if iteration % 2:
            recentre(state, centre=True)
        update(state, "rough")
        code(state)
    return state


def settle(state: State, iterations: int, *, coloured: bool) -> State:
    """Refine the templates together with the drift and the noise."""
    for _ in range(iterations // 2):
        nuisance.refresh(state, coloured=coloured, tune=True)
        refine(state, 2)
    return state


def worth(state: State) -> float:
    """The log evidence, less what each template must earn.

    Further templates were asked for, and often share most of their shape, so half their Occam factor is
    waived.
    """
    occam = np.sort(state.occam[state.active])[:-1].sum()
    return float(0.5 * occam - state.free_energy - EVIDENCE_NEEDED * state.active.sum())


def add_templates(state: State, rng: np.random.Generator, *, coloured: bool) -> State:
    """Fill the unused places for as long as the evidence grows."""
    for index in np.flatnonzero(~state.active):
        # The background is held while they are compared, so that only the template can gain.
        rival = _race(state, int(index), rng)
        if rival is None or worth(rival) < worth(state) - 3 * EVIDENCE_NEEDED:
            break
        if worth(rival) < worth(state) + 5 * EVIDENCE_NEEDED:
            refine(rival, 6)
            refine(state, 2 if state.active.any() else 0)
            if worth(rival) < worth(state):
                break
        state = merge(settle(rival, 4, coloured=coloured))
    return state


def merge(state: State) -> State:
    """Let templates take in the events that always come with them."""
    for _ in range(3):
        before = state
        for index in np.flatnonzero(state.active):
            if (seed := merged_seed(state, int(index))) is not None:
                rival = state.branch()
                introduce(rival, int(index), seed)
                state = max(state, refine(rival, 4), key=worth)
        if state is before:
            break
    return state


def revise(state: State, rng: np.random.Generator, *, coloured: bool) -> State:
    """An early template may be a blend or a part of the true ones. Try again for each, given the others."""
    for index in np.flatnonzero(state.active)[:-1]:
        without = state.branch()
        withdraw(without, int(index))
        rival = _race(refine(without, 2), int(index), rng)
        best = max(without, without if rival is None else refine(rival, 2), key=worth)
        if worth(best) > worth(state) + EVIDENCE_NEEDED / 2:
            state = merge(settle(best, 4, coloured=coloured))
    return state


def _race(state: State, index: int, rng: np.random.Generator) -> State | None:
    seeds: list[Floats] = event_seeds(state, 2, rng)
    seeds += window_seeds(state, 3 if seeds else 5, rng) + ([] if seeds else bump_seeds(state))
    runners = []
    for seed in seeds:
        runners.append(state.branch())
        introduce(runners[-1], index, seed)
    if state.active.any() and (split := split_seeds(state)) is not None:
        runners.append(state.branch())
        runners[-1].set_template(*split[:2])
        introduce(runners[-1], index, split[2])
    for iterations, survivors in _ROUNDS:
        runners = [runner for runner in runners if (runner.codes.events["template"] == index).any()]
        runners = sorted((refine(runner, iterations) for runner in runners), key=worth, reverse=True)[
            :survivors
        ]
    return runners[0] if runners else None
