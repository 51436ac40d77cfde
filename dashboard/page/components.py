"""What the widget library lacks: text that updates with no relayout, files in chunks, and no echoes."""

import base64
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import ClassVar

import param
from markupsafe import escape
from panel.custom import JSComponent

import gpcdl

from ..live.text import CSS
from ..state.uploads import Upload
from .mailbox import when_ready

ASSETS = Path(__file__).parent / "assets"


class Text(JSComponent):
    """Shows `Markup`. Any other string is escaped, so nothing from a file can become HTML."""

    html = param.String("")
    clipboard = param.String("", doc="What a button with the action 'copy' copies.")

    _esm = (ASSETS / "text.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [CSS]

    def __init__(
        self, content: str = "", on_action: Callable[[str], None] | None = None, **layout: object
    ) -> None:
        layout = {"margin": 0, "sizing_mode": "stretch_width"} | layout
        super().__init__(html=str(escape(content)), **layout)  # type: ignore[no-untyped-call]
        self._on_action = on_action

    def write(self, content: str) -> None:
        if (html := str(escape(content))) != self.html:
            self.html = html

    def _handle_msg(self, data: object) -> None:
        if self._on_action is not None and isinstance(data, str):
            when_ready(partial(self._on_action, data))


class EchoGuard(JSComponent):
    """Unseen. It keeps widgets from sending the server's own values back as if the user chose them."""

    _esm = (ASSETS / "echoes.js").read_text(encoding="utf-8")


class Savings(JSComponent):
    """Unseen. It spares Bokeh work that it would repeat in every paint and layout."""

    _esm = (ASSETS / "savings.js").read_text(encoding="utf-8")


class FileDoor(JSComponent):
    """A button that uploads a file or a folder, as does a drop on the page. It also sends downloads."""

    _esm = (ASSETS / "files.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [CSS]

    def __init__(
        self, on_file: Callable[[Upload], None], on_failure: Callable[[str], None], **layout: object
    ) -> None:
        super().__init__(**layout)  # type: ignore[no-untyped-call]
        self._on_file, self._on_failure = on_file, on_failure
        self._arriving: Upload | None = None

    def send(self, name: str, content: bytes) -> None:
        self._send_msg({"download": name, "content": base64.b64encode(content).decode()})

    def _handle_msg(self, data: object) -> None:
        wanted: list[int] = []
        try:
            match data:
                case {"name": str(name), "files": list(files)}:
                    self._arriving = Upload(name, [(str(path), int(size)) for path, size in files])
                    wanted = self._arriving.wanted
                case {"chunk": chunk} if self._arriving is not None:
                    self._arriving.add(bytes(chunk))
        except (gpcdl.InputError, OSError) as error:
            self._arriving = None
            cause = f"The server could not keep the upload: {getattr(error, 'strerror', '')}."
            self._on_failure(str(error) if isinstance(error, gpcdl.InputError) else cause)
        upload = self._arriving
        if upload is not None and upload.is_whole:
            self._arriving = None
            self._on_file(upload)
        self._send_msg({"more": self._arriving is not None, "wanted": wanted})
