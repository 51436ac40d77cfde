"""The moments that a marker line marks: the edges of its pulses, or where its code changes."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.trial_table import Columns
from .. import spacing
from ..items import listed
from ..table import label_of
from .cutting import Alignment
from .sampling import Series

_MOST_CODES = 256


def alignment(series: Series, which: str, notes: list[str]) -> Alignment:
    """`which` is a code, "falling", or empty for every rising edge or code."""
    item = series.item
    if not series.clock.is_known:
        raise InputError(f"{item.name} has no known sampling rate, so it cannot align. Give bin_width.")
    lines = series.load(slice(None))[:, 0]
    codes = _codes(item.name, lines) if not item.codes else lines
    levels = np.unique(spacing.finite(codes))
    names = {level: _name(series, level) for level in levels.tolist()}
    is_line = len(levels) <= 2 and not item.codes
    if which not in ("", "rising", "falling", *names.values()):
        raise InputError(
            f"{item.name} is never {which!r}. It is {listed(list(filter(None, names.values())))}."
        )
    resting = levels[0] if is_line else 0
    sources, samples = _changes(codes, resting)
    reached = codes[sources, samples]
    if which in ("", "rising", "falling"):
        kept = (reached == resting) if which == "falling" else (reached != resting)
        # A line that is high from the first sample did not rise there.
        kept &= (samples > 0) | (not is_line)
    else:
        kept = np.array([names[level] == which for level in reached.tolist()], bool)
    if not kept.any():
        raise InputError(f"{item.name} marks no moment: it never rises. Give align other events.")
    if is_line and not which and np.nanmean(codes != resting) > 0.5:
        notes.append(
            f"{item.name} is mostly high. Its rising edges were used; '{item.name}/falling' has the others."
        )
    labels: Columns = {}
    if not is_line:
        words = np.array([names[level] for level in reached[kept].tolist()])
        labels[item.name.rpartition("/")[2]] = words if item.codes else reached[kept]
    return Alignment(series.clock.times(samples[kept]), labels, sources[kept] if len(lines) > 1 else None)


def _name(series: Series, level: float) -> str:
    codes = series.item.codes
    return ("", *codes)[int(level)] if codes else label_of(level)


def _codes(name: str, lines: Floats) -> Floats:
    """Whole numbers are codes as they stand. A noisy line is made 0 or 1, and holds while it is between."""
    known = spacing.finite(lines)
    n_levels = spacing.n_levels(known)
    is_steady = np.mean(np.diff(known) == 0) > 0.5 if len(known) > 1 else True
    if n_levels <= 2 or (n_levels <= _MOST_CODES and is_steady and (known == 0).any()):
        return lines
    if not spacing.is_two_level(known):
        if n_levels <= _MOST_CODES and is_steady:
            return lines
        raise InputError(
            f"{name} is not a line of pulses or codes, so it cannot align. Give align event times."
        )
    position = (lines - known.min()) / np.ptp(known)
    return np.where(position > 0.6, 1.0, np.where(position < 0.4, 0.0, np.nan))


def _changes(codes: Floats, resting: float) -> tuple[Ints, Ints]:
    """The trial and the sample of each change, passing over samples that are missing."""
    sources, samples = [], []
    for trial, line in enumerate(codes):
        known = np.flatnonzero(~np.isnan(line))
        changed = known[np.diff(line[known], prepend=resting) != 0]
        sources.append(np.full(len(changed), trial))
        samples.append(changed)
    return np.concatenate(sources), np.concatenate(samples)
