"""Using the page as a person would, and reading back what it has drawn."""

import time
from functools import cache
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np

import gpcdl
import gpcdl_sample_data

WHISKER = gpcdl_sample_data.load("whisker")
# For a while, the document also keeps the models of a figure that has been replaced.
_FIND = """name => [...Bokeh.index.all_views()].find(view => view.model.name == name)?.model"""
_COLUMN = """([name, column]) => {
  const plain = value => typeof value == "object" ? Array.from(value, plain) : value
  return plain((FIND)(name)?.data_source.data[column] ?? [])
}""".replace("FIND", _FIND)


@cache
def whisker_fit(trials=50, **changes):
    return gpcdl.fit(WHISKER.recording.values[:trials], **WHISKER.settings | changes)


def file_fit(data):
    return gpcdl.fit(data, template_length="auto")


def drawn(page, name, column="y"):
    return page.evaluate(_COLUMN, [name, column])


def until(page, condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, status(page)
        page.wait_for_timeout(120)
    return result


def until_drawn(page, name, expected, column="y"):
    def matches():
        found = drawn(page, name, column)
        return np.shape(found) == np.shape(expected) and np.array_equal(found, expected)

    until(page, matches)


def status(page):
    return page.get_by_role("status").inner_text()


def scored(page):
    page.get_by_role("status").filter(has_text="held-out").wait_for()
    return page


def link(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def follow(page, query):
    """Go to a link within the page, as Back does. Returns when its fit has ended."""
    wanted = {"data": "whisker"} | dict(parse_qsl(query))
    # The server tidies the repeat away when it has finished.
    untidy = f"?{urlencode(wanted)}&data={wanted['data']}"
    page.evaluate("url => { history.pushState(null, '', url); dispatchEvent(new Event('popstate')) }", untidy)
    until(page, lambda: page.url.count("data=") == 1 and link(page) == wanted)
    return page


def tidy(page):
    """Put back what a link does not hold."""
    page.set_viewport_size({"width": 1366, "height": 768})
    page.mouse.move(0, 0)
    if (dialog := page.get_by_role("dialog")).count():
        dialog.press("Escape")
        dialog.wait_for(state="hidden")
    if page.evaluate("getComputedStyle(document.body).color") == "rgb(255, 255, 255)":
        click(page, "Toggle theme")
    if page.get_by_role("textbox", name="Most iterations").count():
        click(page, "More")
    if page.get_by_role("tab", name="Fit", selected=False).count():
        open_tab(page, "Fit")
    while count := (pins := page.get_by_role("button", name="Unpin")).count():
        pins.first.click()
        until(page, lambda: pins.count() < count)
    return page


def press(page, slider, key, times=1):
    page.get_by_role("slider", name=slider).focus()
    for _ in range(times):
        page.keyboard.press(key)


def click(page, button):
    page.get_by_role("button", name=button, exact=True).click()


def pick(page, box, choice):
    page.get_by_role("combobox", name=box).first.click()
    page.get_by_role("menuitem", name=choice).first.click()
    page.get_by_role("listbox").wait_for(state="hidden")


def type_in(page, box, text):
    page.get_by_role("textbox", name=box).fill(text)
    page.keyboard.press("Enter")


def upload(page, path):
    page.locator("input[type=file]").set_input_files(path)


def download(page, label, folder):
    if not page.get_by_role("dialog").count():
        click(page, "Download")
    with page.expect_download() as pending:
        click(page, label)
    pending.value.save_as(path := folder / pending.value.suggested_filename)
    return path


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def place(page, figure, x, y):
    """Where a point of a plot is on the screen."""
    return page.evaluate(
        """([name, x, y]) => {
          const view = [...Bokeh.index.all_views()].find(view => view.model.name == name)
          const box = view.el.getBoundingClientRect()
          return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
        }""",
        [figure, x, y],
    )


def misfits(page):
    """The plots in view whose canvas is not the size of their place on the page."""
    return page.evaluate(
        """() => [...Bokeh.index.all_views()]
        .filter(view => view.canvas_view && view.el.offsetWidth).filter(view => {
          const [place, canvas] = [view.el, view.canvas_view.primary.el].map(el => el.getBoundingClientRect())
          return Math.abs(place.width - canvas.width) > 2 || Math.abs(place.height - canvas.height) > 2
        }).map(view => view.model.name)"""
    )


def mark(page, name):
    """The (x, y) of a mark in a HoloViews figure, whose columns are named after its axes."""
    columns = page.evaluate(
        """name => {
          const mark = (FIND)(name)
          return ["x", "y"].map(axis => Array.from(mark?.data_source.data[mark.glyph[axis].field] ?? []))
        }""".replace("FIND", _FIND),
        name,
    )
    return np.array(columns, dtype=float)


def until_marked(page, name, expected):
    def matches():
        found = mark(page, name)[1]
        return found.shape == np.shape(expected) and np.allclose(found, expected, rtol=1e-9, atol=1e-12)

    until(page, matches)


def settled(page):
    """Waits until the fit, and not the preview, is on screen."""
    until(page, lambda: status(page).startswith(("Converged", "Stopped")))
    return page
