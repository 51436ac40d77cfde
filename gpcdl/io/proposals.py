"""Options with which to open an item when nothing else is known, and the one question that they leave."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Floats
from . import clues, spacing
from .grid import axes
from .items import Item, Samples, Times
from .options import ReadOptions

_MOST_VALUES = 20_000_000
_WIDTHS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_BINS_IN_A_TRIAL = 500
_BINS_IN_A_TRAIN = 300_000
_LEAST_TRIALS = 4
_LEAST_BINS_IN_A_TRIAL = 50
_LONGEST_TRIAL = 10.0
# The usual interval between spikes, and between events, in seconds.
_USUAL_INTERVAL = {"spikes": 0.1, "events": 3.0}
_STIMULI = {"stim", "stimulus", "cue", "onset", "go", "flash", "tone"}
_ENDS = {"stop", "off", "offset", "end", "invalid"}


@dataclass
class Proposal:
    options: ReadOptions = field(default_factory=ReadOptions)
    question: str = ""


def propose(item: Item, events: Sequence[Times], variables: Sequence[Samples]) -> Proposal:
    if isinstance(item, Samples):
        return _as_joined_trials(item, variables) or _for_samples(item)
    return _for_times(item, events) if isinstance(item, Times) else Proposal()


def _as_joined_trials(item: Samples, variables: Sequence[Samples]) -> Proposal | None:
    """A stimulus beside the data that repeats exactly shows trials that were laid end to end."""
    if not item.is_variable or item.stamps or max(item.shape) < item.n_values or item.n_values > _MOST_VALUES:
        return None
    for other in [one for one in variables if one is not item and one.shape == item.shape][:8]:
        if count := _repeats_in(other.block().ravel()):
            n_bins, step = item.n_values // count, item.step or 1 / (item.unit_hint or 1000)
            options = ReadOptions(trial_length=float(f"{n_bins * step:.12g}"))
            question = f"Is {item.name} {count} trials of {n_bins:,} bins"
            reason = f"{other.name} repeats after that many"
            if item.step:
                return Proposal(options, f"{question}? {reason}.")
            question += f" of {1000 * step:g} ms? {reason}, and the rate is a guess."
            return Proposal(options | {"bin_width": step}, question)
    return None


def _repeats_in(values: Floats) -> int:
    """The most equal parts, of a trial's length, that `values` are made of. 0 for a constant, or too few."""
    counts = np.arange(len(values) // _LEAST_BINS_IN_A_TRIAL, _LEAST_TRIALS - 1, -1)
    for count in counts[len(values) % counts == 0]:
        if (values.reshape(count, -1) == values[: len(values) // count]).all():
            return int(count) if np.ptp(values) else 0
    return 0


def _for_samples(item: Samples) -> Proposal:
    proposal = Proposal()
    layout, is_clear = axes.likely_layout(item)
    if not item.layout and len(item.shape) == 2 and clues.names_population(clues.leaf(item.name)):
        proposal.options["layout"] = layout = layout.replace("trials", "channels")
    elif not is_clear:
        proposal.options["layout"] = layout
    n_samples, step, start = item.shape[layout.split(",").index("bins")], item.step, item.start
    if item.stamps and not item.counts_frames:
        step, start = _by_stamps(item, np.asarray(item.stamps(slice(20_000)), dtype=float), proposal)
    elif item.stamps and item.seconds:
        step = item.seconds
    elif not item.step and item.unit_hint:
        proposal.options["time_unit"] = item.unit_hint
        proposal.question = (
            f"Was {item.name} sampled at {item.unit_hint:g} Hz? That rate is in the file, unlabelled."
        )
    elif not item.step:
        proposal.question = (
            f"At what rate was {item.name} sampled? The file does not say, so times are in bins."
        )
    if step and (share := _MOST_VALUES / item.n_values) < 0.1:
        proposal.options["crop"] = (start, start + float(f"{n_samples * step * share:.1g}"))
    elif step and item.quiet_from:
        proposal.options["crop"] = (item.quiet_from, float(f"{n_samples * step:.10g}"))
        proposal.question = (
            f"Leave out the first {item.quiet_from:g} s of each sweep? The protocol steps the command "
            "there, so it was cropped."
        )
    if not is_clear:
        proposal.question = (
            f"Which way does time run in {item.name}? It was read as {layout.replace(',', ' × ')}."
        )
    return proposal


def _by_stamps(item: Samples, stamps: Floats, proposal: Proposal) -> tuple[float | None, float]:
    if len(stamps) < 2 or not np.isfinite(stamps).all():
        return None, 0.0
    step = spacing.even_step(stamps)
    usual, seconds = step or float(np.median(np.diff(stamps))), item.seconds or 1.0
    if not item.seconds and usual >= 1:
        unit = proposal.options["time_unit"] = "ms" if usual < 1000 else "us"
        seconds = clues.SECONDS[unit]
        proposal.question = f"Are the times of {item.name} in {unit}? The file does not give their unit."
    if step is None and usual > 0:
        proposal.options["bin_width"] = float(f"{usual * seconds:.1g}")
    return usual * seconds, float(stamps[0]) * seconds


def _for_times(item: Times, events: Sequence[Times]) -> Proposal:
    trains = [np.sort(spacing.finite(train)) for train in item.trains()]
    proposal, seconds = Proposal(), item.seconds or 1.0
    telling = [np.sort(spacing.finite(train)) for train in item.peer.trains()] if item.peer else trains
    if not item.seconds and not spacing.must_be_seconds(telling):
        is_ticks = all(map(spacing.is_whole, telling))
        unit = item.unit_hint if is_ticks and item.unit_hint else _likely_unit(telling, item.kind)
        seconds = clues.SECONDS[unit] if isinstance(unit, str) else 1 / unit
        said = unit if isinstance(unit, str) else f"samples at {unit:g} Hz"
        proposal.options["time_unit"] = unit
        proposal.question = f"Are the times of {item.name} in {said}? The file does not give their unit."
    trains = [train * seconds for train in trains]
    is_trials = item.is_nested
    if is_trials and spacing.follow_one_another(trains):
        proposal.options["layout"], is_trials, trains = "times", False, [np.sort(np.concatenate(trains))]
        proposal.question = f"When did each trial of {item.name} begin? They were read as one long train."
    everything = np.concatenate(trains)
    duration = float(np.ptp(everything)) if len(everything) else 1.0
    onsets = None if item.is_nested else _likely_events(item, events, seconds, everything)
    if onsets is not None and (window := _window(onsets, seconds)) is not None:
        proposal.options |= {"align": onsets.name, "window": window}
        duration, is_trials = window[1] - window[0], True
    width = _trial_width(duration) if is_trials else _train_width(duration, len(everything))
    proposal.options["bin_width"] = _on_the_grid_of(everything, width)
    return proposal


def _likely_unit(trains: Sequence[Floats], kind: str) -> str:
    intervals = np.concatenate([np.empty(0), *map(np.diff, trains)])
    usual = max(float(np.median(intervals)) if len(intervals) else 1.0, 1e-9) / _USUAL_INTERVAL[kind]
    return min(clues.SECONDS, key=lambda unit: abs(math.log(usual * clues.SECONDS[unit])))


def _likely_events(item: Times, events: Sequence[Times], seconds: float, spikes: Floats) -> Times | None:
    """A stimulus or a cue if there is one, or else the first events that fall among the spikes."""
    usable = []
    for one in events[:50]:
        if one is item or not _ENDS.isdisjoint(clues.words(one.name)) or not len(spikes):
            continue
        times = np.concatenate(one.trains()) * (one.seconds or seconds)
        n_inside = int(((times >= min(spikes.min(), 0)) & (times <= spikes.max())).sum())
        if n_inside >= max(_LEAST_TRIALS, 0.5 * len(times)):
            usable.append(one)
    return next(
        (one for one in usable if not _STIMULI.isdisjoint(clues.words(one.name))), next(iter(usable), None)
    )


def _window(events: Times, seconds: float) -> tuple[float, float] | None:
    """As long as the time from one event to the next, with some of it before the event."""
    times = np.unique(spacing.finite(np.concatenate(events.trains()))) * (events.seconds or seconds)
    if len(times) < 2:
        return None
    length = float(f"{min(np.median(np.diff(times)), _LONGEST_TRIAL):.2g}")
    is_start = clues.leaf(events.name) == "start_time"
    is_within_trial = "start_time" in events.trials and not is_start
    before = 0.0 if is_start else float(f"{length * (0.45 if is_within_trial else 0.15):.1g}")
    return 0.0 - before, float(f"{length - before:.3g}")


def _trial_width(duration: float) -> float:
    return next((width for width in _WIDTHS if duration / width <= _BINS_IN_A_TRIAL), _WIDTHS[-1])


def _train_width(duration: float, n_spikes: int) -> float:
    """About one spike in ten bins, at most 20 ms, unless that makes very many."""
    fine = min(0.1 * duration / max(n_spikes, 1), 0.02)
    width = max((width for width in _WIDTHS if width <= fine), default=_WIDTHS[0])
    return next((own for own in _WIDTHS if own >= width and duration / own <= _BINS_IN_A_TRAIN), _WIDTHS[-1])


def _on_the_grid_of(times: Floats, width: float) -> float:
    """Times that are frames of a camera need bins of whole frames, or the bins would beat against them."""
    steps = np.diff(np.unique(times[:20_000]))
    steps = steps[steps > 1e-9]
    if len(steps) < 10 or (frame := float(steps.min())) < width / 10:
        return width
    counts = np.round(steps / frame)
    if np.abs(steps / frame - counts).max() > 0.05:
        return width
    frame = float(steps.sum() / counts.sum())
    return float(f"{max(round(width / frame), 1) * frame:.12g}")
