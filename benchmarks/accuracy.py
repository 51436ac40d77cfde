"""Print the accuracy figures: `python -m benchmarks.accuracy [PART ...]`."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import gpcdl
from gpcdl.comparison import paper
from gpcdl.evaluate.scores import dictionary_error
from gpcdl.io.public_recordings import whisker_stimulus

from . import real_traces, truth, windows
from .measuring import Row, each


def table_1() -> Iterator[Row]:
    excess = max(
        (each(partial(paper.table_1_errors, *cell)).mean(axis=0) - printed).max()
        for cell, printed in paper.TABLE_1.items()
    )
    yield Row(
        "Table I, hard timing: the worst cell, less the paper's", f"{excess:+.3f}", "+0.03", excess <= 0.03
    )


def _errors(shapes: Any, noise: float, trials: int, overlap: bool, seed: int) -> list[float]:
    simulation = gpcdl.simulate(shapes, n_trials=trials, noise_variance=noise, overlap=overlap, seed=seed)
    fit = gpcdl.fit(simulation.recording, n_templates=2, template_length=50)
    estimates = (fit.templates, truth.oracle(simulation, noise))
    return [dictionary_error(estimate, simulation.templates).mean() for estimate in estimates]


def no_hints() -> Iterator[Row]:
    for overlap in (False, True):
        for name, shapes in truth.SHAPES.items():
            means = [each(partial(_errors, shapes, *case, overlap)).mean(axis=0) for case in truth.CONDITIONS]
            yield Row(
                f"Error (times the oracle's): {name}{', overlapping' if overlap else ''}",
                ", ".join(f"{ours:.3f} ({ours / best:.2f})" for ours, best in means),
                "" if overlap else "1.5 times",
                None if overlap else all(ours <= 1.5 * best for ours, best in means),
            )


def _whisker(n_train: int, settings: dict[str, Any] | None, name: str) -> float:
    item = gpcdl.catalogue()[name]
    train, test = paper.whisker_split(item.read(), n_train, 20)
    if settings is None:
        return gpcdl.smoothed_psth(train).score(test).pll
    base = (
        paper.whisker_settings(whisker_stimulus(item)) if "timing" in settings else {"template_length": 125}
    )
    return gpcdl.fit(train, **base | settings).score(test).pll


def whisker() -> Iterator[Row]:
    names = [f"whisker-{number}" for number in range(1, 7)]
    if not all(gpcdl.catalogue()[name].available for name in names):
        yield Row("The six whisker rasters", "not measured: set GPCDL_RECORDINGS")
        return
    models: dict[str, tuple[dict[str, Any] | None, tuple[float, float]]] = {
        "smoothed PSTH": (None, (0, 0)),
        "the paper's settings, lengthscale 0.01": ({"timing": "hard", "lengthscale": 0.01}, (0, 0)),
        "the paper's settings, lengthscale 25": ({"timing": "hard", "lengthscale": 25}, (0, 1.24)),
        "lengthscale 25 and nothing else": ({"lengthscale": 25}, (0, 1.24)),
        "only `template_length`": ({}, (1.15, 1.25)),
        "no hints": ({"template_length": "auto"}, (1.15, 1.25)),
    }
    for label, (settings, targets) in models.items():
        five, ten, many = (each(partial(_whisker, n, settings), names).mean() for n in (5, 10, 30))
        few = five if label == "no hints" else ten
        yield Row(
            f"Whisker bits per spike from 5, 10 and 30 trials: {label}",
            f"{five:.3f}, {ten:.3f}, {many:.3f}",
            ", ".join(f"{target or '–'}" for target in targets) if any(targets) else "",
            few >= targets[0] and many >= targets[1] if any(targets) else None,
        )
    worst = min(
        each(partial(_whisker, 30, timing | {"lengthscale": scale, "nu": nu}), names).min()
        for timing in ({}, {"timing": "hard"})
        for scale in (0.01, 1, 25, 200, 1000)
        for nu in (0.5, 1.5, 2.5, 8, math.inf)
    )
    yield Row(
        "Whisker: the worst of 300 fits over lengthscale, ν and timing",
        f"{worst:.3f}",
        "no divergence",
        worst > -0.1,
    )


def _covered(task: str, seed: int) -> float:
    if task.startswith("Gaussian"):
        simulation = gpcdl.simulate(n_trials=100 if "100" in task else 10, seed=seed)
    else:
        simulation = truth.bernoulli_raster(seed, shared="shared" in task)
    fit = gpcdl.fit(simulation.recording, n_templates=len(simulation.templates), template_length=50)
    return truth.coverage(fit, simulation.templates)


def bands() -> Iterator[Row]:
    for task in (
        "Gaussian, 10 trials",
        "Gaussian, 100 trials",
        "Bernoulli, shared codes",
        "Bernoulli, per trial",
    ):
        share = each(partial(_covered, task)).mean()
        yield Row(f"Coverage of the 95% band: {task}", f"{share:.1%}", "90 to 99%", 0.9 <= share <= 0.99)


def _events_in_noise(likelihood: str, seed: int) -> int:
    recording, settings = truth.pure_noise(likelihood, seed)
    return len(gpcdl.fit(recording, **settings).events)


def noise() -> Iterator[Row]:
    for likelihood in ("gaussian", "bernoulli", "binomial", "poisson"):
        clean = (each(partial(_events_in_noise, likelihood)) == 0).sum()
        yield Row(f"Pure noise, seeds with no events: {likelihood}", f"{clean} of 10", "9", clean >= 9)


def _trace(poles: int, seed: int) -> tuple[float, int]:
    fit = partial(gpcdl.fit, template_length=100, baseline="drift")
    simulation, empty = (truth.low_passed_trace(seed, count, poles=poles) for count in (100, 0))
    found = fit(simulation.recording).events
    return truth.detection_f1(found, simulation.events, 10), len(fit(empty.recording).events)


def _sequence(seed: int) -> float:
    simulation = truth.sequence(seed)
    return truth.detection_f1(gpcdl.fit(simulation.recording).events, simulation.events, 5)


def detection() -> Iterator[Row]:
    for poles in (1, 4):
        f1, false = each(partial(_trace, poles)).T
        work = f"Noise through a {poles}-pole low-pass, with drift"
        yield Row(f"{work}: F1, mean and worst", f"{f1.mean():.3f}, {f1.min():.3f}", "0.95", f1.min() >= 0.95)
        yield Row(
            f"{work}: most events in 100,000 samples of it", f"{false.max():.0f}", "5", false.max() <= 5
        )
    f1 = each(_sequence)
    yield Row(
        "A sequence of 20 neurons: F1, mean and worst",
        f"{f1.mean():.3f}, {f1.min():.3f}",
        "0.95",
        f1.min() >= 0.95,
    )


if __name__ == "__main__":
    on_the_model = (table_1, whisker, no_hints, bands, noise, detection)
    parts = {part.__name__: part for part in (*on_the_model, *real_traces.PARTS, *windows.PARTS)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part called {', '.join(sorted(unknown))}. The parts are {', '.join(parts)}.")
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        for row in parts[name]():
            print(row, flush=True)
