"""Independent fits, run on joblib's active backend."""

import os
import socket
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

_Result = TypeVar("_Result")


def run_all(tasks: Iterable[Callable[[], _Result]], n_jobs: int | None) -> Generator[_Result, None, None]:
    """Yield the tasks' results as they finish. Closing the generator abandons the rest."""
    from joblib import Parallel, delayed
    from joblib.parallel import LokyBackend, get_active_backend

    backend, _ = get_active_backend()
    options: dict[str, object] = {}
    if backend.supports_return_generator:
        options["return_as"] = "generator_unordered"
    if isinstance(backend, LokyBackend):
        options |= {"initializer": end_with_parent, "initargs": (os.getpid(),)}
    caller = this_process()
    parallel = Parallel(n_jobs, batch_size=1, max_nbytes=None, **options)
    results = parallel(delayed(run_task)(task, caller) for task in tasks)
    try:
        # Not `yield from`, which would close `results` outside the filter below.
        for result in results:  # noqa: UP028
            yield result
    finally:
        if getattr(results, "gi_frame", None):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", r"\d+ tasks", UserWarning)
                results.close()


def this_process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def run_task(task: Callable[[], _Result], caller: tuple[str, int]) -> _Result:
    if this_process() != caller:
        # The other workers already fill the cores.
        os.environ["GPCDL_THREADS"] = "1"
    return task()


def end_with_parent(parent: int) -> None:
    """Without this, the workers of a killed command would go on fitting for nobody."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
