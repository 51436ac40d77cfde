"""How often the templates, PSD and gain are redrawn during a drag, with the server paused."""

from collections.abc import Iterator

import psutil
from playwright.sync_api import Page

from .browsing import DASHBOARD, chromium, serving, visit, wait_until_scored
from .measuring import Options, Row

_LEAST_RATE = 30
# The mouse moves one stop of the slider for each frame. A frame counts if all three painted new values in it.
_DRAG = """async (input, frames) => {
  const views = ["template 1", "psd 1", "gain 1"].map(name =>
    [...Bokeh.index.all_views()].find(view => view.model.name == name))
  const painted = []
  views.forEach((view, at) => {
    const paint = view.paint.bind(view)
    view.paint = (...parts) => { paint(...parts); painted[at] = view.glyph.y }
  })
  const rail = input.closest(".MuiSlider-root")
  const box = rail.getBoundingClientRect()
  const stops = Math.round((input.max - input.min) / input.step)
  const mouse = (target, type, stop) => ["pointer", "mouse"].forEach(kind => target.dispatchEvent(
    new PointerEvent(kind + type, {
      clientX: box.left + box.width * stop / stops, clientY: box.top + box.height / 2,
      buttons: type == "up" ? 0 : 1, bubbles: true, composed: true, pointerId: 1, isPrimary: true,
    })))
  mouse(rail, "down", 0)
  await new Promise(requestAnimationFrame)
  const began = performance.now()
  let changed = 0
  for (let frame = 1; frame <= frames; frame++) {
    const before = [...painted]
    mouse(document, "move", stops - Math.abs(stops - frame % (2 * stops)))
    await new Promise(requestAnimationFrame)
    changed += views.every((_, at) => painted[at] !== before[at])
  }
  const seconds = (performance.now() - began) / 1000
  mouse(document, "up", 0)
  return changed / seconds
}"""


def _rate(page: Page, slider: str, frames: int) -> float:
    return float(page.get_by_role("slider", name=slider).evaluate(_DRAG, frames))


def run(options: Options) -> Iterator[Row]:
    frames = 20 if options.quick else 150
    with chromium() as browser, serving(DASHBOARD) as (url, pid):
        for title, query in (("the whisker raster", "whisker"), ("two templates", "paper")):
            wait_until_scored(page := visit(browser, f"{url}?data={query}"))
            page.wait_for_timeout(3000)
            server = psutil.Process(pid)
            server.suspend()
            try:
                rates = {name: _rate(page, name, frames) for name in ("Lengthscale", "Variance", "Kernel ν")}
            finally:
                page.context.close()
                server.resume()
            yield Row(
                f"Frames a second in a drag with the server paused, {title}",
                ", ".join(f"{name.lower()} {rate:.0f}" for name, rate in rates.items()),
                f"at least {_LEAST_RATE}",
                min(rates.values()) >= _LEAST_RATE,
            )
