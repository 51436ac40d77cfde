"""Eight tabs move sliders for three minutes.

Each must end on its own last setting, and leave nothing behind.
"""

import tempfile
import time
from collections.abc import Iterator

import numpy as np
import psutil
from playwright.sync_api import Browser

import gpcdl
import gpcdl_sample_data

from .browsing import CURVE, DASHBOARD, chromium, serving, visit, wait_until_scored
from .measuring import Options, Row

_TABS = 8


def _round(browser: Browser, url: str, seconds: float, errors: list[str]) -> tuple[int, int]:
    """The number of key presses, and of tabs that end on exactly what the library gives."""
    rng, presses = np.random.default_rng(0), 0
    pages = [visit(browser, f"{url}?lengthscale=10&variance=0.01") for _ in range(_TABS)]
    for page in pages:
        page.on("pageerror", lambda error: errors.append(str(error)))
        wait_until_scored(page)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        slider = pages[presses % _TABS].get_by_role(
            "slider", name=str(rng.choice(["Lengthscale", "Variance"]))
        )
        slider.press(str(rng.choice(["ArrowLeft", "ArrowRight"])))
        presses += 1
    pages[0].wait_for_timeout(3000)
    sample, right = gpcdl_sample_data.load("whisker"), 0
    for page in pages:
        wait_until_scored(page)
        places = {
            name: float(page.get_by_role("slider", name=name).input_value())
            for name in ("lengthscale", "variance")
        }
        settings = {name: float(f"{10**place:.2g}") for name, place in places.items()}
        expected = gpcdl.fit(sample.recording, **sample.settings | settings).templates[0]
        right += np.array_equal(page.evaluate(CURVE, "template 1"), expected)
        page.context.close()
    return presses, right


def run(options: Options) -> Iterator[Row]:
    errors: list[str] = []
    with chromium() as browser, tempfile.TemporaryFile("w+") as log, serving(DASHBOARD, log) as (url, pid):
        server, rounds, left = psutil.Process(pid), [], []
        for seconds in (3, 3, 3) if options.quick else (180, 15, 15):
            rounds.append(_round(browser, url, seconds, errors))
            time.sleep(6)
            left.append((server.num_threads(), server.memory_info().rss / 2**20, server.cpu_percent(1)))
        log.seek(0)
        errors += log.read().splitlines()
    presses, right = rounds[0]
    yield Row(
        f"{_TABS} tabs move sliders for 3 minutes",
        f"{presses:,} presses, {len(errors)} errors, {right} of {_TABS} end on their own last "
        f"setting{''.join(f'. {e}' for e in errors[-1:])}",
        "no error, and all",
        not errors and all(right == _TABS for _, right in rounds),
    )
    yield Row(
        "The server once they close, and after 8 more tabs, twice",
        "; ".join(f"{threads} threads, {memory:.0f} MiB, {cpu:.0f}% CPU" for threads, memory, cpu in left),
        "level off (taken as within 10%)",
        left[-1][0] <= left[0][0] + 1 and left[-1][1] <= 1.1 * left[0][1],
    )
