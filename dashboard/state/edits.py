"""The user's review of a fit: events rejected or added, and stretches left out. All of it is settings."""

from collections.abc import Iterable
from typing import NamedTuple

import gpcdl

from .datasets import Dataset

Rows = tuple[tuple[int, ...], ...]


class Edits(NamedTuple):
    rejected: Rows = ()
    added: Rows = ()
    leave_out: Rows = ()

    @staticmethod
    def of(settings: gpcdl.Settings) -> "Edits":
        return Edits(settings.rejected or (), settings.added or (), settings.leave_out or ())

    @property
    def changes(self) -> dict[str, Rows | None]:
        return {name: rows or None for name, rows in self._asdict().items()}

    def rejecting(self, trials: Iterable[int], onset: int, template: int) -> "Edits":
        """`trials` are all that share the event. One that the user added is simply not added."""
        places = [(trial, onset, template) for trial in trials]
        kept = tuple(row for row in self.added if row not in places)
        if kept != self.added:
            return self._replace(added=kept)
        return self._replace(rejected=_with(self.rejected, [places[0][:2]]))

    def restoring(self, trial: int, onset: int) -> "Edits":
        return self._replace(rejected=tuple(row for row in self.rejected if row != (trial, onset)))

    def adding(self, trial: int, onset: int, template: int) -> "Edits":
        return self._replace(added=_with(self.added, [(trial, onset, template)]))

    def leaving_out(self, trials: Iterable[int], start: int, stop: int) -> "Edits":
        return self._replace(leave_out=_with(self.leave_out, [(trial, start, stop) for trial in trials]))

    def less_one(self) -> "Edits":
        """For edits that came with a saved fit or a link, whose order is not known."""
        name = next((name for name, rows in self._asdict().items() if rows), None)
        return self if name is None else self._replace(**{name: getattr(self, name)[:-1]})


def _with(rows: Rows, more: Iterable[tuple[int, ...]]) -> Rows:
    return tuple(sorted({*rows, *more}))


def without_edits(settings: gpcdl.Settings) -> gpcdl.Settings:
    return settings.replace(**Edits().changes)


def carried_over(settings: gpcdl.Settings, recording: gpcdl.Recording) -> gpcdl.Settings:
    """`settings` for other data, such as the next cell: without the edits, or a label that it lacks."""
    label = settings.group_by if settings.group_by in recording.trials else None
    return without_edits(settings).replace(group_by=label)


class EditShelf:
    """Edits name the bins of one unit, read in one way. They stay with it while others are looked at."""

    def __init__(self) -> None:
        self._kept: dict[str, Edits] = {}

    def swapped(self, settings: gpcdl.Settings, leaving: Dataset, entering: Dataset) -> gpcdl.Settings:
        """`carried_over`, with the edits that `entering` had when it was last in view."""
        self._kept[leaving.source] = Edits.of(settings)
        own = self._kept.get(entering.source, Edits())
        return carried_over(settings, entering.recording).replace(**own.changes)
