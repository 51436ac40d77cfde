"""Stretches of a trace that no neuron made: test pulses, stimulus artefacts and clipped samples.

Each is told by what a neuron cannot do, and never by its size alone.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.threads import run_pieces
from .constants import (
    ABRUPT_SECONDS,
    ARTEFACT_Z,
    BRIEF_SECONDS,
    CLEAR_Z,
    FEWEST_BINS,
    MIRROR_ERROR,
    MOST_CLIPPED,
)

TEST_PULSE = "test pulse"
STIMULUS = "stimulus artefact"
CLIPPING = "clipping"
# Beyond this many edges in a sweep, they are the signal, and pairing them would be slow.
_MOST_EDGES = 2000


class Stretch(NamedTuple):
    """Bins `start` up to `stop` of a trial, and why they are left out."""

    trial: int
    start: int
    stop: int
    reason: str


def find_artefacts(values: Floats, bin_width: float | None) -> list[Stretch]:
    """`values` is (J, M, N). What spoils one channel is left out of all."""
    abrupt, brief = (
        max(FEWEST_BINS, round(seconds / bin_width) if bin_width else 0)
        for seconds in (ABRUPT_SECONDS, BRIEF_SECONDS)
    )
    if values.shape[2] < 20 * brief:
        return []
    searches: list[Callable[[], Iterator[Stretch]]] = []
    for sweeps in values.swapaxes(0, 1):
        if noise := _typical_change(sweeps, abrupt):
            searches += [partial(_at_edges, sweeps, abrupt, brief, noise), partial(_clipped, sweeps, noise)]
    found = run_pieces(lambda search: list(search()), searches) if searches else []
    return _joined([stretch for own in found for stretch in own])


def _at_edges(sweeps: Floats, abrupt: int, brief: int, noise: float) -> Iterator[Stretch]:
    edges = [_edges(sweep, abrupt, ARTEFACT_Z * noise) for sweep in sweeps]
    if any(map(len, edges)):
        yield from _test_pulses(sweeps, edges, abrupt, noise)
        yield from _stimuli(sweeps, edges, abrupt, brief, noise)


def _typical_change(sweeps: Floats, lag: int) -> float:
    """A robust standard deviation of the change over `lag` bins. It is 0 where the data are mostly still."""
    step = sweeps.size // 20_000 + 1
    changes = np.abs(sweeps[:, lag::step] - sweeps[:, :-lag:step])
    changes = changes[~np.isnan(changes)]
    return 1.4826 * float(np.median(changes)) if len(changes) else 0.0


def _edges(sweep: Floats, abrupt: int, least: float) -> Ints:
    """The last bin before each jump of `least` that follows a calm."""
    change = sweep[abrupt:] - sweep[:-abrupt]
    jumps = np.flatnonzero(np.abs(change, out=change) > least)
    if not len(jumps):
        return jumps
    firsts = jumps[np.diff(jumps, prepend=-len(sweep)) > 2 * abrupt]
    firsts = firsts[firsts < len(sweep) - 4 * abrupt]
    if len(firsts) > _MOST_EDGES:
        return firsts[:0]
    # Place each by its own size, so that two of different sizes are placed alike.
    rises = np.abs(np.nan_to_num(sweep[firsts[:, None] + np.arange(3 * abrupt)] - sweep[firsts, None]))
    return np.asarray(firsts + (rises > 0.2 * rises.max(axis=1, keepdims=True)).argmax(axis=1) - 1)


class _Pulse(NamedTuple):
    trial: int
    on: int
    off: int
    stop: int
    overshoots: bool


def _test_pulses(sweeps: Floats, edges: list[Ints], abrupt: int, noise: float) -> Iterator[Stretch]:
    """A step is a test pulse if it has a capacitive transient, or comes just once, at one time in
    each sweep.
    """
    pulses = [
        pulse
        for trial, own in enumerate(edges)
        for pulse in _mirrored_steps(trial, sweeps[trial], own, abrupt, noise)
    ]
    times = np.array([(pulse.on, pulse.off) for pulse in pulses])
    is_once = len(sweeps) / 2 < len(pulses) == len({pulse.trial for pulse in pulses})
    is_locked = is_once and (np.abs(times - np.median(times, axis=0)) <= abrupt).all()
    for pulse in pulses:
        if pulse.overshoots or is_locked:
            yield Stretch(pulse.trial, max(pulse.on - abrupt, 0), pulse.stop, TEST_PULSE)


def _mirrored_steps(trial: int, sweep: Floats, edges: Ints, abrupt: int, noise: float) -> Iterator[_Pulse]:
    """A passive membrane answers the end of a step as it did the start, upside down."""
    lags = np.arange(1, 2 * abrupt + 1)
    jumps = np.nan_to_num(sweep[edges[:, None] + lags] - sweep[edges, None]).mean(axis=1)
    done = 0
    for index, on in enumerate(edges.tolist()):
        is_opposite = np.abs(jumps[index + 1 :] + jumps[index]) < 2 * MIRROR_ERROR * abs(jumps[index])
        if on < max(done, abrupt) or not is_opposite.any():
            continue
        off = int(edges[index + 1 + is_opposite.argmax()])
        width = min(off - on, len(sweep) - off)
        if width < 8 * abrupt or np.isnan(sweep[[on, off]]).any():
            continue
        rest = np.nanmedian(sweep[max(on - 4 * abrupt, 0) : on + 1])
        first = np.nan_to_num(sweep[on : on + width] - rest)
        held = np.nanmedian(sweep[(on + off) // 2 : off + 1]) - rest
        second = np.nan_to_num(sweep[off : off + width] - rest - held)
        peak = np.abs(first[: 3 * abrupt]).max()
        # Each waveform is taken with its neighbours, since the two edges may differ by part of a bin.
        mismatch = np.abs(np.convolve(first + second, np.ones(2 * abrupt) / (2 * abrupt), "valid"))
        is_mirrored = mismatch[: 8 * abrupt].max() < MIRROR_ERROR * peak
        is_held = held * jumps[index] > 0 and abs(held) > noise and peak > 0.7 * abs(held)
        is_back = abs(np.median(second[width // 2 :]) + held) < max(0.5 * abs(held), CLEAR_Z * noise)
        if is_mirrored and is_held and is_back:
            settled = int((np.abs(first - held)[3 * abrupt :] < noise).argmax()) + 3 * abrupt
            done = off + min(2 * settled, width)
            yield _Pulse(trial, on, off, done, bool(peak > 2 * abs(held)))


def _stimuli(sweeps: Floats, edges: list[Ints], abrupt: int, brief: int, noise: float) -> Iterator[Stretch]:
    """Blips that keep exact time, from sweep to sweep or within one."""
    blips = [_blips(sweep, own, abrupt, brief) for sweep, own in zip(sweeps, edges, strict=True)]
    everywhere = np.sort(np.concatenate(blips))
    for trial, own in enumerate(blips):
        n_alike = np.searchsorted(everywhere, own + 2) - np.searchsorted(everywhere, own - 1)
        gaps = np.diff(own)
        is_train = len(gaps) > 2 and np.mean(np.abs(gaps - np.median(gaps)) <= 1) > 0.7
        for at in own[(n_alike > max(1, len(sweeps) / 2)) | is_train].tolist():
            after = sweeps[trial, at : at + 2 * brief + 1]
            is_moving = np.abs(np.diff(after)) > CLEAR_Z * noise / 2
            stop = at + 2 + int(np.flatnonzero(is_moving).max(initial=0))
            yield Stretch(trial, max(at - 1, 0), stop, STIMULUS)


def _blips(sweep: Floats, edges: Ints, abrupt: int, brief: int) -> Ints:
    """The edges that peak at once, and are mostly gone within `brief` bins."""
    edges = edges[edges < len(sweep) - 2 * brief - 1]
    sizes = np.abs(np.nan_to_num(sweep[edges[:, None] + np.arange(2 * brief + 1)] - sweep[edges, None]))
    peaks = sizes.max(axis=1, initial=0)
    is_sudden = sizes[:, : abrupt + 1].max(axis=1, initial=0) > 0.7 * peaks
    return np.asarray(
        edges[is_sudden & (sizes[:, brief + 1 : brief + 3].max(axis=1, initial=0) < 0.25 * peaks)]
    )


def _clipped(sweeps: Floats, noise: float) -> Iterator[Stretch]:
    """Runs at the very highest or lowest value, far from the usual level. Noise would not repeat a value."""
    sample = sweeps[:, :: sweeps.size // 20_000 + 1]
    for extreme in (np.nanmin(sweeps), np.nanmax(sweeps)):
        is_at = sweeps == extreme
        count = np.count_nonzero(is_at)
        if not FEWEST_BINS <= count <= MOST_CLIPPED * sweeps.size:
            continue
        # In coarse steps the last value repeats too, but less often than the one before it.
        near = np.count_nonzero(np.abs(sweeps - extreme) <= noise) - count
        if abs(extreme - np.nanmedian(sample)) > CLEAR_Z * noise / 2 and count > near:
            runs = [Stretch(trial, *run, CLIPPING) for trial, row in enumerate(is_at) for run in _runs(row)]
            if max(run.stop - run.start for run in runs) >= FEWEST_BINS:
                yield from runs


def _runs(flags: Bools) -> list[tuple[int, int]]:
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))


def _joined(stretches: list[Stretch]) -> list[Stretch]:
    """Those that touch become one, under the name of the first."""
    result: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda one: (one.trial, one.start, -one.stop)):
        if result and result[-1].trial == stretch.trial and stretch.start <= result[-1].stop:
            result[-1] = result[-1]._replace(stop=max(result[-1].stop, stretch.stop))
        else:
            result.append(stretch)
    return result
