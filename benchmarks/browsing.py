"""A server and a browser, both on loopback, for the benchmarks of the page."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from playwright.sync_api import Browser, Page, sync_playwright

DASHBOARD = ("gpcdl_dashboard.serve", "--no-browser", "--port")
BARE = ("benchmarks.bare_page",)
CURVE = "name => Array.from(Bokeh.documents[0].get_model_by_name(name).data_source.data.y)"


@contextmanager
def chromium() -> Iterator[Browser]:
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        raise RuntimeError("there is no Chromium or Chrome on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@contextmanager
def serving(
    command: tuple[str, ...], log: IO[str] | int = subprocess.DEVNULL, **env: str
) -> Iterator[tuple[str, int]]:
    """The server's URL and process id, once its port is open."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    arguments = [sys.executable, "-m", *command, str(port)]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=log, env=os.environ | env)
    try:
        while True:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
            if process.poll() is not None:
                raise RuntimeError("the server did not start.")
            time.sleep(0.01)
        yield f"http://127.0.0.1:{port}/", process.pid
    finally:
        process.terminate()
        process.wait()


def visit(browser: Browser, url: str) -> Page:
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.set_default_timeout(240_000)
    page.goto(url)
    return page


def wait_until_scored(page: Page) -> None:
    page.get_by_role("status").filter(has_text="held-out").wait_for()
