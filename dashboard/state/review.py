"""Going through a fit's events one by one, and editing them with undo. Imports no Panel."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import gpcdl
from gpcdl.plots import sizes
from gpcdl.plots.groups import groups_of

from .edits import Edits
from .session import State

if TYPE_CHECKING:
    import pandas as pd

MEASURED = ("peak_time", "peak", "rise", "decay", "half_width", "interval", "probability")


class Event(NamedTuple):
    """What tells an event from the others, from one fit to the next."""

    trial: int
    onset: int
    template: int


class _Step(NamedTuple):
    before: Edits
    after: Edits


@dataclass(frozen=True, eq=False)
class Findings:
    """`events` lists a shared event once, and keeps the index of `fit.events`.

    Its `condition` is the place of the event's condition among the others, or else its trial. Under
    `group_by`, `summary` has a row for each template and condition.
    """

    fit: gpcdl.Fit
    events: "pd.DataFrame"
    summary: "pd.DataFrame"

    @staticmethod
    def of(fit: gpcdl.Fit) -> "Findings":
        events = fit.events[list(Event._fields)].join(fit.measure()[list(MEASURED)])
        if (label := fit.settings.group_by) is not None:
            groups = groups_of(fit.recording, label)
            events["condition"] = events["trial"].map({own.trials[0]: at for at, own in enumerate(groups)})
        else:
            events["condition"] = events["trial"]
        return Findings(fit, events[sizes.distinct_events(fit)], fit.summarise(label))


class Review:
    """`listed` is the table in its present order, and `place` the row that is chosen."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._history: dict[str, list[_Step]] = {}
        # What an edit will bring into the next fit. Any later choice overrules it.
        self._wanted: Event | None = None
        self.findings: Findings | None = None
        self.listed: pd.DataFrame | None = None
        self.order, self.is_descending = "condition", False
        self.place = 0

    @property
    def chosen(self) -> Event | None:
        if self.listed is None or self.listed.empty:
            return None
        return Event(*(int(self.listed[name].iloc[self.place]) for name in Event._fields))

    @property
    def edits(self) -> Edits:
        return Edits.of(self._state.settings)

    def show(self, findings: Findings | None) -> None:
        """The chosen event stays chosen, or else the one nearest to it."""
        before = self.findings
        is_same_data = before and findings and before.fit.recording is findings.fit.recording
        kept = (self._wanted or self.chosen) if is_same_data else None
        self.findings = findings
        self._wanted = None
        self._list(kept)

    def sort(self, column: str) -> None:
        """The first event in the new order is chosen: the smallest, say, as the likeliest to be wrong."""
        self.is_descending = column == self.order and not self.is_descending
        self.order = column
        self._list(None)

    def _list(self, kept: Event | None) -> None:
        self.place = 0
        self.listed = None
        if self.findings is not None:
            in_time = self.findings.events.sort_values(["condition", "peak_time"], kind="stable")
            self.listed = in_time.sort_values(self.order, ascending=not self.is_descending, kind="stable")
            if kept is not None:
                self.choose_near(kept.trial, kept.onset)

    def choose(self, place: int) -> None:
        self._wanted = None
        if self.listed is not None and len(self.listed):
            self.place = min(max(place, 0), len(self.listed) - 1)

    def choose_near(self, trial: int, onset: float | np.ndarray) -> None:
        """`onset` is one bin, or one for each template."""
        self._wanted = None
        if self.findings is None or self.listed is None or self.listed.empty:
            return
        fit, events = self.findings.fit, self.listed
        wanted = np.broadcast_to(onset, len(fit.templates))[events["template"]]
        trials_apart = (events["trial"] - sizes.sharing_trials(fit)[trial]).abs()
        self.place = int(np.lexsort(((events["onset"] - wanted).abs(), trials_apart))[0])

    def reject(self) -> None:
        """Strike out the chosen event, and go on to the next."""
        if self.findings is None or (event := self.chosen) is None:
            return
        sharing = np.flatnonzero(sizes.sharing_trials(self.findings.fit) == event.trial)
        self._edit(self.edits.rejecting(sharing.tolist(), event.onset, event.template))
        self.choose(self.place + 1)

    def add(self, trial: int, peak_bin: float) -> None:
        """An event of the chosen one's template that peaks here. On a rejected event, bring that back."""
        if self.findings is None:
            return
        fit = self.findings.fit
        template = int(fit.used.argmax()) if self.chosen is None else self.chosen.template
        length = fit.templates.shape[-1]
        first = sizes.sharing_trials(fit)
        onset = int(
            np.clip(round(peak_bin - sizes.peaks_of(fit).lag[template]), 0, fit.recording.n_bins - length)
        )
        self._wanted = Event(int(first[trial]), onset, template)
        for own, struck in self.edits.rejected:
            if (
                own < len(first)
                and first[own] == first[trial]
                and abs(struck - onset) <= max(length // 10, 1)
            ):
                self._edit(self.edits.restoring(own, struck))
                return
        self._edit(self.edits.adding(self._wanted.trial, _best_onset(fit, self._wanted), template))

    def leave_out(self, trials: list[int], start: float, stop: float) -> None:
        if (recording := self._state.recording) is not None:
            first, last = max(int(np.ceil(start)), 0), min(int(np.floor(stop)) + 1, recording.n_bins)
            if first < last:
                self._edit(self.edits.leaving_out(trials, first, last))

    def clear(self) -> None:
        self._edit(Edits())

    @property
    def can_undo(self) -> bool:
        return bool(self._undo_list) or any(self.edits)

    def undo(self) -> None:
        now = self.edits
        before = self._undo_list.pop().before if self._undo_list else now.less_one()
        if back := [row for row in now.rejected if row not in before.rejected]:
            self._wanted = Event(back[-1][0], back[-1][1], 0)
        self._state.change(**before.changes)

    @property
    def _undo_list(self) -> list[_Step]:
        """It is void once the edits have changed in another way, as by opening the file again."""
        dataset = self._state.dataset
        steps = [] if dataset is None else self._history.setdefault(dataset.source, [])
        if steps and steps[-1].after != self.edits:
            steps.clear()
        return steps

    def _edit(self, edits: Edits) -> None:
        if edits != self.edits:
            self._undo_list.append(_Step(self.edits, edits))
            self._state.change(**edits.changes)


def _best_onset(fit: gpcdl.Fit, near: Event) -> int:
    """A click is a few bins off. Move it to where the template best meets what the fit left unexplained."""
    length = fit.templates.shape[-1]
    reach = max(length // 10, 1)
    first, last = max(near.onset - reach, 0), min(near.onset + reach + length, fit.recording.n_bins)
    trials = sizes.sharing_trials(fit) == near.trial
    residual = np.nansum(
        fit.recording.values[trials, ..., first:last] - fit.mean[trials, ..., first:last], axis=0
    )
    pairs = zip(np.atleast_2d(residual), np.atleast_2d(fit.templates[near.template]), strict=True)
    return first + int(np.argmax(np.sum([np.correlate(row, shape) for row, shape in pairs], axis=0)))
