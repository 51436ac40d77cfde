"""Real traces beside the specialist tools, on one thread. The files come from GPCDL_RECORDINGS."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import signal

import gpcdl

from . import calcium, currents
from .measuring import Options, Row, duration, in_new_process, thread_limit, timed


def run(options: Options) -> Iterator[Row]:
    for part in (_calcium, _currents, _auto_length):
        with thread_limit(1):
            rows = in_new_process(part, options.quick)
        yield from rows


def _ratio(work: str, ours: float, theirs: float, most: float) -> Row:
    measured = f"{duration(ours)} against {duration(theirs)}, {ours / theirs:.1f} times"
    return Row(work, measured, f"at most {most:g} times", ours <= most * theirs)


def _calcium(quick: bool) -> list[Row]:
    times = []
    for cell in map(calcium.cell, [0, *range(2 if quick else calcium.N_CELLS)]):
        ours = timed(partial(gpcdl.fit, cell.trace, template_length=cell.length))[0]
        times.append((ours, timed(partial(calcium.oasis, cell), repeats=3)[0]))
    # The first only warms up.
    ours, theirs = np.mean(times[1:], axis=0)
    return [_ratio("A real calcium cell, beside OASIS", ours, theirs, 15)]


def _currents(quick: bool) -> list[Row]:
    recording = gpcdl.read(currents.real_file(currents.FILES[0]), crop=(0.5, 1.5) if quick else None)
    rate = 1 / (recording.bin_width or 1)

    def deconvolve() -> None:
        for sweep in recording.values:
            signal.find_peaks(currents.deconvolved(sweep, 300, rate), height=4)

    gpcdl.fit(recording.values[0, 10_000:40_000], template_length=600)
    theirs = timed(deconvolve, repeats=3)[0]
    first = timed(partial(gpcdl.fit, recording, template_length=600))[0]
    refit = timed(partial(gpcdl.fit, recording, template_length=600, lengthscale=40))[0]
    return [
        _ratio("Real synaptic currents at length 600, beside FFT deconvolution", first, theirs, 20),
        _ratio("The same, refitted with another lengthscale", refit, theirs, 5),
    ]


def _auto_length(quick: bool) -> list[Row]:
    rows = []
    for name in ("whisker-1",) if quick else ("whisker-1", "calcium-cell", "synaptic-currents", "alm"):
        read = gpcdl.catalogue()[name].read
        chosen = gpcdl.fit(read(), template_length="auto").settled
        times = []
        for settings in (gpcdl.Settings(template_length="auto"), chosen):
            # A new recording has no start that is kept.
            times.append(timed(partial(gpcdl.fit, read().with_values(read().values), settings))[0])
        rows.append(
            _ratio(f'`template_length="auto"` on {name}, beside the length it chose', times[0], times[1], 3)
        )
    return rows
