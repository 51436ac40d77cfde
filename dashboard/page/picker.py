"""Choosing the data: the list of data sets, the upload, and the bar that says how a file is read."""

import re
from typing import Any

import panel as pn
import panel_material_ui as pmui

from ..live import text
from ..state import datasets
from ..state.files import OpenFile
from ..state.session import State
from .components import FileDoor, Text
from .widgets import WIDE, Echo

_NONE = "none"
# pmui draws ":material/name:" in a label as an icon.
_ICON = re.compile(r":(?=material/)")


def _label(name: str) -> str:
    return _ICON.sub(":\u200b", name)


class Picker:
    def __init__(self, state: State, file: OpenFile) -> None:
        self._state, self._file, self._echo = state, file, Echo()
        self._titles = datasets.titles()
        options = {title: name for name, title in self._titles.items()}
        self._select = pmui.Select(label="Data", options=options, size="small", **WIDE)
        self._echo.watch(
            self._select, lambda name: file.show_again() if name == datasets.FILE else state.choose(name)
        )
        self._about = Text(styles={"min-height": "58px"}, margin=(0, 0, 6, 0))
        self.door = FileDoor(
            lambda upload: file.open(upload.path, upload.name, upload),
            state.fail,
            sizing_mode="stretch_width",
            margin=(0, 0, 8, 0),
        )
        self.view = [self._select, self.door, self._about]
        self._shown: Any = None

    def refresh(self) -> None:
        state = self._state
        dataset, is_loading = state.dataset, state.activity in ("Loading", "Reading")
        if dataset is None or is_loading:
            return
        with self._echo.showing():
            if dataset is not self._shown:
                self._shown = dataset
                titles = datasets.titles() | (
                    {datasets.FILE: self._file.name_shown} if self._file.name_shown else {}
                )
                self._select.options = {_label(title): name for name, title in titles.items()}
                # The widget shows a new label for the same value only when told that the value changed.
                self._select.param.update(value=dataset.name)
                self._select.param.trigger("value")
                about = text.paragraph(dataset.recording.summary, "summary") + text.paragraph(
                    dataset.about, "muted"
                )
                self._about.write(about)
            self._select.value = dataset.name


class ReadingBar:
    """The options of `read`, shown while a file is open. The raster below is their preview."""

    def __init__(self, state: State, file: OpenFile) -> None:
        self._state, self._file, self._echo = state, file, Echo()
        self.view = pn.FlexBox(
            pn.Spacer(), sizing_mode="stretch_width", visible=False, margin=(4, 0, 0, 0), align_items="center"
        )
        self._widgets: dict[str, Any] = {}
        self._shown: Any = None

    def _build(self) -> None:
        boxes = {
            "select": ("Unit or variable", 195, "What the file holds. 'all' makes each a channel."),
            "layout": ("Orientation", 125, "What the rows and columns are."),
            "align": ("Align to", 165, "Cut a trial around each of these events."),
            "window": ("Window (s)", 104, "Start and stop of a trial around its event, such as -0.5, 2."),
            "bin_width": ("Bin width (s)", 110, "The width of a bin, such as 0.01."),
            "time_unit": ("Time unit", 112, "s, ms, us, or a sampling rate in Hz."),
            "crop": ("Crop (s)", 108, "Keep only this period, such as 0.5, 10."),
            "trial_length": ("Trial length (s)", 150, "Cut a long series into trials this long."),
        }
        for name, (label, width, sentence) in boxes.items():
            kind: Any = pmui.Select if name in ("select", "layout", "align") else pmui.TextInput
            widget = kind(label=label, width=width, size="small", margin=(5, 4), description=sentence)
            self._widgets[name] = self._echo.watch(widget, lambda value, name=name: self._change(name, value))
        arrows = [
            pmui.Button(
                label=label,
                size="small",
                variant="outlined",
                margin=(5, 2),
                on_click=lambda _, by=by: self._file.step(by),
            )
            for label, by in (("Previous", -1), ("Next", 1))
        ]
        first, *rest = self._widgets.values()
        self.view.objects = [first, *arrows, *rest]

    def _change(self, name: str, typed: str) -> None:
        value: Any = None if typed.strip() in ("", _NONE) and name != "select" else typed
        if value is not None and name not in ("select", "layout", "align"):
            try:
                numbers = tuple(float(part) for part in re.split(r"[,;\s]+|to", typed.strip("()[] ")) if part)
                value = numbers[0] if len(numbers) == 1 else numbers
            except ValueError:
                value = typed.strip()
        changes = {name: value}
        if name == "align":
            changes["window"] = value and self._file.options.get("window", (0.0, 1.0))
        self._file.change(**changes)

    def refresh(self) -> None:
        file, dataset = self._file, self._state.dataset
        is_about_file = (
            dataset is None
            or dataset.name == datasets.FILE
            or bool(self._state.problem and not file.was_read)
        )
        self.view.visible = bool(file.entries) and is_about_file
        if not self.view.visible or file.options is self._shown:
            return
        self._shown, entry = file.options, file.entry
        if not self._widgets:
            self._build()
        details = {one.name: f"{one.name}: {one.detail}" for one in file.entries}
        lists = {
            "select": {_label(file.renamed(details.get(name, name))): name for name in file.choices},
            "layout": {"Auto": _NONE} | {one.replace(",", " × "): one for one in entry.layouts},
            "align": {"Nothing": _NONE} | {_label(name): name for name in entry.alignments},
        }
        is_aligned = "align" in file.options
        is_relevant = {
            "align": bool(entry.alignments),
            "window": is_aligned,
            "crop": not is_aligned,
            "trial_length": not is_aligned,
        }
        with self._echo.showing():
            for name, widget in self._widgets.items():
                value = file.options.get(name)
                widget.visible = value is not None or is_relevant.get(name, True)
                if name in lists:
                    widget.param.update(options=lists[name], value=value or _NONE)
                else:
                    parts = () if value is None else value if isinstance(value, tuple) else (value,)
                    widget.value = ", ".join(part if isinstance(part, str) else f"{part:g}" for part in parts)
