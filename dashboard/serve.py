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
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from tornado.netutil import bind_sockets

from .server.gate import is_loopback

DEFAULT_PORT = 5006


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
    import gpcdl

    from .state import compiling

    compiling.begin()

    from .server.site import expire_closed_tabs, start_server
    from .state.allowance import Allowance
    from .state.fitting import warm_up
    from .state.visit import Opening
    from .state.worker import LIVE_POOL

    gc.freeze()
    gc.enable()
    # The page must not wait long for the interpreter behind a fit, and it asks anew after each write.
    sys.setswitchinterval(0.0005)
    is_shared = password is not None
    try:
        allowance = Allowance.for_visitors() if is_shared else Allowance()
    except gpcdl.InputError as error:
        sys.exit(f"gpcdl-dashboard: {error}")
    # Visitors to a shared page are not told where its file is.
    opening = Opening() if path is None else Opening(path, path.name if is_shared else str(path))
    server = start_server(sockets, opening, password, allowance)
    # A visitor's own fit does the same, and should not have to share the interpreter with this.
    asyncio.get_running_loop().call_later(5, lambda: server.get_sessions() or LIVE_POOL.submit(warm_up))
    await expire_closed_tabs(server)


def _leave(*_: object) -> NoReturn:
    """Clean up and exit at once. A normal exit would wait for the compiler, which cannot be cancelled."""
    atexit._run_exitfuncs()
    sys.stdout.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
