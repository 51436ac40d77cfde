"""From starting the command to the first fit on screen, against a bare Panel page."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from typing import Any

from .browsing import BARE, DASHBOARD, chromium, serving, visit
from .measuring import Options, Row, duration

_DRAWN = """() => {
  const doc = window.Bokeh?.documents[0]
  return doc?.is_idle && doc.get_model_by_name("gain 1")?.data_source.data.y.length
}"""


def _launch(browser: Any, command: tuple[str, ...], **env: str) -> float:
    began = time.perf_counter()
    with serving(command, **env) as (url, _):
        page = visit(browser, url)
        page.wait_for_function(_DRAWN, polling=20)
        page.get_by_role("slider", name="Lengthscale").wait_for()
        seconds = time.perf_counter() - began
        page.context.close()
    return seconds


def run(options: Options) -> Iterator[Row]:
    with chromium() as browser, tempfile.TemporaryDirectory() as empty:
        _launch(browser, DASHBOARD)
        times = [
            (_launch(browser, BARE), _launch(browser, DASHBOARD)) for _ in range(1 if options.quick else 5)
        ]
        bare, ours = (statistics.median(column) for column in zip(*times, strict=True))
        measured = f"{duration(ours)}, {ours / bare:.2f} times a bare page's {duration(bare)}"
        yield Row("Launch to the first fit on screen", measured, "at most 2 times", ours <= 2 * bare)
        if not options.quick:
            yield Row(
                "The very first launch, which compiles",
                duration(_launch(browser, DASHBOARD, NUMBA_CACHE_DIR=empty)),
            )
