"""Workers that begin as copies of the command, with its imports done and its file already parsed.

A new process takes seconds to get that far. Threads need no start at all, but a short fit is mostly Python,
so they would take turns.
"""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from typing import TypeVar

from ..core.parallel import end_with_parent, run_task, this_process

_Result = TypeVar("_Result")


def is_safe() -> bool:
    """macOS's own libraries do not survive a fork, and nor does a lock that another thread holds."""
    return sys.platform == "linux" and threading.active_count() == 1


def run_all(tasks: Iterable[Callable[[], _Result]], n_jobs: int) -> Generator[_Result, None, None]:
    """Yield the tasks' results as they finish. Closing the generator ends the workers."""
    waiting, caller, others = iter(tasks), this_process(), set(multiprocessing.active_children())
    running: set[Future[_Result]] = set()
    with ProcessPoolExecutor(n_jobs, multiprocessing.get_context("fork"), _begin, (os.getpid(),)) as pool:
        try:
            while True:
                more = itertools.islice(waiting, 2 * n_jobs - len(running))
                running |= {pool.submit(run_task, task, caller) for task in more}
                if not running:
                    return
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in finished)
        finally:
            for worker in set(multiprocessing.active_children()) - others if running else ():
                worker.kill()


def _begin(parent: int) -> None:
    # Ctrl-C reaches every process of the terminal, and the command alone should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)
