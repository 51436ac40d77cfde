"""Background work for the page, on two bounded pools that all visitors share. Imports no Panel.

A job is a generator. It gives its thread back at every `yield`, so visitors take turns, and a paused job
holds no thread. What it yields goes into a one-item slot: a page that falls behind sees only the newest.
"""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import gpcdl

Result = TypeVar("Result")
# Runs a callback soon on the page's own thread. It may be called from any thread.
Post = Callable[[Callable[[], None]], None]

_CORES = min(os.cpu_count() or 1, 8)
LIVE_POOL = ThreadPoolExecutor(max(2, _CORES), "gpcdl-live")
# Sweeps and reports run apart, so that a slider never queues behind them.
SLOW_POOL = ThreadPoolExecutor(max(2, _CORES // 2), "gpcdl-slow")

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Job:
    results: Iterator[Any]
    cancel: threading.Event
    on_result: Callable[[Any], None]
    on_failure: Callable[[str], None]
    slot: list[Any] = field(default_factory=list)
    results_owed: int = 1
    ended: bool = False


class Worker:
    """Runs one job at a time, on at most one thread. A new job cancels the one before."""

    def __init__(self, post: Post, pool: ThreadPoolExecutor = LIVE_POOL) -> None:
        self._post, self._pool = post, pool
        self._lock = threading.RLock()
        self._job: _Job | None = None
        self._on_thread = self._is_closed = False
        self.paused = False

    @property
    def busy(self) -> bool:
        """Whether there is a job with more to do."""
        job = self._job
        return job is not None and not job.ended

    def start(
        self,
        work: Callable[[threading.Event], Iterator[Result | None]],
        on_result: Callable[[Result], None],
        on_failure: Callable[[str], None],
    ) -> None:
        """Run the generator `work(cancel)`. It yields None to give way without a result."""
        cancel = threading.Event()
        with self._lock:
            self.cancel()
            self._job = _Job(work(cancel), cancel, on_result, on_failure)
            self._schedule()

    def call(
        self,
        work: Callable[[threading.Event], Result],
        on_result: Callable[[Result], None],
        on_failure: Callable[[str], None],
    ) -> None:
        """Run a plain function as a job."""

        def once(cancel: threading.Event) -> Iterator[Result]:
            yield work(cancel)

        self.start(once, on_result, on_failure)

    def cancel(self) -> None:
        with self._lock:
            if self._job is not None:
                self._job.cancel.set()
            self._job = None

    def close(self) -> None:
        """Cancel, and start nothing more."""
        self._is_closed = True
        self.cancel()

    def set_paused(self, paused: bool) -> None:
        """While paused, a job runs only to its first result, and to one more for each `step`."""
        with self._lock:
            self.paused = paused
            self._schedule()

    def step(self) -> None:
        with self._lock:
            if self._job is not None:
                self._job.results_owed += 1
            self._schedule()

    def _schedule(self) -> None:
        job = self._job
        if job is None or job.ended or self._on_thread or self._is_closed:
            return
        if self.paused and not job.results_owed:
            return
        # The pool refuses new work once the interpreter is shutting down.
        with suppress(RuntimeError):
            self._pool.submit(self._advance, job)
            self._on_thread = True

    def _advance(self, job: _Job) -> None:
        try:
            result = None if job.cancel.is_set() else next(job.results)
            if result is not None:
                self._offer(job, result)
        except (StopIteration, gpcdl.Cancelled):
            job.ended = True
        except Exception as error:
            job.ended = True
            message = explain(error)
            self._post(lambda: None if job.cancel.is_set() else job.on_failure(message))
        finally:
            with self._lock:
                self._on_thread = False
                self._schedule()

    def _offer(self, job: _Job, result: Any) -> None:
        with self._lock:
            was_empty, job.slot = not job.slot, [result]
            job.results_owed = max(job.results_owed - 1, 0)
        if was_empty:
            self._post(lambda: self._deliver(job))

    def _deliver(self, job: _Job) -> None:
        with self._lock:
            result = job.slot.pop()
        if not job.cancel.is_set():
            job.on_result(result)


def explain(error: Exception) -> str:
    """A sentence for the page. An unexpected error's details go to the server's log only."""
    if isinstance(error, gpcdl.InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for that. Crop the data or use wider bins."
    _log.error("Background work failed", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}). The server's terminal has the details."
