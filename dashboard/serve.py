"""The `gpcdl-dashboard` command."""

import argparse
import asyncio
import atexit
import errno
import gc
import os
import secrets
import signal
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from tornado.netutil import bind_sockets
from tornado.websocket import WebSocketClosedError

from .server.gate import Gate, is_loopback

if TYPE_CHECKING:
    from bokeh.server.server import BaseServer

DEFAULT_PORT = 5006
SECONDS_TO_LOAD = 60
SECONDS_TO_RECONNECT = 2
# Uploads come over the websocket, so no HTTP request has a body larger than a password.
MAX_REQUEST_BYTES = 64 * 1024


def main(argv: Sequence[str] | None = None) -> None:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.file is not None and not os.access(args.file, os.R_OK):
        parser.exit(1, f"{parser.prog}: {args.file} does not exist, or may not be read. Check its path.\n")
    try:
        sockets = _listen(args.address, args.port)
    except (OSError, UnicodeError) as error:
        parser.exit(1, f"{parser.prog}: cannot listen on {args.address}, port {args.port}: {error}.\n")
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, _leave)

    # The port already queues visitors, so the browser can start while Panel is being imported.
    password, link = announce(args.address, sockets[0].getsockname()[1], os.environ.get("GPCDL_PASSWORD"))
    if not args.no_browser:
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
    asyncio.run(_serve(sockets, args.file and args.file.resolve(), password))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gpcdl-dashboard",
        description="Open the GPCDL page, which fits templates live as you move its sliders.",
        epilog="Visitors need a password whenever the address is not loopback: the one in the environment "
        "variable GPCDL_PASSWORD, or else a random token that is printed at the start.",
    )
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a recording, Kilosort folder or saved fit to open"
    )
    parser.add_argument(
        "--port",
        type=_port,
        default=DEFAULT_PORT,
        metavar="N",
        help="the port; a free one is taken if it is busy (default: %(default)s)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open the page in a browser")
    parser.add_argument(
        "--address",
        default="127.0.0.1",
        metavar="A",
        help="the address to listen on; 0.0.0.0 shares the page with your network (default: %(default)s)",
    )
    return parser


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 to 65535, not {text!r}")
    return int(text)


def _listen(address: str, port: int) -> list[socket.socket]:
    try:
        return bind_sockets(port, address.strip("[]"))
    except OSError as error:
        # Windows reports a port that another program holds exclusively as forbidden.
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise
        print(f"Port {port} is not free, so another is used.")
        return bind_sockets(0, address.strip("[]"))


def announce(address: str, port: int, password: str | None) -> tuple[str | None, str]:
    """Print where the page is. Return the password that guards it, if any, and a link for this machine."""
    everywhere = address in ("", "0.0.0.0", "::", "[::]")
    own_url = _url(("::1" if ":" in address else "127.0.0.1") if everywhere else address, port)
    shared_url = _url(socket.gethostname(), port) if everywhere else own_url
    lines = [f"GPCDL is at {shared_url}"]
    if password:
        lines.append("Visitors sign in with the password in GPCDL_PASSWORD.")
    elif not is_loopback(address):
        password = secrets.token_urlsafe(12)
        lines.append(f"Visitors sign in with the token {password} or open {shared_url}?token={password}")
        own_url += f"?token={password}"
    print(*lines, "Press Ctrl-C to stop.", sep="\n", flush=True)
    return password or None, own_url


def _url(host: str, port: int) -> str:
    return f"http://[{host.strip('[]')}]:{port}/" if ":" in host else f"http://{host}:{port}/"


async def _serve(sockets: list[socket.socket], path: Path | None, password: str | None) -> NoReturn:
    # Imports make many objects and little garbage. Frozen, they also stay out of every later collection.
    gc.disable()
    from bokeh.server.server import BaseServer
    from bokeh.server.tornado import BokehTornado
    from panel.io.application import build_applications
    from panel.io.resources import DIST_DIR
    from panel.io.server import get_static_routes
    from tornado.httpserver import HTTPServer
    from tornado.ioloop import IOLoop

    from .page.app import create_page
    from .state.fitting import warm_up
    from .state.worker import LIVE_POOL

    # The browser answers for a model that was added after loading as if it had made it. Bokeh copes.
    warnings.filterwarnings("ignore", "reference already known")
    gc.freeze()
    gc.enable()
    # The page must not wait long for the interpreter behind a fit, and it asks anew after each write.
    sys.setswitchinterval(0.0005)

    def page() -> Any:
        return create_page(path, is_shared=password is not None)

    site = BokehTornado(
        build_applications(page, title="GPCDL", location=True),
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
    # A visitor's own fit does the same, and should not have to share the interpreter with this.
    asyncio.get_running_loop().call_later(1, lambda: server.get_sessions() or LIVE_POOL.submit(warm_up))
    await _expire_closed_tabs(server)


async def _expire_closed_tabs(server: "BaseServer") -> NoReturn:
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


def _report_unless_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A tab that closes while a frame is on its way is no fault."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _leave(*_: object) -> NoReturn:
    """Clean up and exit at once. A normal exit would wait for the compiler, which cannot be cancelled."""
    atexit._run_exitfuncs()
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
