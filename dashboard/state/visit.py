"""Where a tab goes when its address leads: on opening, on a reload, and on Back. Imports no Panel."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from . import url
from .datasets import DEFAULT_DATASET, FILE, Dataset
from .files import OpenFile
from .session import Bookmark, State

SECONDS_KEPT = 60

_FILE_IS_GONE = (
    "This link was to a file that is no longer open, so a sample is shown. Drop the file here again."
)


class Opening(NamedTuple):
    """What the server was started on: a file, with its name for copied code, or data from a notebook."""

    path: Path | None = None
    name_in_code: str = ""
    dataset: Dataset | None = None


# The last visit from each browser tab, by the tab's secret key.
_visits: dict[str, "Visit"] = {}


class Visit:
    def __init__(self, state: State, file: OpenFile, opening: Opening, query: Mapping[str, str]) -> None:
        self._state = state
        self._file = file
        self._opening = opening
        self._key = ""
        self._notice = ""
        self._noticed_with: Dataset | None = None
        # Only the browser can say which tab this is, and so which file it had open.
        self._held_query = query if query.get("data") == FILE else None
        if self._held_query is None:
            self.follow(query)
        else:
            state.activity = "Loading"

    @property
    def notice(self) -> str:
        """What could not be made of the address. It stands until other data are opened."""
        self._noticed_with = self._noticed_with or self._state.dataset
        return self._notice if self._noticed_with is self._state.dataset else ""

    def arrive(self, key: str) -> None:
        earlier = _visits.get(key)
        self._key = key
        _visits[key] = self
        if earlier is not None and (mark := earlier._state.file_mark) is not None:
            self._file.resume(earlier._file)
            self._state.keep_file(mark)
        if self._held_query is not None:
            self.follow(self._held_query)
            self._held_query = None

    def forget(self) -> None:
        """After this, a reload no longer finds the tab's file."""
        if _visits.get(self._key) is self:
            del _visits[self._key]

    def follow(self, query: Mapping[str, str]) -> None:
        request = url.parse(query)
        state, opening = self._state, self._opening
        ignored = (
            f"These parts of the link were not understood, and were ignored: {', '.join(request.ignored)}."
        )
        self._notice = ignored * bool(request.ignored)
        self._noticed_with = None
        if request.data not in (None, FILE):
            # A link alone must not start a download.
            state.choose(request.data, request.changes, request.trials, download=False)
        elif request.data == FILE and state.file_mark is not None:
            self._return_to(state.file_mark, request)
        elif opening.dataset is not None:
            self._file.hold(opening.dataset)
            state.show(
                opening.dataset, opening.dataset.usual_settings.replace(**request.changes), request.trials
            )
        elif opening.path is not None:
            self._file.open(
                opening.path, opening.name_in_code, changes=request.changes, trials=request.trials
            )
        elif request.data == FILE:
            self._notice = _FILE_IS_GONE
            state.choose(DEFAULT_DATASET)
        else:
            state.choose(DEFAULT_DATASET, request.changes, request.trials)

    def _return_to(self, mark: Bookmark, request: url.Request) -> None:
        too_long = {
            name: value for name, value in mark.settings.as_dict().items() if not url.fits_in_a_link(value)
        }
        settings = mark.dataset.usual_settings.replace(**too_long | request.changes)
        trials = request.trials or mark.dataset.recording.n_trials
        is_same = (settings.as_dict(), trials) == (mark.settings.as_dict(), mark.trials)
        self._state.return_to(
            mark if is_same else mark._replace(settings=settings, trials=trials, frame=None)
        )
