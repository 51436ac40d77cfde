"""The Conditions tab: the raster sorted by a label, each condition's time course, and a tuning curve."""

from dataclasses import replace
from typing import NamedTuple

import holoviews as hv
import panel as pn
from markupsafe import Markup

import gpcdl
from gpcdl.plots import conditions as figures
from gpcdl.plots import sizes
from gpcdl.plots.groups import groups_of
from gpcdl.plots.units import holds_counts

from ...live import text
from ...live.plot import Changes
from ...live.raster import RasterPlot
from ...state.arrangement import Arrangement, labels_for
from ..board import Board, bar, button, words
from ..chart import Chart
from ..navigator import Navigator
from ..widgets import Echo, Menu, menu_label
from .layout import Desk, Tab, stack
from .table_download import TableDownload

_MEASURES = {
    "Peak": "peak",
    "Area": "area",
    "Latency": "latency",
    "Decay": "decay",
    "Event rate": "rate",
    "Mean of the data": figures.DATA_MEAN,
}


class _SortedRaster(RasterPlot):
    name = "sorted"
    title = "Trials by condition"
    help = "The trials in bands, one for each condition that is shown, over their average."
    most_for_rows = 0.74


class _Drawn(NamedTuple):
    time_courses: hv.Overlay
    tuning: hv.Overlay
    detail: str


def _drawn(fit: gpcdl.Fit, label: str, measure: str, channel: int, hidden: tuple[str, ...]) -> _Drawn:
    can_differ = sizes.can_differ_by(fit, label)
    tuning = figures.tuning(fit, label, measure if can_differ else figures.DATA_MEAN, channel, hidden)
    detail = "± 95%" if can_differ else "of the data, since the fit is pooled"
    return _Drawn(figures.time_courses(fit, label, channel, hidden), tuning, detail)


class ConditionsTab(Tab):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.state)
        self._worker = desk.state.worker()
        self._changed, self._echo = Changes(), Echo()
        self._arrangement = Arrangement()
        self._download = TableDownload(desk)
        self._raster = _SortedRaster()
        self._navigator = Navigator(desk.state, self._raster)
        self._label = Menu(label="Label", size="small", width=210, margin=(8, 4, 0, 8))
        self._measure = Menu(label="Measure", options=_MEASURES, size="small", width=170, margin=(8, 4, 0, 4))
        self._echo.watch(self._label, self._choose_label)
        self._echo.watch(self._measure, lambda _: self.state.redraw())
        self._tools = Board(on_action=self._act, margin=(6, 8, 0, 4), align="center", min_width=290)
        self._chips = Board(on_action=self._act, margin=(4, 8, 0, 8))
        self._courses = Chart(
            "conditions", "Each condition", "The fitted mean of each condition's trials, over their average."
        )
        self._tuning = Chart(
            "tuning",
            "Tuning",
            "The median over each condition's events, or of shared events the largest peak. A condition with "
            "no event has no point. The mean of the data is from time zero on, and needs no model.",
        )
        row = self.row(self._raster, widths=(1.15,), under_first=self._navigator.view)
        row.append(stack(self.row(self._courses), self.row(self._tuning)))
        menus = pn.Row(self._label, self._measure, self._tools, sizing_mode="stretch_width", margin=0)
        menus.styles = {"flex-wrap": "wrap"}
        self.view = stack(menus, self._chips, row)

    def _choose_label(self, label: str) -> None:
        """Shared events cannot differ between conditions, so such a fit is grouped as well."""
        state = self.state
        self._arrangement = Arrangement(label)
        is_shared = (
            state.fit.shared_codes if state.fit else state.recording and holds_counts(state.recording, None)
        )
        if is_shared or state.settings.group_by:
            state.change(group_by=label)
        state.redraw()

    def _act(self, action: str) -> None:
        state = self.state
        label, hidden = self._arrangement
        verb, _, what = action.partition(":")
        if verb == "group":
            state.change(group_by=None if state.settings.group_by == label else label)
        elif verb == "download":
            self._download.ask("summary")
        elif verb == "all":
            self._arrangement = Arrangement(label)
        elif verb == "toggle" and label and state.recording:
            names = {group.name for group in groups_of(state.recording, label)}
            toggled = (set(hidden) ^ {what}) & names
            self._arrangement = Arrangement(label, () if toggled == names else tuple(sorted(toggled)))
        state.redraw()

    def draw(self) -> None:
        state = self.state
        labels = labels_for(state.recording, state.settings)
        if not labels:
            return
        if self._arrangement.label not in labels:
            self._arrangement = Arrangement(
                state.settings.group_by if state.settings.group_by in labels else labels[0]
            )
        label, hidden = self._arrangement
        scene, frame = state.scene, state.frame
        assert label is not None and scene is not None
        with self._echo.showing():
            self._label.param.update(options={menu_label(name): name for name in labels}, value=label)
        self._navigator.draw(replace(scene, arrangement=self._arrangement))
        self._download.refresh()
        self._write_tools(scene.recording, label, hidden)
        choices = label, self._measure.value, scene.channel, hidden
        if frame is None:
            self._worker.cancel()
            self._courses.clear()
            self._tuning.clear()
        elif (frame.final or state.paused) and self._changed("figures", frame, *choices):
            self._courses.detail = self._tuning.detail = "updating…"
            self._worker.call(lambda _: _drawn(frame.fit, *choices), self._receive, state.fail)

    def _receive(self, drawn: _Drawn) -> None:
        self._courses.show(drawn.time_courses)
        # The buttons above are the legend.
        self._courses.keys = []
        self._tuning.show(drawn.tuning)
        self._tuning.detail = drawn.detail

    def _write_tools(self, recording: gpcdl.Recording, label: str, hidden: tuple[str, ...]) -> None:
        is_grouped = self.state.settings.group_by == label
        sentence = "Trials of one condition share their events, and all share the templates."
        self._tools.write(
            bar(
                button("Fit by condition", "group", sentence, pressed=is_grouped),
                words(""),
                button("Summary (CSV)", "download", "Every measure of each condition, with intervals."),
            )
        )
        chips = text.join(
            button(
                Markup('<i style="background:{}"></i>{}').format(group.colour, group.name),
                f"toggle:{group.name}",
                f"{len(group.trials):,} trials. Click to show or hide them; the fit keeps them all.",
                pressed=group.name not in hidden,
            )
            for group in groups_of(recording, label)
        )
        self._chips.write(
            Markup('<div class="chips">{}</div>').format(bar(chips, button("Show all", "all") * bool(hidden)))
        )
