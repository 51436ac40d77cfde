"""What the benchmarks share: a row of the table, timers, and fresh processes."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import numpy as np
from joblib import Parallel, delayed

from gpcdl.core.arrays import Floats

_Result = TypeVar("_Result")

_THREAD_LIMITS = ("GPCDL_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass(frozen=True)
class Options:
    quick: bool
    peers_python: Path


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = "" if self.met is None else "yes" if self.met else "MISSED"
        return f"| {self.work} | {self.measured} | {self.target} | {verdict} |"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def timed(work: Callable[[], _Result], repeats: int = 1) -> tuple[float, _Result]:
    """The median time of `work` in seconds, and its last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Cap the threads of processes that are started inside."""
    with mock.patch.dict(os.environ, dict.fromkeys(_THREAD_LIMITS, str(count))):
        yield


def each(work: Callable[[Any], object], items: Iterable[object] = range(10)) -> Floats:
    """The results of `work` for every item, which is a seed unless it is given, on all the cores."""
    return np.array(Parallel(-1)(delayed(work)(item) for item in items))


def in_new_process(work: Callable[..., _Result], *arguments: Any) -> _Result:
    """Run `work` with its own memory, and with thread pools that follow the current limit."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
