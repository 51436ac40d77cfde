"""The two dialogs that take results away: downloads, and the fit as Python."""

import io
import threading
from functools import partial

import panel as pn
import panel_material_ui as pmui
from markupsafe import Markup

import gpcdl

from ..live import text
from ..state.scene import Scene
from ..state.session import State
from ..state.url import python_for
from .components import FileDoor, Text

_MENU = {
    "To reopen": {"gpcdl-fit.npz": "Fit (.npz)"},
    "Tables": {
        "gpcdl-events.csv": "Events (CSV)",
        "gpcdl-summary.csv": "Summary (CSV)",
        "gpcdl-templates.csv": "Templates (CSV)",
        "gpcdl-spectra.csv": "Spectra (CSV)",
        "gpcdl-fit.xlsx": "Workbook (.xlsx)",
        "gpcdl-fit.mat": "MATLAB (.mat)",
    },
    "Figures": {
        "gpcdl-raster.svg": "Raster (SVG)",
        "gpcdl-templates.svg": "Templates (SVG)",
        "gpcdl-psd.svg": "PSD (SVG)",
        "gpcdl-gain.svg": "Gain (SVG)",
    },
    "To share": {"gpcdl-report.html": "Report (HTML)"},
}


def content_of(file: str, scene: Scene, credit: str, cancel: threading.Event) -> bytes:
    assert scene.fit is not None
    what, _, kind = file.removeprefix("gpcdl-").partition(".")
    if kind == "html":
        from ..export.report import report_of

        return report_of(scene.fit, scene.truth, credit, cancel).encode()
    if kind == "svg":
        from ..export.svg import svg_of

        return svg_of(what, scene)
    buffer = io.BytesIO()
    if kind == "npz":
        scene.fit.save(buffer)
    else:
        gpcdl.export(scene.fit, buffer, what if kind == "csv" else kind)
    return buffer.getvalue()


class Exports:
    def __init__(self, state: State, door: FileDoor) -> None:
        self._state, self._door = state, door
        self._workers = {file: state.worker() for files in _MENU.values() for file in files}
        self._body = Text(on_action=self._download, sizing_mode=None, styles={"width": "min(700px, 80vw)"})
        self._dialog: pmui.Dialog | None = None
        self.view = pn.Column(pn.Spacer(), height=0, margin=0)

    def _open(self, title: str) -> None:
        if self._dialog is None:
            self._dialog = pmui.Dialog(
                self._body, show_close_button=True, close_on_click=True, width_option="md"
            )
        self._dialog.param.update(title=title, open=True)
        self.view.objects = [self._dialog]

    def show_python(self) -> None:
        words = "This gives the fit on screen. It is on the clipboard, if the browser allows that."
        self._body.write(text.paragraph(words) + Markup("<pre>{}</pre>").format(python_for(self._state)))
        self._open("Copy as Python")

    def show_menu(self, ending: Markup | None = None) -> None:
        rows = (
            Markup("<b>{}</b><div>{}</div>").format(
                title, text.join(text.action(label, file, label) for file, label in files.items())
            )
            for title, files in _MENU.items()
        )
        self._body.write(
            Markup('<div class="menu">{}</div>').format(text.join(rows))
            + (ending or text.paragraph("\u00a0"))
        )
        if ending is None:
            self._open("Download")

    def _download(self, file: str) -> None:
        scene, dataset = self._state.scene, self._state.dataset
        if file not in self._workers or dataset is None or scene is None or scene.fit is None:
            self.show_menu(text.paragraph("There is no fit yet.", "problem"))
            return

        def send(content: bytes) -> None:
            self._door.send(file, content)
            self.show_menu(text.paragraph(f"Sent {file}."))

        self.show_menu(text.paragraph(f"Preparing {file}…"))
        work = partial(content_of, file, scene, dataset.about)
        self._workers[file].call(
            work, send, lambda message: self.show_menu(text.paragraph(message, "problem"))
        )
