"""Finding templates with no hint. They are added one at a time, each the best of several short fits."""

import numpy as np

from ..arrays import Floats
from . import nuisance
from .coding import code, introduce, withdraw
from .dictionary import update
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


def add_templates(state: State, rng: np.random.Generator, *, coloured: bool) -> State:
    """Fill the unused places for as long as the evidence grows."""
    for index in np.flatnonzero(~state.active):
        rival = _race(state, int(index), rng)
        if rival is None or rival.free_energy > state.free_energy + EVIDENCE_NEEDED:
            break
        # The background is held while the two are compared, so that only the template can gain.
        if refine(rival, 2).free_energy > state.free_energy - EVIDENCE_NEEDED:
            break
        state = settle(rival, 4, coloured=coloured)
    return state


def revise(state: State, rng: np.random.Generator, *, coloured: bool) -> State:
    """An early template may be a blend or a part of the true ones. Try again for each, given the others."""
    if state.active.sum() < 2:
        return state
    for index in np.flatnonzero(state.active)[:-1]:
        without = state.branch()
        withdraw(without, int(index))
        refine(without, 2)
        rival = _race(without, int(index), rng)
        best = min(
            (state, without, state if rival is None else refine(rival, 2)),
            key=lambda option: (
                option.free_energy + EVIDENCE_NEEDED * (option.active.sum() - (option is state) / 2)
            ),
        )
        if best is not state:
            state = settle(best, 4, coloured=coloured)
    return state


def _race(state: State, index: int, rng: np.random.Generator) -> State | None:
    seeds: list[Floats] = event_seeds(state, 3, rng)
    seeds += window_seeds(state, 4 if seeds else 5, rng) + ([] if seeds else bump_seeds(state))
    runners = []
    for seed in seeds:
        runner = state.branch()
        introduce(runner, index, seed)
        if (runner.codes.events["template"] == index).any():
            runners.append(runner)
    for iterations, survivors in _ROUNDS:
        runners = [refine(runner, iterations) for runner in runners]
        runners = sorted(runners, key=lambda runner: runner.free_energy)[:survivors]
    return runners[0] if runners else None
