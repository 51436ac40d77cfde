"""A user's own file: what it holds, and how it is being read. Imports no Panel."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import param

import gpcdl

from .datasets import FILE, FILE_SETTINGS, Dataset, saved_fit
from .edits import EditShelf
from .fitting import frame_of
from .scene import Frame
from .session import State

MOST_UPLOAD_BYTES = 1_000_000_000
# Other formats of neo's can name further files, which would let a visitor name the server's.
_SAFE_SUFFIXES = re.compile(
    r"\.(abf|smr|plx|nex|wcp|axgd|axgx|edr|edf|rhd|rhs|trc|nev|ns[1-6]|np[yz]|mat|nwb|xlsx)"
)


class Upload:
    """A file arriving in chunks, in a folder of its own that goes when this object does."""

    def __init__(self, name: str, size: int) -> None:
        if not 0 <= size <= MOST_UPLOAD_BYTES:
            raise gpcdl.InputError(
                f"{name} is past the upload limit of {MOST_UPLOAD_BYTES // 10**6:,} MB. "
                "Name it on the command line instead: gpcdl-dashboard FILE."
            )
        self.name, self.size, self.received = name[:200], size, 0
        folder = tempfile.mkdtemp(prefix="gpcdl-")
        self.discard = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        suffix = Path(name.lower()[-10:].replace("\0", "")).suffix
        self.path = Path(folder, "upload" + (suffix if _SAFE_SUFFIXES.fullmatch(suffix) else ""))
        self.path.touch()

    def add(self, chunk: bytes) -> None:
        self.received += len(chunk)
        if self.received > self.size:
            raise gpcdl.InputError(f"{self.name} is larger than it claimed. Upload it again.")
        with self.path.open("ab") as file:
            file.write(chunk)


class OpenFile(param.Parameterized):
    """`entries` are what the file holds, and `options` the arguments of `read` that are in use."""

    name_shown: Any = param.Parameter("")
    entries: Any = param.Parameter(())
    options: Any = param.Parameter({})
    guessed: Any = param.Parameter(())

    def __init__(self, state: State) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._state, self._path, self._in_code = state, Path(), ""
        self._upload: Upload | None = None
        self._edits = EditShelf()
        self._last: tuple[Dataset, gpcdl.Settings, Frame | None] | None = None

    @property
    def entry(self) -> Any:
        """The entry that `options` selects from."""
        chosen = self.options.get("select")
        named = (entry for entry in self.entries if entry.name == chosen)
        owners = (entry for entry in self.entries if chosen in entry.parts)
        return next(named, None) or next(owners, None) or next(iter(self.entries), None)

    @property
    def choices(self) -> list[str]:
        """What can be selected, in the order that `step` goes through."""
        main = [entry.name for entry in self.entries if entry.main]
        parts = list(self.entry.parts[:2000]) if self.entries else []
        return [*main, *parts, *["all"] * (len(main) > 1), *(e.name for e in self.entries if not e.main)]

    def open(
        self,
        path: Path,
        name_in_code: str,
        upload: Upload | None = None,
        *,
        changes: dict[str, Any] | None = None,
        trials: int | None = None,
    ) -> None:
        """Whatever goes wrong, the data in view stay."""
        state, name = self._state, upload.name if upload else path.name

        def work(_: Any) -> Any:
            if (saved := saved_fit(path)) is not None:
                return frame_of(saved)
            entries = gpcdl.describe(path)
            return entries, entries[0].options, entries[0].guessed

        def opened(found: Any) -> None:
            self._path, self._in_code, self._upload, self._last = path, name_in_code, upload, None
            self._edits = EditShelf()
            if isinstance(found, Frame):
                self.param.update(name_shown=name, entries=(), options={}, guessed=())
                dataset = Dataset(
                    FILE,
                    found.fit.recording,
                    f"\nrecording = gpcdl.load({name_in_code!r}).recording",
                    f"A saved fit: {name}",
                )
                self._last = dataset, found.fit.settings, found
                state.show(dataset, found.fit.settings, frame=found)
            else:
                self.param.update(
                    name_shown=name, entries=tuple(found[0]), options=found[1], guessed=found[2]
                )
                self._read(changes, trials)

        state.param.update(activity="Reading", problem="")
        state.loader.call(work, opened, partial(self._fail, path, name))

    @property
    def was_read(self) -> bool:
        return self._last is not None

    def renamed(self, words: str) -> str:
        """With an upload's own name in place of the one it has on disk."""
        return _renamed(words, self._path, self.name_shown)

    def _fail(self, path: Path, name: str, message: str) -> None:
        self._state.fail(_renamed(message, path, name))

    def show_again(self) -> None:
        if self._last is not None:
            self._state.show_again(self._last[0])

    def hold(self, dataset: Dataset) -> None:
        """Keep data that came from no file, such as a notebook's array, in the file's place."""
        self._last = dataset, dataset.usual_settings, None
        self.param.update(name_shown=dataset.recording.name or "Your data")

    def resume(self, other: "OpenFile") -> None:
        """Take over the file that this browser tab had open before a reload."""
        self._path, self._in_code, self._upload, self._last = (
            other._path,
            other._in_code,
            other._upload,
            other._last,
        )
        self.param.update({name: getattr(other, name) for name in self.param if name != "name"})

    def change(self, **changes: Any) -> None:
        """Set options, or drop them with None."""
        before, options = self.entry, {k: v for k, v in (self.options | changes).items() if v is not None}
        self.param.update(options=options, guessed=tuple(n for n in self.guessed if n not in changes))
        if self.entry is not before and (self.entry.kind, self.entry.layouts) != (
            before.kind,
            before.layouts,
        ):
            self.param.update(
                options=self.entry.options | {"select": options["select"]}, guessed=self.entry.guessed
            )
        self._read()

    def reader(self, select: str) -> Callable[[], gpcdl.Recording]:
        """Reads another unit or cell with the present options, on any thread."""
        return partial(gpcdl.read, self._path, **self.options | {"select": select})

    def step(self, by: int) -> None:
        choices = [choice for choice in self.choices if choice != "all"]
        at = choices.index(chosen) if (chosen := self.options.get("select")) in choices else -1
        self.change(select=choices[(at + by) % len(choices)])

    def _read(self, changes: dict[str, Any] | None = None, trials: int | None = None) -> None:
        state, path, name, options, upload = (
            self._state,
            self._path,
            self.name_shown,
            self.options,
            self._upload,
        )
        arguments = "".join(f", {key}={value!r}" for key, value in options.items())
        source = f"\nrecording = gpcdl.read({self._in_code!r}{arguments})"
        # An upload has another name on disk, and a file of one array is named after itself.
        source = source.replace(f", select={path.stem!r}", "") if upload else source
        source = re.sub(r"select='upload\[(\d+)\]'", r"select=\1", source) if upload else source

        def work(_: Any) -> Dataset:
            read = gpcdl.read(path, **options)
            labels = {
                "start": read.start,
                "unit": read.unit,
                "channels": read.channels,
                "trials": read.trials,
            }
            notes = [_renamed(note, path, name) for note in read.notes]
            title = _renamed(read.name, path, name).replace(f"{name}: {name}", name)
            recording = gpcdl.Recording(read.values, read.bin_width, name=title, notes=notes, **labels)
            return Dataset(FILE, recording, source, title, FILE_SETTINGS)

        def show(dataset: Dataset) -> None:
            is_same_file = self._last is not None and state.dataset is self._last[0]
            settings = state.settings if is_same_file else dataset.usual_settings.replace(**changes or {})
            if is_same_file and state.dataset is not None:
                settings = self._edits.swapped(settings, state.dataset, dataset)
            if settings.template_length > (n_bins := dataset.recording.n_bins) // 2 and not changes:
                settings = settings.replace(template_length=max(2, n_bins // 4))
            self._last = dataset, settings, None
            state.show(dataset, settings, trials)

        state.param.update(activity="Reading", problem="")
        state.loader.call(work, show, partial(self._fail, path, name))

    def close(self) -> None:
        """An upload is deleted once no tab has it open."""
        self._upload = None


def _renamed(message: str, path: Path, name: str) -> str:
    return (
        message
        if name == path.name
        else re.sub(rf"\b(?:{re.escape(path.name)}|upload)\b", lambda _: name, message)
    )
