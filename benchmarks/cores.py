"""Two cores against one, for long fits and for a batch."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import gpcdl

from . import workloads
from .measuring import Options, Row, duration, in_new_process, timed


def run(options: Options) -> Iterator[Row]:
    if not hasattr(os, "sched_setaffinity") or len(os.sched_getaffinity(0)) < 2:
        raise RuntimeError("this needs two cores, and a system that can hold a process to one (Linux).")
    samples = 100_000 if options.quick else 10_000_000
    for likelihood, trials in (("gaussian", 1), ("poisson", 100)):
        yield _compare(
            f"a {likelihood} fit of {trials} × {samples // trials:,} samples",
            partial(in_new_process, _fit_seconds, likelihood, samples // trials, trials),
        )
    yield batch(4, 10_000) if options.quick else batch()


def batch(units: int = 50, samples: int = 200_000) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "units.npy")
        np.save(path, workloads.simulated(samples=samples, trials=units).astype(np.float32))
        # So that neither timed run compiles the solver.
        gpcdl.fit(np.load(path)[0])
        return _compare(
            f"'gpcdl fit --all' on {units} units of {samples:,} samples, launch included",
            partial(_batch_seconds, path, units),
        )


def _compare(work: str, measure: Callable[[], float]) -> Row:
    with _cores(1):
        one = measure()
    with _cores(2):
        two = measure()
    measured = f"{one / two:.2f} times ({duration(one)} to {duration(two)})"
    return Row(f"Two cores against one: {work}", measured, "at least 1.6 times", one / two >= 1.6)


@contextmanager
def _cores(count: int) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _fit_seconds(likelihood: str, samples: int, trials: int) -> float:
    fit = partial(gpcdl.fit, **workloads.settings(likelihood))
    fit(workloads.simulated(likelihood, samples=5000))
    return timed(partial(fit, workloads.simulated(likelihood, samples=samples, trials=trials)), repeats=3)[0]


def _batch_seconds(path: Path, units: int) -> float:
    with tempfile.TemporaryDirectory() as output:
        command = [str(Path(sys.executable).with_name("gpcdl")), "fit", str(path), "--all", "-o", output]
        seconds, _ = timed(partial(subprocess.run, command, check=True, capture_output=True))
        if (written := len(list(Path(output).glob("*.npz")))) != units:
            raise RuntimeError(f"the batch wrote {written} fits for {units} units.")
    return seconds
