"""The jobs behind the live view: a fit as frames to draw, and its held-out score."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from functools import cache
from typing import Any

import gpcdl

from .datasets import DEFAULT_DATASET, open_dataset
from .scene import Frame

# The page cannot usefully paint iterations faster than this.
FRAME_SECONDS = 0.1
# The page's thread gets this long to itself, to send the new PSD and gain.
_HEAD_START = 0.012

compiling = threading.Event()


@cache
def _watch_compiler() -> None:
    """Keep `compiling` set while Numba compiles, which it does only when its disk cache is cold."""
    from numba.core import event

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            compiling.set()

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if not self.depth:
                compiling.clear()

    event.register("numba:compile", Listener())


def warm_up() -> None:
    """Load the compiled code, and find the first sample's start, before the first visitor comes."""
    _watch_compiler()
    dataset = open_dataset(DEFAULT_DATASET)
    frame_of(gpcdl.fit(dataset.recording, **dataset.settings))


def frame_of(fit: gpcdl.Fit, seconds: float = 0.0, final: bool = True, glimpse: bool = False) -> Frame:
    # A fit works these out on first use. Ask here, so that the page's thread never has to.
    _ = fit.template_sd, fit.unsmoothed, glimpse or fit.mean, fit.warnings
    return Frame(fit, fit.spectrum(), seconds, final, glimpse)


def frames(
    recording: gpcdl.Recording,
    settings: gpcdl.Settings,
    cancel: threading.Event,
    show_all: Callable[[], bool] = lambda: False,
) -> Iterator[Frame | None]:
    """The first and last iterations of `gpcdl.fit`, and as many between as are worth drawing."""
    if cancel.wait(_HEAD_START):
        return
    resumed = time.perf_counter()
    _watch_compiler()
    seconds = due = 0.0
    for fit in gpcdl.steps(recording, settings, cancel=cancel):
        now = time.perf_counter()
        seconds += now - resumed
        if fit.converged or fit.iteration >= settings.max_iter:
            pass
        elif now >= due or show_all():
            frame = frame_of(fit, seconds, final=False, glimpse=seconds < FRAME_SECONDS and not show_all())
            # Large data takes long to prepare and draw, so it is shown less often.
            due = now + max(FRAME_SECONDS, 5 * (time.perf_counter() - now))
            yield frame
        else:
            yield None
        resumed = time.perf_counter()
    yield frame_of(fit, seconds)


class Splits:
    """The training and held-out parts of the latest recording. They are kept because their starts are."""

    def __init__(self) -> None:
        self._kept: tuple[Any, Any] = (None, None)

    def first(self, recording: gpcdl.Recording, settings: gpcdl.Settings) -> tuple[Any, Any]:
        structure = settings.replace(lengthscale="auto", variance="auto", nu=1.5, sparsity="auto")
        key, (kept_key, split) = (recording, structure.as_dict()), self._kept
        if key != kept_key:
            split = gpcdl.split(recording, settings)[0]
            self._kept = key, split
        return split  # type: ignore[no-any-return]


def held_out_score(fit: gpcdl.Fit, splits: Splits, cancel: threading.Event) -> Iterator[Any]:
    """Yields, last, the score of `fit`'s settings: refitted on part of its data, scored on the rest."""
    if cancel.wait(FRAME_SECONDS):
        return
    train, test = splits.first(fit.recording, fit.settings)
    trained = yield from finished(train, fit.settings, cancel)
    yield trained.score(test)


def finished(
    recording: gpcdl.Recording, settings: gpcdl.Settings, cancel: threading.Event
) -> Generator[None, None, gpcdl.Fit]:
    """Returns what `gpcdl.fit` does, and gives way after each iteration."""
    for fit in gpcdl.steps(recording, settings, cancel=cancel):  # noqa: B007
        yield None
    return fit
