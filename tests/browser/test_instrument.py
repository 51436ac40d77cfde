import itertools

import numpy as np
import pytest
from driving import (
    click,
    download,
    drawn,
    link,
    misfits,
    open_tab,
    pick,
    place,
    press,
    scored,
    status,
    type_in,
    until,
    until_drawn,
    until_marked,
    whisker_fit,
)

import gpcdl
from gpcdl_dashboard.live.stops import PRIOR_STOPS
from gpcdl_dashboard.state.lesson import STEPS


def test_inspection(page):
    fit = whisker_fit()
    heights = itertools.cycle([0.4, 0.6])

    def shows_the_gain_at_20_hertz():
        page.mouse.move(*place(page, "gain", 20, next(heights)), steps=3)
        return page.get_by_text(f"{fit.spectrum().gain[0, 10]:.3f}").count()

    until(page, shows_the_gain_at_20_hertz)
    open_tab(page, "Inspect")
    until_marked(page, "goodness curve", gpcdl.goodness_of_fit(fit).y)
    events = fit.events[fit.events["trial"] == 0]
    until_marked(page, "amplitudes 1", events["amplitude"])
    until_marked(page, "objective points", fit.objective - fit.objective[-1])
    aligned = np.mean(
        [fit.recording.values[:, onset : onset + 125] for onset in events["onset"]], axis=(0, 1)
    )
    until_marked(page, "aligned data 1", 1000 * aligned)
    page.get_by_role("slider", name="Trial", exact=True).press("End")
    times = np.flatnonzero(fit.recording.values[49]).tolist()
    until(page, lambda: [round(1000 * x) for x in drawn(page, "trial spikes", "x")] == times)
    until(page, lambda: not misfits(page))


def test_a_warning_offers_its_remedy(page):
    short = whisker_fit(template_length=20)
    (remedy,) = (one for warning, one in short.remedies.items() if "cut off" in warning)
    type_in(page, "Template length", "20")
    page.get_by_text(f"length of {remedy.changes['template_length']} ms").wait_for()
    click(page, remedy.label)
    until_drawn(page, "template 1", whisker_fit(**remedy.changes).templates[0])
    press(page, "Sparsity", "Home")
    page.get_by_text("at its cap of 1").wait_for()
    click(page, "Lift the cap")
    until(page, lambda: "16 events" in status(page) and not page.locator(".warning").count())


def test_a_samples_notes_wait_to_be_asked_for_and_are_in_its_units(page):
    assert "16 events per trial" in status(page) and page.locator(".messages").inner_text() == "Notes"
    click(page, "Notes")
    page.get_by_text(f"held {whisker_fit().min_gap[0]} ms apart").wait_for()


def test_the_envelope_is_drawn_and_can_be_turned_off_and_the_count_can_be_auto(page):
    fit = whisker_fit()
    (envelope,) = np.array(drawn(page, "envelopes", "ys"))
    np.testing.assert_allclose(envelope / envelope.max(), fit.envelope[0], atol=1e-3)
    click(page, "More")
    pick(page, "Envelope", "Off")
    until_drawn(page, "template 1", whisker_fit(envelope="off").templates[0])
    assert drawn(page, "envelopes", "ys") == []
    pick(page, "Number of templates", "Auto")
    page.get_by_role("combobox", name="Number of templates").filter(has_text="Auto: 1").wait_for()


def test_a_value_that_a_widget_draws_late_is_not_taken_for_the_users(page):
    late = """() => {
      const {data} = [...Bokeh.documents[0].all_models].find(model => model.data?.label == "Variance")
      const last = data.value
      for (const value of [0.5, last]) data.setv({value}, {sync: false})
      data.setv({value: 0.5})
      return data.value == last
    }"""
    assert page.evaluate(late)
    press(page, "Variance", "End")
    until(page, lambda: link(page).get("variance") == "10")


def test_what_is_pressed_before_the_page_is_ready_takes_effect(server, open_page):
    page, held = open_page("about:blank"), []

    def delay_ready(socket):
        upstream, message = socket.connect_to_server(), []

        def pass_on(part):
            # Bokeh sends each message in three parts: header, metadata and content.
            message.append(part)
            if len(message) == 3:
                for piece in message:
                    held.append((upstream, piece)) if "document_ready" in part else upstream.send(piece)
                message.clear()

        socket.on_message(pass_on)

    page.route_web_socket(lambda _: True, delay_ready)
    page.goto(server.url)
    click(page, "Tour")
    click(page, "More")
    until(page, lambda: held)
    page.wait_for_timeout(500)
    for upstream, piece in held:
        upstream.send(piece)
    page.get_by_text(f". {STEPS[0].title}.").wait_for()
    page.get_by_role("textbox", name="Most iterations").wait_for()
    until_drawn(page, "template 1", whisker_fit(STEPS[0].trials, **STEPS[0].settings).templates[0])


def test_the_link_and_the_copied_python_give_the_same_fit(server, open_page):
    query = "?data=paper&nu=inf&lengthscale=4,6&trials=7&variance=lots&file=/data/x.npy"
    page = scored(open_page(server.url + query, permissions=["clipboard-read", "clipboard-write"]))
    page.get_by_text("ignored: variance, file").wait_for()
    click(page, "Copy as Python")
    code = page.locator("pre").inner_text()
    assert page.evaluate("navigator.clipboard.readText()") == code
    exec(code, names := {})
    assert names["fit"].recording.n_trials == 7 and names["fit"].lengthscale.tolist() == [4, 6]
    for view in (page, scored(open_page(page.url))):
        until_drawn(view, "template 2", names["fit"].templates[1])


def test_the_report_works_offline_and_the_figures_export_as_svg(page, open_page, tmp_path):
    from xml.etree import ElementTree

    for label, axis in (
        ("Raster", "Time (s)"),
        ("Templates", "Lag (ms)"),
        ("PSD", "Power"),
        ("Gain", "Gain"),
    ):
        figure = ElementTree.parse(download(page, f"{label} (SVG)", tmp_path)).getroot()
        assert axis in figure.itertext() and "#0072b2" in ElementTree.tostring(figure, "unicode")
    report = open_page(download(page, "Report (HTML)", tmp_path).as_uri())
    fit, handles = whisker_fit(), report.locator(".noUi-handle")
    handles.first.wait_for()
    until_drawn(report, "template 1", fit.templates[0])
    prior = {}
    for place_in_row, stops in enumerate(PRIOR_STOPS):
        handles.nth(place_in_row).press("ArrowRight")
        prior[stops.name] = stops.values[stops.nearest(stops.fitted(fit)[0]) + 1]
        until(report, lambda: np.allclose(drawn(report, "gain 1"), fit.spectrum(**prior).gain[0], rtol=0.01))
    assert status(report).startswith("Preview") and drawn(report, "template 1") != fit.templates[0].tolist()
    assert all(
        report.evaluate("name => !!Bokeh.documents[0].get_model_by_name(name)", name)
        for name in ("raster", "templates", "psd", "gain")
    )
    row = report.get_by_role("table", name="Scores").get_by_role("row").nth(5).inner_text().split()
    scores = gpcdl.cross_validate(
        fit.recording, fit.settings, values=[25], variance=float(f"{fit.variance[0]:.2g}")
    )
    assert row[:2] == ["25", "ms"] and float(row[2]) == pytest.approx(scores.pll[0], abs=1e-3)
