"""Time and memory for ten times the samples, trials or channels: the start and 10 iterations, one thread."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import gpcdl

from . import workloads
from .measuring import Options, Row, duration, in_new_process, thread_limit, timed


def run(options: Options) -> Iterator[Row]:
    for likelihood in workloads.LEVELS:
        with thread_limit(1):
            rows = in_new_process(_rows, likelihood, options.quick)
        yield from rows


def _rows(likelihood: str, quick: bool) -> list[Row]:
    samples = 1000 if quick else 20_000
    smallest = {
        "samples": {"samples": 5 * samples},
        "trials": {"samples": samples, "trials": 5},
        "channels": {"samples": samples, "channels": 3},
    }
    rows = []
    for axis, size in smallest.items():
        seconds, memory = _cost(likelihood, size, repeats=3)
        more_seconds, more_memory = _cost(likelihood, size | {axis: 10 * size[axis]}, repeats=1)
        rows.append(
            Row(
                f"Ten times the {axis}, {likelihood} ({size[axis]:,} to {10 * size[axis]:,})",
                f"{more_seconds / seconds:.1f} times the time ({duration(seconds)} to "
                f"{duration(more_seconds)}), {more_memory / memory:.1f} times the memory",
                "at most 12 times each",
                more_seconds <= 12 * seconds and more_memory <= 12 * memory,
            )
        )
    return rows


def _cost(likelihood: str, size: dict[str, int], repeats: int) -> tuple[float, int]:
    """Seconds, and the peak of the bytes allocated, which includes NumPy's and Numba's arrays."""
    values = workloads.simulated(likelihood, **size)
    fit = partial(gpcdl.fit, values, max_iter=10, tol=0, **workloads.settings(likelihood))
    if repeats > 1:
        fit()
    seconds, _ = timed(fit, repeats)
    tracemalloc.start()
    fit()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak
