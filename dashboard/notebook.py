"""The page in a notebook, on the user's own data."""

import asyncio
import socket
import threading
from contextlib import suppress
from typing import Unpack

from markupsafe import Markup
from numpy.typing import ArrayLike
from tornado.netutil import bind_sockets

import gpcdl
from gpcdl.plots.results import SettingValues

from .server.site import expire_closed_tabs, start_server
from .state.allowance import Allowance
from .state.datasets import FILE, FILE_SETTINGS, Dataset
from .state.visit import Opening

_SOURCE = "\n# Set `recording` to the data that you gave to `show`."


class Shown:
    """A page that runs in this process until `close`. A notebook displays it, and `url` opens it in a tab."""

    def __init__(self, dataset: Dataset, height: int) -> None:
        sockets = bind_sockets(0, "127.0.0.1")
        self.url = f"http://127.0.0.1:{sockets[0].getsockname()[1]}/"
        self._height = height
        self._loop = asyncio.new_event_loop()
        self._serving = self._loop.create_task(_serve(sockets, Opening(dataset=dataset)))
        self._thread = threading.Thread(target=self._run, name="gpcdl-page", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._serving)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._serving.cancel)
        self._thread.join()

    def _repr_html_(self) -> str:
        frame = Markup(
            '<iframe title="GPCDL" src="{}" height="{}" allow="clipboard-write" style="{}"></iframe>'
        )
        return str(frame.format(self.url, self._height, "width: 100%; border: 0"))

    def __repr__(self) -> str:
        return f"GPCDL is at {self.url}"


async def _serve(sockets: list[socket.socket], opening: Opening) -> None:
    server = start_server(sockets, opening, None, Allowance())
    try:
        await expire_closed_tabs(server)
    finally:
        for session in server.get_sessions():
            if (context := session.document.session_context) is not None:
                for callback in session.document.session_destroyed_callbacks:
                    callback(context)
        server.unlisten()


def show(data: gpcdl.Recording | ArrayLike, *, height: int = 760, **settings: Unpack[SettingValues]) -> Shown:
    """Open the page on `data`, as `gpcdl.fit` takes them, beginning with `settings`."""
    recording = data if isinstance(data, gpcdl.Recording) else gpcdl.Recording(data)
    usual = {**FILE_SETTINGS, **settings}
    gpcdl.Settings().replace(**usual)
    return Shown(Dataset(FILE, recording, _SOURCE, settings=usual), height)
