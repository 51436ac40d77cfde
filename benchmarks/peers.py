"""The paper's simulation beside SPORCO and alphacsc: the same data and start, warm, one thread each."""

import json
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gpcdl
from gpcdl.comparison.paper import noisy_start
from gpcdl.core.arrays import Floats
from gpcdl.evaluate.scores import dictionary_error

from .measuring import Options, Row, duration, in_new_process, thread_limit, timed

ITERATIONS = 15
PENALTIES = {"SPORCO": (7.0, 9.0, 11.0, 13.0, 15.0), "alphacsc": (7.0, 9.0, 11.0)}
REPEATS = {"SPORCO": 5, "alphacsc": 1}
TARGETS = {"SPORCO": 8, "alphacsc": 300}
PAPER_SETTINGS: dict[str, Any] = {
    "timing": "hard",
    "noise": "white",
    "sparsity": 8,
    "lengthscale": 100,
    "variance": 1,
    "max_iter": ITERATIONS,
    "tol": 0,
}


class Problem(NamedTuple):
    values: Floats
    start: Floats
    truth: Floats


class Result(NamedTuple):
    seconds: float
    error: float

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, error {self.error:.3f}"


def run(options: Options) -> Iterator[Row]:
    if not options.peers_python.exists():
        raise FileNotFoundError(f"{options.peers_python} does not exist. 'make bench' builds it.")
    problems = [_problem(seed, 10 if options.quick else 100) for seed in range(1 if options.quick else 3)]
    with thread_limit(1):
        hard, defaults = in_new_process(_ours, problems)
        yield Row("The paper's simulation, 15 iterations, hard timing, white noise: GPCDL", str(hard))
        peers = {}
        for name, target in TARGETS.items():
            penalty, peers[name] = _peer(name, options.peers_python, problems)
            speed, error = peers[name].seconds / hard.seconds, hard.error / peers[name].error
            yield Row(
                f"The same: {name}, best penalty {penalty:g} of {PENALTIES[name]}",
                f"{peers[name]}. GPCDL is {speed:.1f} times as fast, with {error:.2f} of the error",
                f"{target} times, with at most 0.33 of the error",
                speed >= target and error <= 1 / 3,
            )
    ratio = defaults.seconds / peers["SPORCO"].seconds
    yield Row(
        "The same data, all defaults, no start given",
        f"{defaults}. {ratio:.2f} times SPORCO's time",
        "at most 2 times",
        ratio <= 2,
    )


def _problem(seed: int, n_trials: int) -> Problem:
    simulation = gpcdl.simulate(n_trials=n_trials, seed=seed)
    return Problem(simulation.recording.values, noisy_start(simulation.templates, seed), simulation.templates)


def _result(seconds: float, templates: Any, problem: Problem) -> Result:
    return Result(seconds, float(dictionary_error(np.asarray(templates), problem.truth).mean()))


def _median(results: list[Result]) -> Result:
    return Result(*np.median(results, axis=0))


def _ours(problems: list[Problem]) -> tuple[Result, Result]:
    def measure(problem: Problem, **settings: Any) -> Result:
        # An array, not a Recording, so that no repeat finds its start in the cache.
        fit = partial(gpcdl.fit, problem.values, n_templates=2, template_length=50, **settings)
        fit()
        seconds, result = timed(fit, repeats=5)
        return _result(seconds, result.templates, problem)

    return (
        _median([measure(problem, init=problem.start, **PAPER_SETTINGS) for problem in problems]),
        _median([measure(problem) for problem in problems]),
    )


def _peer(name: str, python: Path, problems: list[Problem]) -> tuple[float, Result]:
    """The penalty with the least error on the first problem, and the peer's median result with it."""
    command = [str(python), "-W", "ignore", str(Path(__file__).with_name("peer_solvers.py"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as solver:

        def measure(problem: Problem, penalty: float, iterations: int = ITERATIONS) -> Result:
            assert solver.stdin and solver.stdout
            task = {"peer": name, "penalty": penalty, "iterations": iterations, "repeats": REPEATS[name]}
            arrays = {"values": problem.values.tolist(), "start": problem.start.tolist()}
            print(json.dumps(task | arrays), file=solver.stdin, flush=True)
            seconds, templates = json.loads(solver.stdout.readline())
            return _result(seconds, templates, problem)

        measure(problems[0], PENALTIES[name][0], iterations=2)
        grid = {penalty: measure(problems[0], penalty) for penalty in PENALTIES[name]}
        best = min(grid, key=lambda penalty: grid[penalty].error)
        return best, _median([grid[best], *(measure(problem, best) for problem in problems[1:])])
