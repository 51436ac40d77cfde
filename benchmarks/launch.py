"""From starting the command to a slider that works, against a bare Panel page."""

import statistics
import tempfile
import time
from collections.abc import Iterator

from playwright.sync_api import Browser

from .browsing import BARE, CURVE, DASHBOARD, chromium, serving, visit
from .measuring import Options, Row, duration

_DRAWN = """() => {
  const doc = window.Bokeh?.documents[0]
  return doc?.is_idle && doc.get_model_by_name("gain 1")?.data_source.data.y.length
}"""
_MOVED = f"before => String(({CURVE})('gain 1')) != String(before)"


def _launch(browser: Browser, command: tuple[str, ...], *, refit: bool = False, **env: str) -> float:
    """Seconds until a key press has moved the gain or, with `refit`, until its fit has finished."""
    began = time.perf_counter()
    with serving(command, **env) as (url, _):
        page = visit(browser, url)
        page.wait_for_function(_DRAWN, polling=20)
        before = page.evaluate(CURVE, "gain 1")
        page.get_by_role("slider", name="Lengthscale").press("ArrowRight")
        page.wait_for_function(_MOVED, arg=before, polling=20)
        if refit:
            page.wait_for_function("() => location.search.includes('lengthscale')", polling=100)
        seconds = time.perf_counter() - began
        page.context.close()
    return seconds


def _first_launch(browser: Browser, *, refit: bool = False) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return _launch(browser, DASHBOARD, refit=refit, NUMBA_CACHE_DIR=empty)


def run(options: Options) -> Iterator[Row]:
    with chromium() as browser:
        _launch(browser, DASHBOARD, refit=True)
        times = [
            (_launch(browser, BARE), _launch(browser, DASHBOARD), _first_launch(browser))
            for _ in range(1 if options.quick else 5)
        ]
        bare, *ours = (statistics.median(column) for column in zip(*times, strict=True))
        for work, seconds in zip(("Launch", "The very first launch"), ours, strict=True):
            measured = f"{duration(seconds)}, {seconds / bare:.2f} times a bare page's {duration(bare)}"
            yield Row(f"{work}, to a slider that works", measured, "at most 2 times", seconds <= 2 * bare)
        if not options.quick:
            seconds = _first_launch(browser, refit=True)
            measured = f"{duration(seconds)}, {seconds / bare:.1f} times a bare page's launch"
            yield Row("The very first launch, to a real refit, which waits for the compiler", measured)
