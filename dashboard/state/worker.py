"""Background work for the page, on bounded pools that all visitors share. Imports no Panel.

A job is a generator. It gives its thread back at every `yield`, so visitors take turns, and a paused job
holds no thread. What it yields goes into a one-item slot: a page that falls behind sees only the newest.
"""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import gpcdl

Result = TypeVar("Result")
# Runs a callback soon on the page's own thread. It may be called from any thread.
Post = Callable[[Callable[[], None]], None]

_CORES = min(os.cpu_count() or 1, 8)
LIVE_POOL = ThreadPoolExecutor(max(2, _CORES), "gpcdl-live")
# Reading, scores and reports run apart, so that a slider never queues behind them.
SLOW_POOL = ThreadPoolExecutor(max(2, _CORES // 2), "gpcdl-slow")
# A sweep keeps its thread for a whole cross-validation, and no file should wait for that.
SWEEP_POOL = ThreadPoolExecutor(max(2, _CORES // 2), "gpcdl-sweep")

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Job:
    """`advance` runs to the job's next `yield`. `slot` holds the delivery of its newest result."""

    advance: Callable[[], None]
    cancel: threading.Event
    on_failure: Callable[[str], None]
    slot: Callable[[], None] | None = None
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
        self.stream(lambda cancel, _: work(cancel), on_result, on_failure)

    def stream(
        self,
        work: Callable[[threading.Event, Callable[[Result], None]], Iterator[Result | None]],
        on_result: Callable[[Result], None],
        on_failure: Callable[[str], None],
    ) -> None:
        """Run the generator `work(cancel, offer)`, which can also `offer` results from a callback."""

        def offer(result: Result) -> None:
            self._offer(job, partial(on_result, result))

        def advance() -> None:
            if (result := next(results)) is not None:
                offer(result)

        job = _Job(advance, threading.Event(), on_failure)
        results = work(job.cancel, offer)
        with self._lock:
            self.cancel()
            self._job = job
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
            if not job.cancel.is_set():
                job.advance()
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

    def _offer(self, job: _Job, delivery: Callable[[], None]) -> None:
        with self._lock:
            was_empty = job.slot is None
            job.slot = delivery
            job.results_owed = max(job.results_owed - 1, 0)
        if was_empty:
            self._post(lambda: self._deliver(job))

    def _deliver(self, job: _Job) -> None:
        with self._lock:
            delivery, job.slot = job.slot, None
        if delivery is not None and not job.cancel.is_set():
            delivery()


def explain(error: Exception) -> str:
    """A sentence for the page. An unexpected error's details go to the server's log only."""
    if isinstance(error, gpcdl.InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for that. Crop the data or use wider bins."
    _log.error("Background work failed", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}). The server's terminal has the details."
