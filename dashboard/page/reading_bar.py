"""The bar that says how a file is read. The raster below it is its preview."""

import re
from collections.abc import Mapping
from functools import partial

import panel as pn
import panel_material_ui as pmui
from markupsafe import Markup

import gpcdl

from ..live import text
from ..state.files import OpenFile, Reading
from ..state.quantities import parts_of, seconds_in
from ..state.session import State
from ..state.wording import in_page_words
from .components import Text
from .table_preview import TableView
from .widgets import Echo, Menu, menu_label

_NONE, _SAMPLES = "none", "samples"
_MENUS = {
    "select": ("Unit or variable", 165, "What the file holds. 'all' makes each a channel."),
    "layout": ("Orientation", 112, "What the rows and columns are."),
    "align": ("Align to", 135, "Cut a trial around each of these events."),
    "time_unit": ("Time unit", 112, "The unit of the file's own times."),
}
_FIELDS = {
    "window": ("Window", 122, "-0.5 to 2 s"),
    "rate": ("Sampling rate", 130, "30 Hz"),
    "bin_width": ("Bin width", 108, "10 ms"),
    "crop": ("Crop", 108, "0.5 to 10 s"),
    "trial_length": ("Trial length", 108, "2 s"),
}
_ORDER = ("layout", "align", "window", "time_unit", "rate", "bin_width", "crop", "trial_length")
_TIME_UNITS = {"Auto": _NONE, "Seconds": "s", "ms": "ms", "µs": "us", "Samples": _SAMPLES}
_MOST_ALIGNMENTS = 200
_SNUG = {"minWidth": "0", "paddingInline": "6px"}
_SMALL: dict[str, object] = {"size": "small", "margin": (5, 3)}


class ReadingBar:
    def __init__(self, state: State, file: OpenFile) -> None:
        self._state, self._file, self._echo = state, file, Echo()
        self.view = pn.Column(pn.Spacer(), sizing_mode="stretch_width", visible=False, margin=(4, 0, 0, 0))
        self._widgets: dict[str, Menu | pmui.TextInput] = {}
        self._shown = Reading()
        self._wants_rate = self._wants_table = False

    def _build(self) -> None:
        """Only once a file is open, so that the page itself loads sooner."""
        for name, (label, width, sentence) in _MENUS.items():
            self._widgets[name] = Menu(label=label, width=width, description=sentence, **_SMALL)
        for name, (label, width, example) in _FIELDS.items():
            self._widgets[name] = pmui.TextInput(label=label, width=width, placeholder=example, **_SMALL)
        for name, widget in self._widgets.items():
            self._echo.watch(widget, partial(self._change, name))
        button = partial(pmui.Button, size="small", variant="outlined", margin=(5, 2), sx=_SNUG)
        self._arrows = [
            button(label="Previous", on_click=lambda _: self._file.step(-1)),
            button(label="Next", on_click=lambda _: self._file.step(1)),
        ]
        self._table_button = button(label="Columns", on_click=lambda _: self._toggle_table())
        self._message = Text(on_action=lambda _: self._file.accept_guess(), margin=(0, 4, 2, 4))
        self._table = TableView(self._file.give_role)
        boxes_in_order = [self._widgets["select"], *self._arrows, *(self._widgets[name] for name in _ORDER)]
        row = pn.FlexBox(
            *boxes_in_order, self._table_button, sizing_mode="stretch_width", align_items="center"
        )
        self.view.objects = [row, self._message, self._table]

    def _toggle_table(self) -> None:
        self._wants_table = not self._wants_table
        self._state.redraw()

    def _change(self, name: str, typed: str) -> None:
        if name == "time_unit":
            self._wants_rate = typed == _SAMPLES
            if self._wants_rate:
                self._state.redraw()
                return
        try:
            value = _value(name, typed)
        except gpcdl.InputError as error:
            self._file.refuse(name, str(error))
            return
        changes = {"time_unit" if name == "rate" else name: value}
        if name == "align":
            changes |= {
                "window": value and self._file.options.get("window", (0.0, 1.0)),
                "trial_length": None,
            }
        self._file.change(**changes)

    def refresh(self) -> None:
        file = self._file
        self.view.visible = file.is_in_view
        if not self.view.visible:
            return
        if not self._widgets:
            self._build()
        if file.reading is not self._shown:
            with self._echo.showing():
                self._show(file.reading)
        self._show_what_applies(file.reading)
        self._message.write(self._words())

    def _show(self, reading: Reading) -> None:
        entry, options = reading.entry, dict(reading.options)
        if reading.entries is not self._shown.entries:
            self._wants_rate = False
            self._open_table_if_in_doubt(reading)
        self._shown = reading
        if isinstance(options.get("time_unit"), float | int):
            options |= {"rate": options["time_unit"], "time_unit": _SAMPLES}
        details = {one.name: f"{one.name}: {one.detail}" for one in reading.entries}
        menus: Mapping[str, Mapping[str, str]] = {
            "select": {menu_label(details.get(name, name)): name for name in self._file.choices},
            "layout": {"Auto": _NONE} | {one.replace(",", " × "): one for one in entry.layouts},
            "align": {"Nothing": _NONE}
            | {menu_label(name): name for name in entry.alignments[:_MOST_ALIGNMENTS]},
            "time_unit": _TIME_UNITS,
        }
        for name, widget in self._widgets.items():
            if name in menus:
                widget.param.update(options=menus[name], value=options.get(name, _NONE))
                # The widget shows a new label for the same value only when told that the value changed.
                widget.param.trigger("value")
            else:
                widget.value = _written(name, options.get(name))
        if (table := entry.table) is not None:
            self._table.present(table)

    def _open_table_if_in_doubt(self, reading: Reading) -> None:
        """It stays open while its roles are being changed."""
        table = reading.entry.table
        is_being_edited = "columns" in reading.options and self._wants_table
        self._wants_table = is_being_edited or bool(table and table.doubt)

    def _show_what_applies(self, reading: Reading) -> None:
        file, dataset, entry, options = self._file, self._state.dataset, reading.entry, reading.options
        is_aligned, is_counted = "align" in options, isinstance(options.get("time_unit"), float | int)
        lacks_rate = dataset is not None and dataset.recording.bin_width is None and entry.kind == "samples"
        applies = {
            "align": bool(entry.alignments),
            "window": is_aligned,
            "time_unit": not lacks_rate,
            "rate": is_counted or lacks_rate or self._wants_rate,
            "crop": not is_aligned,
            "trial_length": not is_aligned,
        }
        blamed = "rate" if file.blamed == "time_unit" and applies["rate"] else file.blamed
        for name, widget in self._widgets.items():
            widget.visible = name == "select" or (
                entry.kind != "table" and (name in options or applies.get(name, True))
            )
            widget.error_state = bool(file.problem) and name == blamed
        for arrow in self._arrows:
            arrow.visible = len(reading.entries) > 1 or bool(entry.parts)
        has_table = entry.table is not None
        self._table.visible = has_table and self._wants_table
        self._table_button.param.update(
            visible=has_table, variant="contained" if self._table.visible else "outlined"
        )

    def _words(self) -> Markup:
        file = self._file
        if file.problem:
            return text.alert(_for_the_bar(file.problem))
        table = file.entry.table
        if table and table.doubt and self._table.visible and "columns" not in file.options:
            return text.paragraph(f"{table.doubt} Check the columns below.", "warning")
        if not file.reading.question:
            return Markup()
        keep = text.action("Keep it so", "keep", "Keep it so")
        return Markup('<p class="warning" role="note">{} {}</p>').format(file.reading.question, keep)


def _for_the_bar(message: str) -> str:
    message = re.sub(
        r"([Gg])ive columns\b",
        lambda found: f"{'S' if found[1] == 'G' else 's'}et the columns below",
        message,
    )
    return in_page_words(message)


def _value(name: str, typed: str) -> object:
    if name == "select":
        return typed
    if typed.strip() in ("", _NONE):
        return None
    if name in _MENUS:
        return typed
    if name in ("window", "crop"):
        times = tuple(seconds_in(part) for part in parts_of(typed))
        if len(times) != 2 or times[0] >= times[1]:
            raise gpcdl.InputError("Give a start and a later stop, such as -500 ms to 2 s.")
        return times
    seconds = seconds_in(typed, "hz" if name == "rate" else "s")
    if seconds <= 0:
        raise gpcdl.InputError("Give a time above zero, such as 10 ms.")
    return float(f"{1 / seconds:.12g}") if name == "rate" else seconds


def _written(name: str, value: object) -> str:
    if isinstance(value, tuple):
        return f"{value[0]:g} to {value[1]:g} s"
    if not isinstance(value, float | int):
        return ""
    return f"{value:g} Hz" if name == "rate" else f"{1000 * value:g} ms" if value < 1 else f"{value:g} s"
