"""The two dialogs that take results away: downloads, and the fit as Python."""

import io
import threading
from functools import partial
from typing import Any

import panel_material_ui as pmui
from markupsafe import Markup

import gpcdl

from . import text
from .components import FileDoor, Text
from .scene import Scene
from .state import State
from .url import python_for

_MENU = {
    "To reopen": {"gpcdl-fit.npz": "Fit (.npz)"},
    "Tables": {
        f"gpcdl-{name}.csv": f"{name.capitalize()} (CSV)" for name in ("templates", "events", "spectra")
    }
    | {"gpcdl-fit.mat": "MATLAB (.mat)"},
    "Figures": {
        f"gpcdl-{name}.svg": f"{label} (SVG)"
        for name, label in (
            ("raster", "Raster"),
            ("templates", "Templates"),
            ("psd", "PSD"),
            ("gain", "Gain"),
        )
    },
    "To share": {"gpcdl-report.html": "Report (HTML)"},
}
_COPY = "navigator.clipboard?.writeText(code.tags[0]).catch(() => {})"


def content_of(file: str, scene: Scene, credit: str, cancel: threading.Event) -> bytes:
    from .report import report_of
    from .svg import svg_of

    assert scene.fit is not None
    what, _, kind = file.removeprefix("gpcdl-").partition(".")
    if kind == "html":
        return report_of(scene.fit, scene.truth, credit, cancel).encode()
    if kind == "svg":
        return svg_of(what, scene)
    buffer = io.BytesIO()
    if kind == "npz":
        scene.fit.save(buffer)
    else:
        gpcdl.export(scene.fit, buffer, "mat" if kind == "mat" else what)
    return buffer.getvalue()


class Exports:
    def __init__(self, state: State, door: FileDoor, button_style: dict[str, Any]) -> None:
        self._state, self._door = state, door
        self._workers = {file: state.worker() for files in _MENU.values() for file in files}
        self._body = Text(on_action=self._download, width=700, sizing_mode=None)
        self.dialog = pmui.Dialog(
            self._body, show_close_button=True, close_on_click=True, width_option="md", margin=0
        )
        copy = pmui.Button(label="Copy as Python", on_click=self._show_python, **button_style)
        # A browser lets a page write to the clipboard only during a click, so the code must be there already.
        copy.js_on_click(args={"code": self._body}, code=_COPY)
        self.buttons = [
            copy,
            pmui.Button(label="Download", on_click=lambda _: self._show_menu(), **button_style),
        ]
        self._shown: Any = None

    def refresh(self) -> None:
        state = self._state
        if state.frame is not self._shown and (state.paused or not state.activity):
            self._shown, self._body.tags = state.frame, [python_for(state)]

    def _show_python(self, _: Any) -> None:
        words = "This gives the fit on screen. It is on the clipboard, if the browser allows that."
        self._body.show(text.paragraph(words) + Markup("<pre>{}</pre>").format(python_for(self._state)))
        self.dialog.param.update(title="Copy as Python", open=True)

    def _show_menu(self, ending: Markup | None = None) -> None:
        rows = (
            Markup("<b>{}</b><div>{}</div>").format(
                title, text.join(text.action(label, file, label) for file, label in files.items())
            )
            for title, files in _MENU.items()
        )
        self._body.show(
            Markup('<div class="menu">{}</div>').format(text.join(rows))
            + (ending or text.paragraph("\u00a0"))
        )
        if ending is None:
            self.dialog.param.update(title="Download", open=True)

    def _download(self, file: str) -> None:
        scene = self._state.scene
        if file not in self._workers or scene is None or scene.fit is None:
            self._show_menu(text.paragraph("There is no fit yet.", "problem"))
            return

        def send(content: bytes) -> None:
            self._door.send(file, content)
            self._show_menu(text.paragraph(f"Sent {file}."))

        self._show_menu(text.paragraph(f"Preparing {file}…"))
        work = partial(content_of, file, scene, self._state.dataset.about)
        self._workers[file].call(
            work, send, lambda message: self._show_menu(text.paragraph(message, "problem"))
        )
