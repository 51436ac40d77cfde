"""Which axis of an array is time, and picking one of its rows."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from .. import clues
from ..items import Index, Samples

AXES = ("trials", "channels", "bins")
LAYOUTS = {
    1: ("bins", "times"),
    2: ("trials,bins", "bins,trials", "channels,bins", "bins,channels"),
    3: tuple(
        ",".join(AXES[axis] for axis in order)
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
    block = item.block((slice(2000), slice(500)))
    block = np.where(np.isfinite(block), block, 0.0)
    block -= block.mean(axis=0) + block.mean(axis=1, keepdims=True) - block.mean()
    down, across = (float(np.mean(np.diff(block, axis=axis) ** 2)) for axis in (0, 1))
    return "bins,trials" if down < across else "trials,bins", min(down, across) < 0.8 * max(down, across)


def layout_for(item: Samples, given: str | None, notes: list[str]) -> list[str]:
    choices = LAYOUTS[len(item.shape)]
    if len(item.shape) == 1 and given in LAYOUTS[2]:
        return ["bins"]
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

    def load(index: Index) -> Floats:
        return item.block((*index[:axis], slice(part, part + 1), *index[axis:])).squeeze(axis)

    is_titled = len(item.titles) == item.shape[axis]
    title = item.titles[part] if is_titled else ""
    name = f"{item.name}/{title}" if title.isdecimal() else title or f"{item.name}[{part}]"
    shape, layout = item.shape[:axis] + item.shape[axis + 1 :], ",".join(axes[:axis] + axes[axis + 1 :])
    one = replace(
        item, name=name, key=title, load=load, shape=shape, layout=layout, titles=(), part_labels=()
    )
    one.unit, one.holds_cells, one.whole, one.sweeps = item.unit or clues.value_unit(title), False, None, ""
    one.labels = item.part_labels[part] if len(item.part_labels) == item.shape[axis] else {}
    one.notes = tuple(note for note in item.notes if "columns were taken as trials" not in note)
    if axes[axis] == "trials":
        one.trials = {k: v[part : part + 1] for k, v in item.trials.items() if len(v) == item.shape[axis]}
        one.onsets = None if item.onsets is None else item.onsets[part : part + 1]
    return one


def oriented(block: Floats, axes: list[str]) -> Floats:
    """As (trials, channels, bins)."""
    missing = [name for name in AXES if name not in axes]
    order = [[*axes, *missing].index(name) for name in AXES]
    return block.reshape(block.shape + (1,) * len(missing)).transpose(order)
