"""The first launch, when Numba compiles the solver. Its two large parts compile side by side."""

import atexit
import gc
import math
import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache

import numpy as np

import gpcdl
from gpcdl.plots.results import needs_compiling

# Between two compiled functions, the solver runs on for a moment.
_SECONDS_BETWEEN_COMPILES = 1.0


class _Compiler:
    depth = 0
    ended = -math.inf
    other: "subprocess.Popen[bytes] | None" = None


def is_compiling() -> bool:
    if _Compiler.other is not None and _Compiler.other.poll() is None:
        return True
    return _Compiler.depth > 0 or time.monotonic() < _Compiler.ended + _SECONDS_BETWEEN_COMPILES


def begin() -> None:
    """Have another process compile the soft timing into Numba's cache on disk, unless it is there."""
    if (os.cpu_count() or 1) > 1 and needs_compiling():
        quiet = subprocess.DEVNULL
        _Compiler.other = subprocess.Popen([sys.executable, "-P", "-m", __name__], stdout=quiet, stderr=quiet)
        atexit.register(_Compiler.other.kill)
        if hasattr(os, "setpriority"):
            # The page comes first.
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, _Compiler.other.pid, 19)


def finish() -> None:
    """Compile the pursuit here, and wait for the rest. Whatever is still missing compiles on first use."""
    _watch_compiler()
    if (other := _Compiler.other) is not None and other.poll() is None:
        small = gpcdl.simulate(n_trials=1)
        gpcdl.fit(small.recording, n_templates=2, init=small.templates, timing="hard", noise="white")
        other.wait()


@cache
def _watch_compiler() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            _Compiler.depth += 1

        def on_end(self, _: event.Event) -> None:
            _Compiler.depth -= 1
            _Compiler.ended = time.monotonic()

    event.register("numba:compile", Listener())


def _compile_soft_timing() -> None:
    """Known onsets need no pursuit. What only traces need can wait for the first of them."""
    gc.disable()
    onsets = list(range(50, 950, 60))
    trace = np.random.default_rng(0).standard_normal(1000)
    trace[np.add.outer(onsets, np.arange(20, 30))] += 5
    _ = gpcdl.fit(trace, onsets=onsets, noise="white", variation="off").template_sd


if __name__ == "__main__":
    _compile_soft_timing()
