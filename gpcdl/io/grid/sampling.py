"""Arrays of samples to trials: their orientation, their clock, cutting and rebinning."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.counts import is_counts
from ...core.errors import InputError
from ...core.limits import check_values
from .. import clues
from ..items import Samples
from .cutting import Cuts, Options, plan

_AXES = ("trials", "channels", "bins")
LAYOUTS = {
    1: ("bins", "times"),
    2: ("trials,bins", "bins,trials", "channels,bins", "bins,channels"),
    3: tuple(
        ",".join(_AXES[axis] for axis in order)
        for order in ((0, 1, 2), (1, 0, 2), (2, 1, 0), (1, 2, 0), (0, 2, 1), (2, 0, 1))
    ),
}
_FEW_COLUMNS = 64


def likely_layout(item: Samples) -> tuple[str, bool]:
    """The axes' meaning, and whether the file leaves little doubt about it."""
    shape = item.shape
    if item.layout or len(shape) == 1:
        return item.layout or "bins", True
    if len(shape) == 3:
        layout = next(one for one in LAYOUTS[3] if shape[one.split(",").index("bins")] == max(shape))
        return layout, layout == LAYOUTS[3][0]
    rows, columns = shape
    if rows >= 3 * columns and columns <= _FEW_COLUMNS:
        return "bins,trials", True
    if rows <= columns:
        return "trials,bins", True
    # Along time a trace is smooth. Across trials it is smooth only in what they share, which is taken out.
    block = np.array(item.load((slice(2000), slice(500))), dtype=float)
    block = np.where(np.isfinite(block), block, 0.0)
    block -= block.mean(axis=0) + block.mean(axis=1, keepdims=True) - block.mean()
    down, across = (float(np.mean(np.diff(block, axis=axis) ** 2)) for axis in (0, 1))
    return "bins,trials" if down < across else "trials,bins", min(down, across) < 0.8 * max(down, across)


def layout_for(item: Samples, given: str | None, notes: list[str]) -> list[str]:
    choices = LAYOUTS[len(item.shape)]
    size = " × ".join(map(str, item.shape))
    layout, is_clear = (given, True) if given else likely_layout(item)
    if layout not in choices or not is_clear:
        problem = f"cannot be {given!r}" if given else "which axis is time is not clear"
        raise InputError(
            f"{item.name} is {size}, and {problem}. Give layout: {' or '.join(map(repr, choices))}."
        )
    if not given and not item.layout and len(item.shape) > 1:
        notes.append(
            f"The {size} array was read as {layout.replace(',', ' × ')}. Give layout to change that."
        )
    return layout.split(",")


def part_axis(axes: list[str]) -> int | None:
    """The axis along which `select` picks: channels if there are any, or else trials."""
    return next((axes.index(name) for name in ("channels", "trials") if name in axes), None)


def one_part(item: Samples, axes: list[str], part: int) -> Samples:
    axis = part_axis(axes)
    if axis is None or not 0 <= part < item.shape[axis]:
        count = 0 if axis is None else item.shape[axis]
        raise InputError(f"{item.name} has {count} parts to select, counting from 0, so there is no {part}.")

    def load(index: tuple[slice, ...]) -> Any:
        return np.asarray(item.load((*index[:axis], slice(part, part + 1), *index[axis:]))).squeeze(axis)

    name = item.titles[part] if item.titles else f"{item.name}[{part}]"
    shape, layout = item.shape[:axis] + item.shape[axis + 1 :], ",".join(axes[:axis] + axes[axis + 1 :])
    unit = item.unit or (clues.value_unit(name) if item.titles else "")
    labels = item.part_labels[part] if item.part_labels else {}
    trials = (
        {k: v[part : part + 1] for k, v in item.trials.items()} if axes[axis] == "trials" else item.trials
    )
    return replace(
        item,
        name=name,
        load=load,
        shape=shape,
        layout=layout,
        titles=(),
        unit=unit,
        notes=(),
        labels=labels,
        part_labels=(),
        trials=trials,
    )


def sampled(item: Samples, options: Options, notes: list[str]) -> tuple[Floats, float | None, Cuts]:
    """(J, M, N) values, their bin width, and where they were cut."""
    axes = layout_for(item, options.layout, notes)
    sizes = dict.fromkeys(_AXES, 1) | dict(zip(axes, item.shape, strict=True))
    step, start, places = _clock(item, options, notes)
    n_bins = sizes["bins"] if places is None else int(places[-1]) + 1

    def load(low: int, high: int) -> Floats:
        check_values(
            sizes["trials"] * sizes["channels"] * (high - low), item.name, "Give crop, or select a part."
        )
        first, last = (low, high) if places is None else np.searchsorted(places, [low, high])
        block = np.asarray(
            item.load(tuple(slice(first, last) if a == "bins" else slice(None) for a in axes)), float
        )
        missing = [name for name in _AXES if name not in axes]
        block = block.reshape(block.shape + (1,) * len(missing)).transpose(
            [[*axes, *missing].index(a) for a in _AXES]
        )
        if places is None:
            return block
        spread = np.full((*block.shape[:2], high - low), np.nan)
        spread[..., places[first:last] - low] = block
        return spread

    if options.align is None and not (options.crop or options.window or options.trial_length):
        return (
            _rebinned(load(0, n_bins), step, options.bin_width, notes),
            step and (options.bin_width or step),
            Cuts(np.arange(sizes["trials"]), np.full(sizes["trials"], start), n_bins, start),
        )
    if step is None:
        raise InputError(
            f"{item.name} has no known sampling rate, so it cannot be cut in seconds. Give bin_width."
        )
    cuts = plan(options, sizes["trials"], (start, start + n_bins * step), step, notes, open_ended=False)
    check_values(
        len(cuts.starts) * sizes["channels"] * cuts.n_bins, item.name, "Give crop, or select a part."
    )
    offsets = np.round(np.clip((cuts.starts - start) / step, -1e15, 1e15)).astype(np.int64)
    if not ((offsets < n_bins) & (offsets + cuts.n_bins > 0)).any():
        raise InputError(
            f"No trial overlaps the data, which run from {start:g} to {start + n_bins * step:g} s. "
            "Check align."
        )
    low, high = max(int(offsets.min()), 0), min(int(offsets.max()) + cuts.n_bins, n_bins)
    # Trials that are far apart in a long series are read one by one.
    whole = load(low, high) if sizes["trials"] > 1 or high - low <= 4 * len(offsets) * cuts.n_bins else None
    values = np.full((len(offsets), sizes["channels"], cuts.n_bins), np.nan)
    for row, source, offset in zip(values, cuts.sources, offsets, strict=True):
        first, last = max(offset, low), min(offset + cuts.n_bins, high)
        if first < last:
            piece = load(first, last)[0] if whole is None else whole[source, :, first - low : last - low]
            row[:, first - offset : last - offset] = piece
    if cut_off := int(((offsets < 0) | (offsets + cuts.n_bins > n_bins)).sum()):
        notes.append(f"{cut_off} trials reach beyond the data, and are masked there.")
    return _rebinned(values, step, options.bin_width, notes), options.bin_width or step, cuts


def _clock(item: Samples, options: Options, notes: list[str]) -> tuple[float | None, float, Any]:
    """The seconds between samples, the first one's time, and each one's bin if some are missing."""
    step, start, places = item.step, item.start, None
    if item.stamps is not None:
        stamps = np.asarray(item.stamps(), dtype=float)
        step, start = clues.even_step(stamps), float(stamps[0])
        if step is None:
            raise InputError(f"{item.name} is not evenly sampled. Resample it, and save it again.")
        strides = np.where(np.diff(stamps) < 1.55 * step, 1, np.round(np.diff(stamps) / step))
        check_values(strides.sum(), item.name, "Its times have a very long gap: correct them.")
        if strides.max() > 1:
            places = np.concatenate([[0], np.cumsum(strides)]).astype(np.int64)
            notes.append(
                f"{places[-1] + 1 - len(places)} samples are missing from the times, and are masked."
            )
    if step is None:
        return (1 / options.rate if options.rate else options.bin_width), 0.0, None
    seconds = item.seconds or options.seconds
    if seconds is None and options.bin_width:
        seconds = next(
            (
                size
                for size in clues.SECONDS.values()
                if math.isclose(step * size, options.bin_width, rel_tol=1e-3)
            ),
            None,
        )
    if seconds is None and step < 1:
        seconds = 1.0
        notes.append("The times were taken as seconds. Give time_unit if they are not.")
    if seconds is None:
        problem = f"The times of {item.name} go in steps of {step:g}, in a unit that the file does not give."
        if options.bin_width:
            raise InputError(f"{problem} Give time_unit: 's', 'ms', 'us', or the sampling rate in Hz.")
        notes.append(f"{problem} Give time_unit to see seconds.")
        return None, 0.0, places
    return step * seconds, start * seconds, places


def _rebinned(values: Floats, step: float | None, width: float | None, notes: list[str]) -> Floats:
    """Counts are summed, and other values averaged. A bin with a missing count is missing."""
    if not step or not width or math.isclose(step, width, rel_tol=1e-3):
        return values
    factor, are_counts = width / step, is_counts(values)
    is_whole = math.isclose(factor, round(factor), rel_tol=1e-4)
    if factor < 1 or (are_counts and not is_whole):
        raise InputError(
            f"The data have bins of {step:g} s. Give a bin_width that is a whole multiple of that."
        )
    factor = round(factor) if is_whole else factor
    edges = np.round(np.arange(int(values.shape[-1] / factor + 1e-9) + 1) * factor).astype(np.int64)
    if len(edges) < 2:
        raise InputError(
            f"bin_width is {width:g} s, but a trial lasts only {values.shape[-1] * step:g} s. Lower it."
        )
    notes.append(
        f"Bins of {step:g} s were {'summed' if are_counts else 'averaged'} into bins of {width:g} s."
    )
    if left := values.shape[-1] - edges[-1]:
        spikes = f", with {np.nansum(values[..., edges[-1] :]):.0f} spikes," if are_counts else ""
        notes.append(f"The last {left} samples{spikes} did not fill a bin, and were dropped.")
    values = values[..., : edges[-1]]
    if are_counts:
        return np.asarray(np.add.reduceat(values, edges[:-1], axis=-1))
    seen = np.add.reduceat(~np.isnan(values), edges[:-1], axis=-1, dtype=float)
    totals = np.add.reduceat(np.where(np.isnan(values), 0, values), edges[:-1], axis=-1)
    return np.asarray(totals / np.where(seen > 0, seen, np.nan))
