"""Reloading, going back, typing, and small screens."""

import itertools

import numpy as np
import pytest
from driving import (
    click,
    drawn,
    link,
    pick,
    place,
    press,
    settled,
    type_in,
    until,
    until_drawn,
    upload,
    whisker_fit,
)

import gpcdl

VALUES = gpcdl.simulate(n_trials=6).recording.values
FRAME = """name => {
  const view = [...Bokeh.index.all_views()].find(view => view.model.name == name)
  return [view.frame.bbox.width, view.el.getBoundingClientRect().bottom]
}"""


@pytest.fixture
def own_file(tmp_path):
    np.save(path := tmp_path / "mine.npy", VALUES)
    return path


def test_a_file_and_its_settings_survive_a_reload_the_tour_and_back(page, own_file, open_page):
    upload(page, own_file)
    until(page, lambda: link(page).get("data") == "file")
    type_in(page, "Length (auto)", "40")
    expected = gpcdl.fit(VALUES, template_length=40).templates[0]
    until_drawn(page, "template 1", expected)
    until(page, lambda: link(page) == {"data": "file", "template_length": "40"})

    page.reload()
    page.get_by_role("combobox", name="Data").filter(has_text="mine.npy").wait_for()
    until_drawn(page, "template 1", expected)

    click(page, "Tour")
    until(page, lambda: link(page).get("data") == "whisker")
    click(page, "End the tour")
    until_drawn(page, "template 1", expected)

    pick(page, "Data", "Whisker raster")
    until(page, lambda: link(page) == {"data": "whisker"})
    page.go_back()
    until_drawn(page, "template 1", expected)

    # Another tab has neither the file nor any use for its settings.
    other = open_page(page.url)
    other.get_by_text("no longer open").wait_for()
    until_drawn(other, "template 1", whisker_fit().templates[0])


def test_back_and_forward_change_the_page(page):
    press(page, "Kernel ν", "Home")
    until(page, lambda: link(page).get("nu") == "0.5")
    page.go_back()
    until_drawn(page, "template 1", whisker_fit().templates[0])
    page.go_forward()
    until_drawn(page, "template 1", whisker_fit(nu=0.5).templates[0])


def test_fields_take_units_and_an_error_stands_by_its_field(page):
    assert page.get_by_text("16 events", exact=True).is_visible()
    for typed, bins in (("0.1 s", 100), ("7.5 Hz", 133), ("90", 90)):
        type_in(page, "length", typed)
        until(page, lambda bins=bins: len(drawn(page, "template 1")) == bins)
    assert page.get_by_role("textbox", name="length").input_value() == "90 ms"

    field = page.get_by_role("textbox", name="length").bounding_box()
    for typed, words in (("long", "“long” is not a time"), ("0.2 ms", "Template length must be")):
        type_in(page, "length", typed)
        alert = page.get_by_role("alert").filter(has_text=words)
        assert 0 < alert.bounding_box()["y"] - field["y"] < 60 and "_" not in alert.inner_text()

    pick(page, "Likelihood", "Negative binomial")
    until(page, lambda: link(page).get("likelihood") == "negative-binomial")
    click(page, "More")
    pick(page, "Prior covariance", "White")
    until(page, lambda: link(page).get("kernel") == "white")
    pick(page, "Prior covariance", "Other")
    type_in(page, "Other prior covariance", "Matérn")
    pick(page, "Baseline", "Other")
    type_in(page, "Other baseline", "0 to 400 ms")
    until(page, lambda: link(page).get("baseline") == "[0,400]" and "kernel" not in link(page))
    type_in(page, "Other baseline", "0 to 9 s")
    page.get_by_text("which runs from 0 to 3 s").wait_for()


def test_a_tooltip_names_its_curve(page):
    times = itertools.cycle([1.0, 1.01])
    rate = 1000 * whisker_fit().mean[0, 1000]

    def tooltip():
        page.mouse.move(*place(page, "raster", next(times), rate), steps=3)
        return " ".join(page.locator(".bk-tooltip-row-label").all_inner_texts())

    assert "$" not in until(page, tooltip)


def test_on_a_tablet_every_button_is_in_view_and_the_plots_are_wide(server, open_page):
    page = settled(open_page(server.url, 820, 1180))
    for control in (*page.get_by_role("tab").all(), *page.locator("header").get_by_role("button").all()):
        box = control.bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= 820
    for name in ("raster", "templates", "psd", "gain"):
        width, bottom = page.evaluate(FRAME, name)
        assert width > 300 and bottom <= 1180
