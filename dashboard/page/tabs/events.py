"""The Events tab: every event measured, linked to the trace, and open to review."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import holoviews as hv
import numpy as np
from bokeh.events import Event, SelectionGeometry
from markupsafe import Markup

import gpcdl
from gpcdl.plots import events as figures
from gpcdl.plots import sizes
from gpcdl.plots.groups import groups_of
from gpcdl.plots.reduction import limits
from gpcdl.plots.units import count, time_scale

from ...live.plot import Changes
from ...live.review_plot import ReviewPlot
from ...state.arrangement import Arrangement
from ...state.review import Findings, Review
from ...state.scene import Scene
from ..board import Board, bar, button, pager, words
from ..chart import Chart
from ..navigator import Navigator
from . import event_table
from .layout import FILL, Desk, Tab, cell, stack
from .table_download import TableDownload

_KEYS = {
    **dict.fromkeys(("ArrowDown", "ArrowRight", "j"), "step:1"),
    **dict.fromkeys(("ArrowUp", "ArrowLeft", "k"), "step:-1"),
    **dict.fromkeys(("Delete", "Backspace", "r"), "reject"),
    **dict.fromkeys(("Control+z", "u"), "undo"),
    "a": "mode:add",
    "l": "mode:brush",
    "Escape": "mode:",
}
_HINTS = {
    "add": "Click the peak of the event to add. A click on a ✕ brings that event back.",
    "brush": "Drag over a stretch of the curve, or over rows, to leave it out.",
}


class _Drawn(NamedTuple):
    findings: Findings
    figures: tuple[hv.Overlay, ...]


def _measured(fit: gpcdl.Fit) -> _Drawn:
    histograms = figures.histogram(fit, "peak", "sizes"), figures.histogram(fit, "interval", "intervals")
    return _Drawn(Findings.of(fit), (figures.overlaid(fit), *histograms))


def _beside_its_trial(scene: Scene) -> Scene:
    """Under `group_by`, only the trials that share this one's events."""
    label = scene.fit.settings.group_by if scene.fit else None
    if label is None:
        return scene
    others = [group.name for group in groups_of(scene.recording, label) if scene.trial not in group.trials]
    return replace(scene, arrangement=Arrangement(label, tuple(others)))


class EventsTab(Tab):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.state)
        self._worker = desk.state.worker()
        self._changed = Changes()
        self._review = Review(desk.state)
        self._download = TableDownload(desk)
        self._mode = ""
        self._trace = ReviewPlot()
        self._navigator = Navigator(desk.state, self._trace, self._tapped)
        self._trace.figure.on_event(SelectionGeometry, self._brushed)
        self._charts = (
            Chart(
                "overlaid",
                "Overlaid",
                "Up to 80 events, less the baseline and their neighbours, under the template at the median "
                "size. The chosen event is pink.",
            ),
            Chart(
                "sizes",
                "Sizes",
                "Each event's own peak, from the baseline. The end bars take in the outer 1%.",
            ),
            Chart("intervals", "Intervals", "The time since the last event of the same template and trial."),
        )
        self._tools = Board(on_action=self._act, keys=_KEYS, margin=(4, 8, 0, 8))
        self._paging = Board(on_action=self._act, margin=(0, 8))
        self._table = Board(on_action=self._act, margin=(0, 8), sizing_mode="stretch_both", styles=FILL)
        above = self.row(
            self._trace, self._charts[0], widths=(2.3, 1), height=1.3, under_first=self._navigator.view
        )
        below = self.row(*self._charts[1:])
        below.insert(0, cell(self._paging, self._table, width=2.1))
        self.view = stack(self._tools, above, below)

    def _act(self, action: str) -> None:
        review, state = self._review, self.state
        verb, _, what = action.partition(":")
        step = int(what) if what.removeprefix("-").isdecimal() else 0
        actions: dict[str, Callable[[], None]] = {
            "row": lambda: review.choose(step),
            "step": lambda: review.choose(review.place + step),
            "page": lambda: review.choose(event_table.first_row(review) + step * event_table.PAGE),
            "sort": lambda: review.sort(
                what if review.listed is not None and what in review.listed else review.order
            ),
            "reject": review.reject,
            "trial": lambda: review.leave_out([state.trial], 0, np.iinfo(int).max),
            "undo": review.undo,
            "clear": review.clear,
            "mode": lambda: self._set_mode("" if what == self._mode else what),
            "download": lambda: self._download.ask(what),
        }
        actions.get(verb, state.redraw)()
        state.redraw()

    def _set_mode(self, mode: str) -> None:
        self._mode = mode if mode in _HINTS else ""
        self._trace.set_brushing(mode == "brush")

    def _tapped(self, time: float, height: float) -> None:
        state, review = self.state, self._review
        picked = self._trace.picked_at(height)
        state.param.update(**picked)
        if review.findings is not None:
            fit = review.findings.fit
            trial, at = min(state.trial, fit.recording.n_trials - 1), time_scale(fit.recording).undo(time)
            if self._mode == "add":
                review.add(trial, at)
                self._set_mode("")
            else:
                review.choose_near(trial, at - sizes.peaks_of(fit).lag)
                # The user is looking here, so the view does not go to the event.
                self._changed("chosen", review.chosen)
        state.redraw()

    def _brushed(self, event: Event) -> None:
        box = event.geometry if isinstance(event, SelectionGeometry) and event.final else None
        if box is not None and box["type"] == "rect" and self.state.recording is not None:
            time = time_scale(self.state.recording)
            trials = self._trace.trials_between(*sorted((box["y0"], box["y1"])))
            self._review.leave_out(trials, *sorted((time.undo(box["x0"]), time.undo(box["x1"]))))
            self._set_mode("")
            self.state.redraw()

    def _receive(self, drawn: _Drawn) -> None:
        self._review.show(drawn.findings)
        for chart, figure in zip(self._charts, drawn.figures, strict=True):
            chart.show(figure)
        if drawn.findings.events["interval"].isna().all():
            self._charts[2].clear("none")

    def draw(self) -> None:
        state, review = self.state, self._review
        fit = state.fit
        if review.findings is not None and (
            fit is None or fit.recording is not review.findings.fit.recording
        ):
            review.show(None)
            for chart in self._charts:
                chart.clear()
        if fit is None:
            self._worker.cancel()
        elif state.frame and (state.frame.final or state.paused) and self._changed("fit", fit):
            self._worker.call(lambda _: _measured(fit), self._receive, state.fail)
        self._draw_trace()
        self._draw_chosen()
        self._download.refresh()
        self._write_tools()
        if self._changed("table", review.listed, review.place, review.edits):
            self._table.write(event_table.table(review))

    def _draw_trace(self) -> None:
        state, chosen = self.state, self._review.chosen
        if state.scene is None:
            return
        if self._changed("data", state.scene.recording):
            self._navigator.draw(state.scene)
        if self._changed("chosen", chosen) and chosen is not None and state.fit is not None:
            if sizes.sharing_trials(state.fit)[state.scene.trial] != chosen.trial:
                state.trial = chosen.trial
            measured_on = sizes.peaks_of(state.fit).channel
            state.channel = int(measured_on[min(chosen.template, len(measured_on) - 1)])
            self._trace.bring_into_view(state.scene, chosen)
        self._navigator.draw(_beside_its_trial(state.scene))
        self._trace.mark(state.scene, chosen)

    def _draw_chosen(self) -> None:
        review, plot = self._review, self._charts[0].pane.object
        if (
            review.findings is None
            or review.listed is None
            or not self._changed("overlaid", plot, review.chosen)
        ):
            return
        rows = review.listed.index.to_numpy()[review.place : review.place + 1]
        lags, curves = figures.snippet_curves(review.findings.fit, rows)
        source = plot.select_one({"name": "events chosen"}).data_source
        source.data = {"lag": lags[: curves.size], "response": curves.ravel()}
        usual = plot.y_range.reset_start, plot.y_range.reset_end
        low, high = limits(usual, curves, margin=0)
        plot.y_range.update(start=low, end=high)

    def _write_tools(self) -> None:
        review, state = self._review, self.state
        edits, has_fit = review.edits, review.findings is not None
        n_trials = state.recording.n_trials if state.recording else 1
        made = (
            f"{len(edits.rejected):,} rejected" * bool(edits.rejected),
            f"{len(edits.added):,} added" * bool(edits.added),
            f"{count(len({row[1:] for row in edits.leave_out}), 'period')} left out" * bool(edits.leave_out),
        )
        self._tools.write(
            bar(
                words(event_table.headline(review) or "Measuring…"),
                button("Events (CSV)", "download:events", "A row for each event.", able=has_fit),
                button(
                    "Summary (CSV)", "download:summary", "Rates and medians, with intervals.", able=has_fit
                ),
            )
            + bar(
                button("Reject", "reject", "Strike out the chosen event (Delete).", able=bool(review.chosen)),
                button(
                    "Add", "mode:add", "Then click a peak (A).", pressed=self._mode == "add", able=has_fit
                ),
                button("Leave out a stretch", "mode:brush", "Then drag (L).", pressed=self._mode == "brush"),
                button(f"Leave out trial {state.trial + 1}", "trial", "The outlined row.") * (n_trials > 1),
                button("Undo", "undo", "Take back the last edit (Ctrl+Z).", able=review.can_undo),
                button("Clear edits", "clear", "Take back all of them.") * any(edits),
                words(_HINTS.get(self._mode) or ", ".join(filter(None, made)), "muted"),
            )
        )
        total = 0 if review.listed is None else len(review.listed)
        paging = pager(event_table.first_row(review), event_table.PAGE, total)
        self._paging.write(bar(Markup("<h2>Events</h2>"), words("↓ ↑ to step", "muted"), paging))
