"""The jobs behind the live view: a fit as frames to draw, and its held-out score."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from enum import Enum, auto

import gpcdl
from gpcdl.plots.results import Score

from . import compiling
from .datasets import DEFAULT_DATASET, open_dataset
from .scene import Frame

# The page cannot usefully paint iterations faster than this.
FRAME_SECONDS = 0.1

Parts = tuple[gpcdl.Recording, gpcdl.Recording]


def warm_up() -> None:
    """Load the compiled code, and find the first sample's start, before the first visitor comes."""
    compiling.finish()
    dataset = open_dataset(DEFAULT_DATASET)
    frame_of(gpcdl.fit(dataset.recording, dataset.usual_settings))


def frame_of(fit: gpcdl.Fit, seconds: float = 0.0, final: bool = True) -> Frame:
    # A fit works these out on first use. Ask here, so that the page's thread never has to.
    _ = fit.template_sd, fit.unsmoothed, fit.mean, fit.warnings
    return Frame(fit, fit.spectrum(), seconds, final)


class Showing(Enum):
    """Which of a fit's iterations are drawn."""

    LAST = auto()
    SOME = auto()
    ALL = auto()


def frames(
    recording: gpcdl.Recording,
    settings: gpcdl.Settings,
    cancel: threading.Event,
    showing: Callable[[], Showing],
) -> Iterator[Frame | None]:
    """The last iteration of `gpcdl.fit`, and as many before it as are worth drawing."""
    resumed = time.perf_counter()
    compiling.finish()
    seconds = 0.0
    # Until then, the browser's preview is nearer to the result than an early iteration is.
    due = resumed + 3 * FRAME_SECONDS
    for fit in gpcdl.steps(recording, settings, cancel=cancel):
        now = time.perf_counter()
        seconds += now - resumed
        if fit.converged or fit.iteration >= settings.max_iter:
            pass
        elif showing() is Showing.ALL or (showing() is Showing.SOME and now >= due):
            frame = frame_of(fit, seconds, final=False)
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
        self._kept: tuple[object, Parts] | None = None

    def first(self, recording: gpcdl.Recording, settings: gpcdl.Settings) -> Parts:
        structure = settings.replace(lengthscale="auto", variance="auto", nu=1.5, sparsity="auto")
        key = recording, structure.as_dict()
        kept = self._kept
        if kept is None or kept[0] != key:
            kept = self._kept = key, gpcdl.split(recording, settings)[0]
        return kept[1]


def held_out_score(fit: gpcdl.Fit, splits: Splits, cancel: threading.Event) -> Iterator[Score | None]:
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
