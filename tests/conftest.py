"""Fixtures for tests that need the real recordings, a browser or a running dashboard.

They skip, saying why, where something is absent. With GPCDL_NO_SKIP=1 every skip is a failure.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest

BROWSER_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def _forbid_skip(report):
    if os.environ.get("GPCDL_NO_SKIP") == "1" and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"GPCDL_NO_SKIP=1 makes this a failure. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


@pytest.fixture(scope="session")
def recordings():
    """The folder of real public recordings."""
    folder = os.environ.get("GPCDL_RECORDINGS")
    if not folder:
        pytest.skip("the real recordings are absent: set GPCDL_RECORDINGS to their folder")
    if not Path(folder).is_dir():
        pytest.skip(f"the real recordings are absent: GPCDL_RECORDINGS={folder} is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def chromium():
    """The path of Chromium or Chrome."""
    for name in BROWSER_NAMES:
        if path := shutil.which(name):
            return path
    pytest.skip("there is no Chromium or Chrome on PATH")


@pytest.fixture(scope="module")
def browser(chromium):
    # Playwright holds this thread's event loop while it is open, so it must not outlive the module.
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)
        yield launched
        launched.close()


def _is_outside(url):
    parts = urlsplit(url)
    return parts.scheme in ("http", "https") and parts.hostname not in ("127.0.0.1", "localhost")


class Visitors:
    """Opens URLs, each as a new visitor. It refuses outside requests, and keeps them and script errors."""

    def __init__(self, browser):
        self._browser = browser
        self._contexts, self._outside, self._errors = [], [], []

    def _refuse(self, route):
        self._outside.append(route.request.url)
        route.abort()

    def open(self, url, width=1366, height=768, **options):
        context = self._browser.new_context(viewport={"width": width, "height": height}, **options)
        self._contexts.append(context)
        context.route(_is_outside, self._refuse)
        context.on("weberror", lambda error: self._errors.append(str(error.error)))
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.goto(url)
        return page

    def close(self):
        while self._contexts:
            self._contexts.pop().close()

    def check(self):
        outside, errors = self._outside, self._errors
        self._outside, self._errors = [], []
        assert not outside, f"The page asked for outside addresses: {outside}"
        assert not errors, f"The page raised script errors: {errors}"


@pytest.fixture
def open_page(browser):
    """Open a URL as a new visitor. The test fails on any outside request or uncaught script error."""
    visitors = Visitors(browser)
    yield visitors.open
    visitors.close()
    visitors.check()


@pytest.fixture(scope="module")
def lasting_visitors(browser):
    visitors = Visitors(browser)
    yield visitors
    visitors.close()
    visitors.check()


@dataclass
class Dashboard:
    """A running `gpcdl-dashboard`."""

    process: subprocess.Popen
    log: Path
    url: str = ""

    def output(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def stop(self):
        """Press Ctrl-C, and return the exit status."""
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()


@pytest.fixture(scope="session")
def start_dashboard(tmp_path_factory):
    """Start the real command on a free loopback port. Whatever still runs is stopped at the end."""
    started = []

    def start_dashboard(*arguments, env=None):
        log = tmp_path_factory.mktemp("dashboard") / "output.txt"
        command = [sys.executable, "-m", "gpcdl_dashboard.serve", "--no-browser", "--port", "0"]
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, *map(str, arguments)],
                stdout=output,
                stderr=subprocess.STDOUT,
                env=os.environ | {"GPCDL_PASSWORD": ""} | (env or {}),
            )
        started.append(dashboard := Dashboard(process, log))
        deadline = time.monotonic() + 120
        while not (found := re.search(r"(http://\S+/)\s", dashboard.output())):
            assert process.poll() is None and time.monotonic() < deadline, dashboard.output()
            time.sleep(0.05)
        dashboard.url = found[1]
        return dashboard

    yield start_dashboard
    for dashboard in started:
        dashboard.stop()
