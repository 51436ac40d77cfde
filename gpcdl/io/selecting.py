"""Which of a file's items `select` asks for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..core.counts import is_counts
from ..core.errors import InputError
from . import spacing
from .contents import Contents
from .grid import axes, binning
from .grid.cutting import Options
from .interpret.sweeps import as_trials
from .items import Item, Refused, Samples, Times, listed, samples_item, times_item
from .options import Selection
from .table import label_of


def names_of(items: Sequence[Item], most: int = 8) -> str:
    return listed([item.name for item in items if item.is_listed or len(items) == 1], most)


def _plain(name: str) -> str:
    return "/" + re.sub(r"[./(){}\s]+", "/", name.lower()).strip("/").removeprefix("intervals/")


def matches(items: Sequence[Item], wanted: str) -> list[Item]:
    """By the strictest of these tests that any item passes."""
    plain = _plain(wanted)
    tests: tuple[Callable[[Item], bool], ...] = (
        lambda item: item.name == wanted,
        lambda item: item.key == wanted,
        lambda item: item.group == wanted,
        lambda item: _plain(item.name) == plain,
        lambda item: not wanted.isdecimal() and _plain(item.name).endswith(plain),
    )
    return next((found for test in tests if (found := list(filter(test, items)))), []) if wanted else []


def chosen(
    contents: Contents, select: Selection | None, options: Options, notes: list[str]
) -> tuple[list[Item], Options]:
    """The items, and the options that are left for them."""
    series = [item for item in contents.items if item.kind != "events" and item.is_listed]
    series = series or [item for item in contents.items if item.is_listed]
    main = (
        [item for item in series if item.main] or [i for i in series if not isinstance(i, Refused)] or series
    )
    whole = main[0].whole if all(item.whole is main[0].whole for item in main) else None
    if whole and options.layout in axes.LAYOUTS[2] and (select is None or str(select) == whole.name):
        return [whole], options
    if select is None or (
        isinstance(select, str) and select == "all" and not matches(contents.items, select)
    ):
        found, options = _unasked(contents, main, options, notes, is_all=select is not None)
    else:
        several = select if isinstance(select, list | tuple | range | np.ndarray) else [select]
        if not len(several):
            raise InputError("select is an empty list. Name at least one series.")
        picks = [_asked(contents, main, label_of(wanted), options.layout) for wanted in several]
        found = [item for own, _ in picks for item in own]
        options = replace(options, layout=None) if any(is_part for _, is_part in picks) else options
    for item in found:
        if isinstance(item, Refused):
            raise InputError(item.problem)
    sweeps = [item for item in found if isinstance(item, Samples) and len(item.shape) == 1 and item.sweeps]
    if len(sweeps) == len(found) > 1 and len({item.sweeps for item in sweeps}) == 1:
        found = [as_trials(names_of(sweeps, 3), sweeps)]
    return [_as_asked(item, options, notes) for item in found], options


def _unasked(
    contents: Contents, main: list[Item], options: Options, notes: list[str], *, is_all: bool
) -> tuple[list[Item], Options]:
    if len(main) > 1 and not is_all and not isinstance(main[0], Refused):
        together = (
            ", or layout to read them together" if isinstance(main[0], Samples) and main[0].whole else ""
        )
        raise InputError(
            f"{contents.name} holds {len(main)} series: {names_of(main)}. "
            f"Give select, with one of them{together}."
        )
    used = {*(item.name for item in main), *(title for item in main for title in item.trials)}
    others = [
        item
        for item in contents.items
        if item.is_listed and item.kind in ("samples", "spikes") and item.name not in used
        if not item.is_alternative and item.group not in used and item.name.rpartition("/")[2] not in used
    ]
    if others:
        notes.append(f"Not read: {names_of(others)}. Give select for any of them.")
    notes += [
        f"{item.name} was left out. {item.problem}" for item in contents.items if isinstance(item, Refused)
    ][:5]
    first = main[0]
    if is_all and len(main) == 1 and isinstance(first, Samples) and not options.layout and not first.sweeps:
        layout = ",".join(axes.layout_for(first, None, []))
        options = replace(
            options, layout=layout if "channels" in layout else layout.replace("trials", "channels")
        )
    return main, options


def _asked(contents: Contents, main: list[Item], wanted: str, layout: str | None) -> tuple[list[Item], bool]:
    """What one name stands for, and whether that is a part of an item."""
    found = matches(contents.items, wanted)
    is_exact = any(wanted in (item.name, item.key) for item in found)
    if not is_exact and (part := part_named(contents, main, wanted, layout)) is not None:
        return [part], True
    if len(found) > 1 and found[0].group != wanted:
        raise InputError(f"{wanted!r} could be any of {names_of(found)}. Give select a full name.")
    if found:
        return found, False
    if main[0].whole and main[0].whole.name == wanted:
        return [main[0].whole], False
    if below := [item for item in contents.items if item.name.startswith(f"{wanted}/")]:
        names = listed([item.name for item in below])
        raise InputError(f"{wanted!r} could be any of {names}. Give select a full name.")
    if isinstance(main[0], Refused):
        raise InputError(main[0].problem)
    titles = [title for item in main if isinstance(item, Samples) for title in item.titles]
    choices = listed([*(item.name for item in contents.items if item.is_listed), *titles])
    raise InputError(f"{contents.name} holds nothing called {wanted!r}. Give select one of {choices}.")


def part_named(contents: Contents, main: Sequence[Item], wanted: str, layout: str | None) -> Item | None:
    """One row, column or train of an item: by its title, as "F[75]", or by a bare number."""
    titled = [
        (item, list(item.titles).index(title))
        for item in contents.items
        if isinstance(item, Samples)
        for title in {wanted, wanted.removeprefix(f"{item.name}/")}
        if title in item.titles
    ]
    titled = [pair for pair in titled if pair[0].main] or titled
    if len(titled) > 1:
        names = listed([f"{item.name}/{wanted}" for item, _ in titled])
        raise InputError(f"{wanted!r} could be any of {names}. Give select a full name.")
    numbered = re.fullmatch(r"(?:(.*)\[(\d+)\]|(\d+))", wanted)
    owners = (matches(contents.items, numbered[1]) if numbered[1] else main) if numbered else []
    if titled:
        owner, place = titled[0]
        return axes.one_part(owner, axes.layout_for(owner, layout, []), place)
    if numbered is None or len(owners) != 1:
        return None
    item, place = owners[0], int(numbered[2] or numbered[3])
    if isinstance(item, Samples) and len(item.shape) > 1:
        has_ids = bool(numbered[3]) and bool(item.titles) and all(map(str.isdecimal, item.titles))
        return None if has_ids else axes.one_part(item, axes.layout_for(item, layout, []), place)
    if isinstance(item, Times) and item.is_nested and place < item.n_trains:
        return replace(times_item(f"{item.name}[{place}]", [item.load()[place]]), seconds=item.seconds)
    return None


def as_times(item: Samples) -> Times:
    return times_item(item.name, [item.load((slice(None),))])


def _as_asked(item: Item, options: Options, notes: list[str]) -> Item:
    """Numbers may be samples or times. Their values suggest which, and the options overrule them."""
    if isinstance(item, Times):
        if options.layout == "bins" and not item.is_nested:
            return samples_item(item.name, np.ravel(item.load()[0]))
        return item.whole if item.whole and item.is_nested and options.layout in axes.LAYOUTS[2] else item
    if not isinstance(item, Samples) or item.step or item.stamps:
        return item
    if len(item.shape) == 2 and options.layout in binning.LAYOUTS[:2]:
        rows = item.block().T if (item.layout or "").startswith("bins") else item.block()
        return replace(
            times_item(item.name, [spacing.finite(row) for row in rows], is_nested=True), trials=item.trials
        )
    if len(item.shape) == 1 and options.layout == "times":
        return as_times(item)
    # A unit of time means nothing to samples that have no times.
    has_unit = options.time_unit and not options.time_unit.rate and options.layout is None
    if len(item.shape) == 1 and has_unit and not item.unit and not is_counts(item.block((slice(100_000),))):
        notes.append(f"{item.name} was taken as unsorted spike times, since time_unit was given.")
        return as_times(item)
    return item
