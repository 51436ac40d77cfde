"""One unit or cell at a glance, and the background job that fits a file's units in turn."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import gpcdl
from gpcdl.plots import reduction, sizes
from gpcdl.plots.units import Floats, duration

from .allowance import Allowance
from .edits import carried_over
from .fitting import finished
from .worker import explain

Reader = Callable[[], gpcdl.Recording]

_POINTS = 60
# A slider that is being moved gets the processor to itself.
_QUIET_SECONDS = 0.5
_SECONDS_BETWEEN_SHOWINGS = 0.7
_MOST_SECONDS_TO_RANK = 3.0


class Card(NamedTuple):
    """`rate` and `peak` are those of the template with most events. `curves` are by template."""

    events: float = math.nan
    rate: float = math.nan
    rate_unit: str = ""
    peak: float = math.nan
    peak_unit: str = ""
    score: float = math.nan
    length: str = ""
    message: str = ""
    curves: Mapping[int, Floats] = {}

    @staticmethod
    def of(fit: gpcdl.Fit) -> "Card":
        summary = fit.summarise()
        main = summary.iloc[summary["events"].argmax()]
        units, length = summary.attrs["units"], fit.templates.shape[-1]
        shapes = sizes.responses(fit).values.reshape(len(fit.templates), -1, length)
        channels = sizes.peaks_of(fit).channel
        return Card(
            events=int(sizes.distinct_events(fit).sum()),
            rate=main["rate"],
            rate_unit=units["rate"],
            peak=main["peak"],
            peak_unit=units["peak"],
            score=sizes.explained_by_events(fit),
            length=duration(fit.recording, length),
            message=" ".join(fit.warnings),
            curves={
                index: reduction.averaged(shapes[index, channels[index]], _POINTS)[1]
                for index in np.flatnonzero(summary["events"]).tolist()
            },
        )


def fill_in(
    cards: dict[str, Card],
    promise: dict[str, float],
    readers: Mapping[str, Reader],
    settings: gpcdl.Settings,
    allowance: Allowance,
    cancel: threading.Event,
) -> Iterator[bool | None]:
    """Put a card for each of `readers` into `cards`, the likeliest to be active first. True means "show"."""
    if cancel.wait(_QUIET_SECONDS):
        return
    if not promise:
        promise.update((yield from _promise_of(readers)))
    due = 0.0
    for name in sorted(readers, key=lambda name: -promise.get(name, 0.0)):
        try:
            cards[name] = yield from _card(readers[name](), settings, allowance, cancel)
        except gpcdl.Cancelled:
            raise
        except Exception as error:
            cards[name] = Card(message=explain(error))
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_SHOWINGS
            yield True
        else:
            yield None
    yield True


def _promise_of(readers: Mapping[str, Reader]) -> Generator[None, None, dict[str, float]]:
    """Of as many as can be read in a moment."""
    promise = {}
    spent = 0.0
    for name, read in readers.items():
        began = time.perf_counter()
        # Its card will say why it cannot be read.
        with suppress(Exception):
            promise[name] = sizes.promise_of(read())
        spent += time.perf_counter() - began
        if spent > _MOST_SECONDS_TO_RANK:
            break
        yield None
    return promise


def _card(
    recording: gpcdl.Recording, settings: gpcdl.Settings, allowance: Allowance, cancel: threading.Event
) -> Generator[None, None, Card]:
    if not np.nanmax(np.abs(recording.values), initial=0):
        return Card(events=0, score=0.0)
    settings = carried_over(settings, recording)
    allowance.check(recording, settings)
    return Card.of((yield from finished(recording, settings, cancel)))
