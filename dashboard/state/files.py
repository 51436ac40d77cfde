"""A user's own file: what it holds, and how it is being read. Imports no Panel."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import param

import gpcdl
from gpcdl.plots.results import Entry, ReadOptions
from gpcdl.plots.sizes import promise_of
from gpcdl.plots.units import holds_counts

from .datasets import FILE, FILE_SETTINGS, Dataset, saved_fit
from .edits import EditShelf
from .fitting import frame_of
from .regridding import on_new_bins
from .scene import Frame
from .session import State
from .uploads import Upload

# A matrix of this many cells opens on one of them, and the gallery shows the rest.
_MANY_CELLS = 6
# This many units, with fewer spikes than this each, are met as one population.
_POPULATION_SIZES = range(10, 301)
_FEW_SPIKES = 200
_MOST_VALUES_RANKED = 5_000_000
_MOST_PARTS_LISTED = 2000
_ANSWERS = {"time_unit", "bin_width", "layout", "crop"}


@dataclass(frozen=True)
class Reading:
    """What a file holds, the arguments of `read` that are in use, and the `question` that they leave."""

    entries: tuple[Entry, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    question: str = ""

    @property
    def entry(self) -> Entry:
        """The entry that `options` selects from."""
        chosen = self.options.get("select")
        named = (entry for entry in self.entries if entry.name == chosen)
        owners = (entry for entry in self.entries if chosen in entry.parts)
        return next(named, None) or next(owners, None) or self.entries[0]

    def proposed_for(self, entry: Entry) -> "Reading":
        options = entry.options
        if cells := _cells_in(entry):
            options["select"] = cells[0]
        return replace(self, options=options, question="" if entry.kind == "table" else entry.question)

    def changed(self, changes: Mapping[str, object]) -> "Reading":
        """With options set, or dropped by None. Those of one entry carry over only to another like it."""
        options = {
            name: value for name, value in (dict(self.options) | dict(changes)).items() if value is not None
        }
        question = self.question if _ANSWERS.isdisjoint(changes) else ""
        after = Reading(self.entries, cast("ReadOptions", options), question)
        old, new = self.entry, after.entry
        if new is old or _are_alike(old, new):
            return replace(after, question=question.replace(old.name, new.name))
        after = self.proposed_for(new)
        return replace(after, options=after.options | {"select": str(options["select"])})


def _cells_in(entry: Entry) -> list[str]:
    """Those that a curator has kept, if the entry is of many."""
    if not entry.holds_cells or len(entry.parts) < _MANY_CELLS:
        return []
    labels, rejected = entry.labels, {"rejected", "not a cell"}
    kept = [part for part in entry.parts if rejected.isdisjoint(labels.get(part, {}).values())]
    return kept or list(entry.parts)


def _on_liveliest_cell(path: Path, reading: Reading) -> Reading:
    """Most imaged cells are silent, and the first is no way to meet a file."""
    entry = reading.entry
    if not (cells := _cells_in(entry)) or entry.size > _MOST_VALUES_RANKED:
        return reading
    with suppress(gpcdl.InputError):
        whole = gpcdl.read(path, **reading.options | {"select": entry.name})
        if whole.n_channels == len(entry.parts):
            # A row of a trace that happens to hold whole numbers must not be ranked as spikes.
            values = whole.values if holds_counts(whole, None) else whole.values - 0.5
            promise = {
                part: promise_of(gpcdl.Recording(values[:, channel]))
                for channel, part in enumerate(entry.parts)
                if not np.isnan(values[:, channel]).all()
            }
            liveliest = max(cells, key=lambda cell: promise.get(cell, -1.0))
            return replace(reading, options=reading.options | {"select": liveliest})
    return reading


def _on_population(reading: Reading) -> Reading:
    """Without trials, a unit of a few dozen spikes shows nothing alone. Together they may show a sequence."""
    units = [entry for entry in reading.entries if entry.main]
    are_trains = all(unit.kind == "spikes" and "trials,times" not in unit.layouts for unit in units)
    if len(units) not in _POPULATION_SIZES or not are_trains or "align" in reading.options:
        return reading
    is_sparse = np.median([unit.size for unit in units]) < _FEW_SPIKES
    return replace(reading, options=reading.options | {"select": "all"}) if is_sparse else reading


def _are_alike(first: Entry, second: Entry) -> bool:
    if (first.kind, first.layouts) != (second.kind, second.layouts):
        return False
    # A rate that was given for one series must not overrule the rate that the file gives for another.
    return first.kind == "spikes" or (first.guessed, bool(first.question)) == (
        second.guessed,
        bool(second.question),
    )


class OpenFile(param.Parameterized):
    name_shown: param.Parameter[str] = param.Parameter("")
    reading: param.Parameter[Reading] = param.Parameter(Reading())
    problem: param.Parameter[str] = param.Parameter("", doc="Why the file cannot be read with these options.")
    blamed: param.Parameter[str] = param.Parameter("", doc="The option whose change led to `problem`.")

    def __init__(self, state: State) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._state, self._path, self._in_code = state, Path(), ""
        self._upload: Upload | None = None
        self._edits = EditShelf()
        self._dataset: Dataset | None = None
        # What stays in view while the file cannot be read.
        self._behind: Dataset | None = None
        self._first_view: tuple[Mapping[str, object], int | None] = ({}, None)

    @property
    def entries(self) -> tuple[Entry, ...]:
        return self.reading.entries

    @property
    def entry(self) -> Entry:
        return self.reading.entry

    @property
    def options(self) -> ReadOptions:
        return self.reading.options

    @property
    def is_in_view(self) -> bool:
        """Whether the page shows this file, or would if it could be read."""
        shown = self._state.dataset
        return bool(self.entries) and (shown is None or shown.name == FILE or shown is self._behind)

    @property
    def choices(self) -> list[str]:
        """What can be selected, in the order that `step` goes through."""
        main = [entry.name for entry in self.entries if entry.main]
        parts = self.entry.parts[:_MOST_PARTS_LISTED] if self.entries else ()
        others = [entry.name for entry in self.entries if not entry.main]
        return list(dict.fromkeys([*main, *parts, *["all"] * (len(main) > 1), *others]))

    def open(
        self,
        path: Path,
        name_in_code: str,
        upload: Upload | None = None,
        *,
        changes: Mapping[str, object] | None = None,
        trials: int | None = None,
    ) -> None:
        """Whatever goes wrong, the data in view stay."""
        state, name = self._state, upload.name if upload else path.name

        def work(_: threading.Event) -> Frame | Reading:
            if (saved := saved_fit(path)) is not None:
                return frame_of(saved)
            entries = tuple(gpcdl.describe(path))
            return _on_population(_on_liveliest_cell(path, Reading(entries).proposed_for(entries[0])))

        def opened(found: Frame | Reading) -> None:
            self._path, self._in_code, self._upload, self._dataset = path, name_in_code, upload, None
            self._edits, self._behind, self._first_view = EditShelf(), state.dataset, (changes or {}, trials)
            self.name_shown = name
            if isinstance(found, Reading):
                self._read(found)
                return
            self.param.update(reading=Reading(), problem="")
            source = f"\nrecording = gpcdl.load({name_in_code!r}).recording"
            self._dataset = Dataset(FILE, found.fit.recording, source, f"A saved fit: {name}")
            state.show(self._dataset, found.fit.settings, frame=found)

        state.param.update(activity="Reading", problem="")
        state.loader.call(work, opened, lambda message: state.fail(message.replace(path.name, name)))

    def show_again(self) -> None:
        if self._dataset is not None:
            self._state.show_again(self._dataset)
        elif self.entries:
            self._behind = self._state.dataset
            self._read(self.reading)

    def hold(self, dataset: Dataset) -> None:
        """Keep data that came from no file, such as a notebook's array, in the file's place."""
        self._dataset, self.name_shown = dataset, dataset.recording.name or "Your data"

    def resume(self, other: "OpenFile") -> None:
        """Take over the file that this browser tab had open before a reload."""
        self._path, self._in_code = other._path, other._in_code
        self._upload, self._dataset = other._upload, other._dataset
        self.param.update({name: getattr(other, name) for name in self.param if name != "name"})

    def change(self, **changes: object) -> None:
        """Set options of `read`, or drop them with None."""
        reading, blamed = self.reading, next(iter(changes))
        try:
            reading = reading.changed(changes)
        except gpcdl.InputError as error:
            self.refuse(blamed, str(error))
        else:
            self._read(reading, blamed)

    def give_role(self, column: str, role: str) -> None:
        """A table then holds other things, so it is described afresh. Options stay where they still apply."""
        path, before = self._path, self.reading
        columns = cast("dict[str, str]", before.options.get("columns", {})) | {column: role}
        table = before.entry.table

        def work(_: threading.Event) -> Reading:
            entries = tuple(gpcdl.describe(path, columns))
            own = [entry for entry in entries if table and entry.table and entry.table.name == table.name]
            return Reading(entries).proposed_for((own or entries)[0])

        def described(after: Reading) -> None:
            if (after.entry.kind, after.entry.guessed) == (before.entry.kind, before.entry.guessed):
                kept = {name: before.options.get(name) for name in ("time_unit", "bin_width", "crop")}
                after = after.changed({name: value for name, value in kept.items() if value is not None})
            self._read(after, "columns")

        # A second menu can be used before the first has been acted on.
        self.reading = replace(before, options=before.options | {"columns": columns})
        self._state.param.update(activity="Reading", problem="")
        self._state.loader.call(work, described, partial(self.refuse, "columns"))

    def accept_guess(self) -> None:
        self.reading = replace(self.reading, question="")

    def refuse(self, option: str, message: str) -> None:
        kept = " The earlier data are still in view." * (self._dataset is None and self._behind is not None)
        self.param.update(problem=message.replace(self._path.name, self.name_shown) + kept, blamed=option)
        self._state.fail("")

    def reader(self, select: str) -> Callable[[], gpcdl.Recording]:
        """Reads another unit or cell with the present options, on any thread."""
        return partial(gpcdl.read, self._path, **self.options | {"select": select})

    def step(self, by: int) -> None:
        choices = [choice for choice in self.choices if choice != "all"]
        at = choices.index(chosen) if (chosen := str(self.options.get("select"))) in choices else -1
        self.change(select=choices[(at + by) % len(choices)])

    def _read(self, reading: Reading, blamed: str = "") -> None:
        state, path, name = self._state, self._path, self.name_shown
        arguments = "".join(f", {key}={value!r}" for key, value in reading.options.items())
        source = f"\nrecording = gpcdl.read({self._in_code!r}{arguments})"

        def work(_: threading.Event) -> Dataset:
            most = state.allowance.most_values
            if most is not None and _least_size(reading) > most:
                raise state.allowance.refusal(name)
            recording = gpcdl.read(path, **reading.options)
            return Dataset(FILE, recording, source, recording.name.replace(path.name, name), FILE_SETTINGS)

        self.param.update(reading=reading, problem="", blamed="")
        state.param.update(activity="Reading", problem="")
        state.loader.call(work, self._show, partial(self.refuse, blamed))

    def _show(self, dataset: Dataset) -> None:
        state, (changes, trials) = self._state, self._first_view
        if self._dataset is not None and state.dataset is self._dataset:
            settings = self._edits.swapped(state.settings, self._dataset, dataset)
            settings = on_new_bins(settings, self._dataset.recording, dataset.recording)
        else:
            settings = dataset.usual_settings.replace(**changes)
        self._dataset, self._behind, self._first_view = dataset, None, ({}, None)
        state.show(dataset, settings, trials)

    def close(self) -> None:
        """An upload is deleted once no tab has it open."""
        self._upload = None


def _least_size(reading: Reading) -> int:
    """How many values `read` would load, where that can be told without reading."""
    entry, options = reading.entry, reading.options
    if entry.kind != "samples" or {"crop", "align", "bin_width"} & set(options):
        return 0
    return entry.size if options.get("select") == entry.name else entry.size // max(len(entry.parts), 1)
