"""One trace of 10 million samples with 20,000 events: peak memory, progress, and the time to cancel."""

import contextlib
import io
import itertools
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import gpcdl
from gpcdl.core.arrays import Floats

from . import workloads
from .measuring import Options, Row, duration, in_new_process, timed


def run(options: Options) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.npy")
        np.save(path, workloads.simulated(samples=500_000 if options.quick else 10_000_000))
        yield from in_new_process(_rows, path)


class _Terminal(io.StringIO):
    """Notes when the progress bar is redrawn."""

    def __init__(self) -> None:
        super().__init__()
        self.times: list[float] = []

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if text.strip():
            self.times.append(time.perf_counter())
        return len(text)


def _rows(path: Path) -> list[Row]:
    fit = partial(gpcdl.fit, template_length=workloads.LENGTH)
    len(fit(workloads.simulated(samples=20_000)).events)
    imports = psutil.Process().memory_info().rss

    values = np.load(path)
    began = time.perf_counter()
    with contextlib.redirect_stderr(terminal := _Terminal()):
        seconds, found = timed(lambda: len(fit(values, progress=True).events))
    memory = (_peak_memory() - imports) / values.nbytes
    silence = max(b - a for a, b in itertools.pairwise([began, *terminal.times, began + seconds]))
    delays = [_time_to_cancel(values, after=share * seconds) for share in (0.02, 0.1, 0.25, 0.5)]
    return [
        Row(
            f"One trace of {values.size:,} samples with {values.size // workloads.BINS_PER_EVENT:,} events",
            f"{duration(seconds)}, {found:,} events found. Peak memory beyond the imports is {memory:.1f} "
            "times the data, the caller's copy included",
            "at most 8 times",
            memory <= 8,
        ),
        Row(
            "The same: progress",
            f"{len(terminal.times)} updates, at most {duration(silence)} apart",
            "shown",
            len(terminal.times) > 1,
        ),
        Row(
            "The same: cancelling, at four moments of the fit",
            ", ".join(map(duration, delays)),
            "promptly (taken as 1 s)",
            max(delays) <= 1,
        ),
    ]


def _peak_memory() -> int:
    # On Linux, getrusage would also count the parent's peak.
    if sys.platform == "linux":
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _time_to_cancel(values: Floats, after: float) -> float:
    cancel, due = threading.Event(), time.perf_counter() + after
    threading.Timer(after, cancel.set).start()
    with contextlib.suppress(gpcdl.Cancelled):
        gpcdl.fit(values, template_length=workloads.LENGTH, tol=0, max_iter=10**6, cancel=cancel)
    return time.perf_counter() - due
