"""Running a batch's tasks on this machine or on Dask, where any worker may die."""

import itertools
import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from ..core.errors import InputError
from ..core.parallel import run_all, run_task, this_process
from . import forking

if TYPE_CHECKING:
    from distributed import Client, Future

_Result = TypeVar("_Result")
# A result of None means that the task's worker died whenever it was tried.
_Results = Generator[tuple[int, _Result | None], None, None]

_TRIES_ALONE = 2
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


def run_locally(tasks: Sequence[Callable[[], _Result]], n_jobs: int) -> _Results[_Result]:
    """Yield (index, result) for each task, in any order."""
    from concurrent.futures import BrokenExecutor

    waiting = dict(enumerate(tasks))

    def attempt(indices: list[int], started: list[int]) -> _Results[_Result]:
        def dispatched() -> Iterator[Callable[[], tuple[int, _Result]]]:
            for index in indices:
                started.append(index)
                yield partial(_numbered, index, tasks[index])

        run = forking.run_all if n_jobs > 1 and forking.is_safe() else run_all
        try:
            with closing(run(dispatched(), n_jobs)) as results:
                for index, result in results:
                    del waiting[index]
                    yield index, result
        except BrokenExecutor:
            return

    while waiting:
        started: list[int] = []
        yield from attempt(list(waiting), started)
        # One death takes the whole pool with it. Running the unfinished tasks alone finds a guilty one.
        for suspect in [index for index in started or list(waiting) if index in waiting]:
            for _ in range(_TRIES_ALONE):
                if suspect in waiting:
                    yield from attempt([suspect], [])
            if waiting.pop(suspect, None):
                yield suspect, None


def _numbered(index: int, task: Callable[[], _Result]) -> tuple[int, _Result]:
    return index, task()


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    """A Dask client whose cluster has a worker that can import gpcdl."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from error
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and give the address "
            "that it prints."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The cluster has no workers. Start one with 'dask worker {address}'."
            ) from error
        try:
            client.run(_import_gpcdl())
        except ImportError as error:
            raise InputError(f"A Dask worker cannot import gpcdl ({error}). Install it there.") from error
        yield client


def _import_gpcdl() -> Callable[[], None]:
    # A local function is sent whole, so it reaches a worker that lacks this module.
    def check() -> None:
        __import__("gpcdl")

    return check


def run_on_cluster(tasks: Iterator[Callable[[], _Result]], client: "Client") -> _Results[_Result]:
    """Like `run_locally`. joblib's Dask backend is no use here: it waits for ever on a task that Dask gave
    up.
    """
    from distributed import KilledWorker, as_completed

    numbered, caller = enumerate(tasks), this_process()
    running: dict[Future[_Result], int] = {}
    finished = as_completed(loop=client.loop)

    def keep_busy() -> None:
        room = 2 * max(1, sum(client.nthreads().values())) - len(running)
        for index, task in itertools.islice(numbered, max(room, 0)):
            future = client.submit(partial(run_task, task, caller), pure=False)
            running[future] = index
            finished.add(future)

    try:
        keep_busy()
        for future in finished:
            index = running.pop(future)
            try:
                result = future.result()
            except KilledWorker:
                result = None
            future.release()
            yield index, result
            keep_busy()
    except _lost_connection() as error:
        raise InputError("The Dask scheduler was lost. Run the same command to resume.") from error


def _lost_connection() -> tuple[type[BaseException], ...]:
    from concurrent.futures import CancelledError

    from distributed.client import ClosedClientError

    return CancelledError, ClosedClientError, OSError
