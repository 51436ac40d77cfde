"""From a key press on the lengthscale slider to new curves in the browser, against a bare Panel slider."""

import statistics
from collections.abc import Iterator

from playwright.sync_api import Page

import gpcdl

from .browsing import BARE, DASHBOARD, chromium, serving, visit, wait_until_scored
from .measuring import Options, Row, duration

# Times are taken in the page, so that the driver's own delays stay out of them.
_WATCH = """() => {
  window.times = {}
  addEventListener("keydown", () => { window.times = {key: performance.now()} }, true)
  const doc = Bokeh.documents[0]
  for (const name of ["gain 1", "psd 1", "template 1"]) {
    const line = doc.get_model_by_name(name)
    if (!line) continue
    const source = line.data_source, view = Bokeh.index.get_one(line), take = view.set_data.bind(view)
    let last = String(source.data.y)
    view.set_data = (...parts) => {
      if (String(source.data.y) != last) times[name] ??= performance.now()
      last = String(source.data.y)
      return take(...parts)
    }
  }
  // A finished fit's own template, which comes with its band, and not the browser's preview.
  const status = [...doc.all_models].find(model => model.data?.html?.includes('role="status"'))?.data
  const band = doc.get_model_by_name("band 1")?.data_source
  band?.properties.data.change.connect(() => { times.band = performance.now() })
  status?.properties.html.change.connect(() => {
    if (status.html.includes('aria-busy="false"') && times.key) times.fit ??= performance.now()
  })
}"""


def _presses(page: Page, count: int, *waits: tuple[str, ...]) -> list[float]:
    """For each of `waits`, the median seconds until all of its marks are set."""
    slider, results = page.get_by_role("slider", name="Lengthscale"), []
    slider.focus()
    page.wait_for_timeout(1500)
    page.evaluate(_WATCH)
    for turn in range(count):
        page.keyboard.press("ArrowRight" if turn % 8 < 4 else "ArrowLeft")
        page.wait_for_timeout(700)
        page.wait_for_function(
            "marks => marks.every(mark => times[mark])", arg=[m for w in waits for m in w], polling=100
        )
        times = page.evaluate("times")
        results.append([(max(times[mark] for mark in marks) - times["key"]) / 1000 for marks in waits])
    page.context.close()
    return [statistics.median(column) for column in zip(*results, strict=True)]


def run(options: Options) -> Iterator[Row]:
    count, spectra = 4 if options.quick else 24, ("gain 1", "psd 1", "template 1")
    data = "whisker-3" if gpcdl.catalogue()["whisker-3"].available else "whisker"
    with chromium() as browser:
        with serving(BARE) as (url, _):
            (bare,) = _presses(visit(browser, url), count, ("gain 1",))
        with serving(DASHBOARD) as (url, _):
            wait_until_scored(page := visit(browser, f"{url}?data={data}&lengthscale=25"))
            idle, fit = _presses(page, count, spectra, ("fit", "band"))
            page = visit(browser, f"{url}?data={data}&lengthscale=25&tol=0&max_iter=1000000")
            page.get_by_role("status").filter(has_text="iteration").wait_for()
            (busy,) = _presses(page, count, spectra)
    yield Row("Key press to a new curve, bare Panel slider", duration(bare))
    for work, seconds, target in (
        ("Key press to new template, PSD and gain", idle, 1.5),
        ("The same, while a fit runs", busy, 1.5),
        (
            f"Key press to the finished fit, {'simulated' if data == 'whisker' else 'real'} whisker raster",
            fit,
            2,
        ),
    ):
        yield Row(
            work,
            f"{duration(seconds)}, {seconds / bare:.2f} times",
            f"at most {target} times",
            seconds <= target * bare,
        )
