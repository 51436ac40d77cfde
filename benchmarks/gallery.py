"""A gallery of 1,000 simulated cells: a slider's delay while it fills, and its end when the tab closes."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page

import gpcdl

from .browsing import DASHBOARD, chromium, serving, visit, wait_until_scored
from .measuring import Options, Row, duration

# From a key press to the end of the refit that it starts, timed in the page.
_WATCH = """() => {
  const models = [...Bokeh.documents[0].all_models]
  const status = models.find(model => model.data?.html?.includes('role="status"')).data
  addEventListener("keydown", () => { window.times = {key: performance.now()} }, true)
  status.properties.html.change.connect(() => {
    if (window.times && status.html.includes('aria-busy="false"')) times.fit ??= performance.now()
  })
}"""


def _cells(count: int) -> np.ndarray:
    lags = np.arange(60)
    transient = np.exp(-lags / 12) - np.exp(-lags / 2)
    return np.vstack(
        [
            gpcdl.simulate(
                transient, n_trials=1, n_bins=3000, n_events=2 + seed % 15, amplitude=(30, 60), seed=seed
            ).recording.values
            for seed in range(count)
        ]
    )


def _delay(page: Page, presses: int) -> float:
    """The presses are far enough apart for the gallery to take up its work again."""
    page.get_by_role("slider", name="Lengthscale").focus()
    delays = []
    for turn in range(presses):
        page.wait_for_timeout(2000)
        page.keyboard.press("ArrowRight" if turn % 4 < 2 else "ArrowLeft")
        page.wait_for_function("times.fit", polling=100)
        delays.append(page.evaluate("times.fit - times.key") / 1000)
    return statistics.median(delays)


def run(options: Options) -> Iterator[Row]:
    presses = 3 if options.quick else 12
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, serving(DASHBOARD) as (url, pid):
        np.savez(path := Path(folder, "cells.npz"), F=_cells(1000))
        server = psutil.Process(pid)
        wait_until_scored(page := visit(browser, url))
        page.locator("input[type=file]").set_input_files(path)
        page.get_by_role("button").filter(has_text="score").filter(has_text="events").first.click()
        page.get_by_role("tab", name="Fit", selected=True).wait_for()
        wait_until_scored(page)
        page.evaluate(_WATCH)
        alone = _delay(page, presses)
        page.get_by_role("tab", name="Gallery").click()
        beside = _delay(page, presses)
        time.sleep(2)
        working = server.cpu_percent(2)
        page.context.close()
        closed = time.monotonic()
        while server.cpu_percent(1) > 5 and time.monotonic() < closed + 90:
            pass
        stopped = time.monotonic() - closed
    yield Row(
        "Key press to the finished fit of one cell, while a gallery of 1,000 fills",
        f"{duration(beside)}, {beside / alone:.2f} times that with no gallery",
        "responsive (taken as at most 1.5 times)",
        beside <= 1.5 * alone,
    )
    yield Row(
        "The server once the gallery's browser tab closes",
        f"from {working:.0f}% CPU to idle in {stopped:.0f} s",
        "stops (taken as within 10 s)",
        stopped <= 10,
    )
