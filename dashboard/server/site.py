"""The web server behind the page, for the command and for notebooks."""

import asyncio
import logging
import socket
import traceback
import warnings
from typing import NoReturn

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from panel.io.application import build_applications
from panel.io.resources import DIST_DIR
from panel.io.server import get_static_routes
from panel_material_ui.template.base import Page
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketClosedError

from ..page.app import App
from ..state.allowance import Allowance
from ..state.visit import Opening
from .gate import Gate

SECONDS_TO_LOAD = 60
SECONDS_TO_RECONNECT = 2
# Uploads come over the websocket, so no HTTP request has a body larger than a password.
MAX_REQUEST_BYTES = 64 * 1024


def _is_not_about_a_closed_tab(record: logging.LogRecord) -> bool:
    """Messages that are on their way when a tab closes have nowhere to go, which is no fault."""
    _, error, trace = record.exc_info or (None, None, None)
    if isinstance(error, AssertionError) and trace is not None:
        *_, (frame, _) = traceback.walk_tb(trace)
        return frame.f_code.co_qualname != "ServerConnection.session"
    return record.msg != "Failed sending message as connection was closed"


def start_server(
    sockets: list[socket.socket], opening: Opening, password: str | None, allowance: Allowance
) -> BaseServer:
    """Serve on the running event loop."""
    # The browser answers for a model that was added after loading as if it had made it. Bokeh copes.
    warnings.filterwarnings("ignore", "reference already known")
    for name in ("bokeh.server.protocol_handler", "bokeh.server.views.ws", "tornado.application"):
        logging.getLogger(name).addFilter(_is_not_about_a_closed_tab)

    def page() -> Page:
        return App(opening, allowance).page

    site = BokehTornado(
        build_applications(page, title="GPCDL", location=False),
        extra_patterns=get_static_routes({}),
        # The gate checks origins against the name that the visitor used, which Bokeh cannot know.
        extra_websocket_origins=["*"],
        include_cookies=[],
        exclude_headers=["Cookie"],
        ico_path=str(DIST_DIR / "images" / "favicon.ico"),
        use_index=False,
        check_unused_sessions_milliseconds=500,
        unused_session_lifetime_milliseconds=SECONDS_TO_LOAD * 1000,
    )
    http = HTTPServer(Gate(site, password, sockets[0].getsockname()[1]), max_body_size=MAX_REQUEST_BYTES)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), site, http)
    asyncio.get_running_loop().set_exception_handler(_report_unless_closed)
    server.start()
    return server


async def expire_closed_tabs(server: BaseServer) -> NoReturn:
    """Bokeh has one timeout for both a tab that is still loading and one that has closed."""
    were_open: set[str] = set()
    while True:
        await asyncio.sleep(0.25)
        sessions = {session.id: session for session in server.get_sessions()}
        were_open = {key for key, session in sessions.items() if session.connection_count or key in were_open}
        for session in (sessions[key] for key in sessions if key in were_open):
            away = session.milliseconds_since_last_unsubscribe / 1000
            if not session.connection_count and away > SECONDS_TO_RECONNECT:
                session.request_expiration()


def _report_unless_closed(loop: asyncio.AbstractEventLoop, context: dict[str, object]) -> None:
    """A tab that closes while a frame is on its way is no fault."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)
