"""Threads for the compiled loops. Work is cut up by its size alone, so any count gives the same result."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from .errors import Cancelled

if TYPE_CHECKING:
    from threadpoolctl import LibController

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")

_local = threading.local()
_lock = threading.Lock()
_blas_users = 0
_blas_counts: list[int] = []


def thread_count() -> int:
    asked = os.environ.get("GPCDL_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """`process` is in the key because a forked child inherits the pool but not its threads."""
    return ThreadPoolExecutor(size, "gpcdl-solver")


def checkpoint() -> None:
    """Raise `Cancelled` if this thread's fit was cancelled."""
    cancel = getattr(_local, "cancel", None)
    if cancel is not None and cancel.is_set():
        raise Cancelled


def run_pieces(work: Callable[[_Piece], _Result], pieces: Sequence[_Piece]) -> list[_Result]:
    """`work` on each piece. The caller takes part, so it never waits on a pool that other fits fill."""
    checkpoint()
    if len(pieces) == 1:
        return [work(pieces[0])]
    results: dict[int, _Result] = {}
    waiting, cancel = iter(range(len(pieces))), getattr(_local, "cancel", None)

    def drain() -> None:
        for index in waiting:
            if cancel is not None and cancel.is_set():
                return
            results[index] = work(pieces[index])

    spare = thread_count() - 1
    others = [_pool(spare, os.getpid()).submit(drain) for _ in range(min(spare, len(pieces) - 1))]
    drain()
    for other in others:
        if not other.cancel():
            other.result()
    checkpoint()
    return [results[index] for index in range(len(pieces))]


def spans(length: int, size: int) -> list[tuple[int, int]]:
    """Equal (start, stop) pieces of about `size`."""
    count = max(1, round(length / max(size, 1)))
    if count == 1:
        return [(0, length)]
    return [(length * index // count, length * (index + 1) // count) for index in range(count)]


@cache
def _blas() -> "list[LibController]":
    # SciPy has a BLAS of its own, which can be found only once it is loaded.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_blas_threads(counts: list[int]) -> None:
    def set_counts() -> None:
        for library, count in zip(_blas(), counts, strict=True):
            if library.num_threads != count:
                library.set_num_threads(count)

    if [library.num_threads for library in _blas()] == counts:
        return
    # From 3.8, threadpoolctl lets only the first thread that asks set a shared count, for as long as that
    # thread lives. Fits run in many, so one that ends at once asks. Counts that are per thread come after.
    with suppress(RuntimeError):
        setter = threading.Thread(target=set_counts)
        setter.start()
        setter.join()
    set_counts()


@contextmanager
def solving(cancel: threading.Event | None = None) -> Iterator[None]:
    """Watch `cancel`, and hold BLAS to one thread: more would not help such small solves, and would change
    their rounding.
    """
    global _blas_users
    with _lock:
        if not _blas_users:
            _blas_counts[:] = [library.num_threads for library in _blas()]
            _set_blas_threads([1] * len(_blas_counts))
        _blas_users += 1
    outer, _local.cancel = getattr(_local, "cancel", None), cancel
    try:
        checkpoint()
        yield
    finally:
        _local.cancel = outer
        with _lock:
            _blas_users -= 1
            if not _blas_users:
                _set_blas_threads(_blas_counts)
