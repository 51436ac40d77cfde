import itertools

import numpy as np
import pytest
from driving import (
    WHISKER,
    click,
    download,
    drawn,
    link,
    pick,
    press,
    scored,
    status,
    type_in,
    until,
    until_drawn,
    whisker_fit,
)

import gpcdl
from gpcdl_dashboard.page.tour import STEPS

PLACE = """([name, x, y]) => {
  const view = [...Bokeh.index.all_views()].find(view => view.model.name == name)
  const box = view.el.getBoundingClientRect()
  return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
}"""


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def test_the_sweep_is_cross_validation_and_a_click_adopts_a_point(page):
    assert drawn(page, "sweep score points") == []
    open_tab(page, "Trade-off")
    expected = gpcdl.cross_validate(WHISKER.recording, **WHISKER.settings)
    until_drawn(page, "sweep score points", expected.pll)
    np.testing.assert_allclose(drawn(page, "sweep score errors", "upper"), expected.pll + expected.pll_se)
    fits = [whisker_fit(lengthscale=value) for value in expected.values]
    evidence = np.array([fit.log_evidence for fit in fits])
    np.testing.assert_allclose(drawn(page, "sweep evidence points"), evidence - evidence.max())
    np.testing.assert_array_equal(
        drawn(page, "sweep templates curves", "ys"), [fit.templates[0] for fit in fits]
    )
    page.wait_for_timeout(500)
    page.mouse.click(*page.evaluate(PLACE, ["sweep score", 2, expected.pll[2]]))
    until(page, lambda: link(page).get("lengthscale") == "3")
    until(page, lambda: np.allclose(drawn(page, "prior draws curves", "ys"), fits[2].prior_draws(5)[0]))


def test_the_other_sweeps(page):
    open_tab(page, "Trade-off")
    sweeps = {
        "Variance": ("variance", 1e-4),
        "Kernel ν": ("nu", 0.5),
        "Sparsity": ("sparsity", 4),
        "Number of templates": ("n_templates", 1),
    }
    for label, (name, first) in sweeps.items():
        pick(page, "Sweep over", label)
        expected = gpcdl.cross_validate(WHISKER.recording, over=name, values=[first], **WHISKER.settings).pll[
            0
        ]
        until(page, lambda expected=expected: drawn(page, "sweep score points")[:1] == [expected])


def test_pins_stay_on_three_plots_with_a_table_and_more_trials_open_the_gain(server, open_page):
    page, prior = (
        scored(open_page(f"{server.url}?lengthscale=16&variance=0.01&trials=5")),
        {"lengthscale": 16, "variance": 0.01},
    )
    few, many = whisker_fit(5, **prior), whisker_fit(**prior)
    click(page, "Pin")
    page.get_by_role("button", name="Unpin A").wait_for()
    press(page, "Trials used", "End")
    until_drawn(page, "gain 1", many.spectrum().gain[0])
    pinned = page.evaluate(
        """() => ["templates", "psd", "gain"].map(name => Array.from(
            Bokeh.documents[0].get_model_by_name(name).renderers
            .find(r => r.name == "pins").data_source.data.ys[0]))"""
    )
    for found, expected in zip(pinned, (few.templates, few.spectrum().psd, few.spectrum().gain), strict=True):
        np.testing.assert_array_equal(found, expected[0])
    assert (np.array(drawn(page, "gain 1")) > pinned[2]).all()
    open_tab(page, "Compare")
    cells = page.get_by_role("table", name="Pinned fits").get_by_role("cell")
    until(page, lambda: cells.all_inner_texts()[:6] == ["A", "16", "0.01", "1.5", "Bernoulli", "5"])


def test_one_click_compares_with_the_baselines(page):
    open_tab(page, "Compare")
    rows = list(gpcdl.compare(WHISKER.recording, **WHISKER.settings))
    expected = [cell for name, _, score in rows for cell in (name, f"{score.pll:.3f}", f"{score.r2:.3f}")]
    until(
        page,
        lambda: page.get_by_role("table", name="Baselines").get_by_role("cell").all_inner_texts() == expected,
    )
    np.testing.assert_array_equal(
        drawn(page, "baselines curves", "ys")[::-1], [row[1].templates[0] for row in rows[:4]]
    )


def test_inspection(page):
    fit = whisker_fit()
    heights = itertools.cycle([0.4, 0.6])

    def shows_the_gain_at_20_hertz():
        page.mouse.move(*page.evaluate(PLACE, ["gain", 20, next(heights)]), steps=3)
        return page.get_by_text(f"{fit.spectrum().gain[0, 10]:.3f}").count()

    until(page, shows_the_gain_at_20_hertz)
    open_tab(page, "Inspect")
    until_drawn(page, "goodness curves", [gpcdl.goodness_of_fit(fit).y], "ys")
    events = fit.events[fit.events["trial"] == 0]
    assert drawn(page, "amplitudes points") == events["amplitude"].tolist()
    np.testing.assert_allclose(drawn(page, "objective points"), fit.objective - fit.objective[-1])
    aligned = np.mean(
        [fit.recording.values[:, onset : onset + 125] for onset in events["onset"]], axis=(0, 1)
    )
    np.testing.assert_allclose(drawn(page, "aligned curves", "ys")[0], aligned)
    page.get_by_role("slider", name="Trial", exact=True).press("End")
    ticks = """() => Array.from(Bokeh.documents[0].get_model_by_name("trial").renderers
        .find(r => r.name == "spikes").data_source.data.x, x => Math.round(1000 * x))"""
    until(page, lambda: page.evaluate(ticks) == np.flatnonzero(fit.recording.values[49]).tolist())


def test_settings_under_more_and_their_warnings(page):
    click(page, "More")
    type_in(page, "Template length", "20")
    until_drawn(page, "template 1", whisker_fit(template_length=20).templates[0])
    page.get_by_text("cut off by its window").wait_for()
    press(page, "Sparsity", "Home")
    page.get_by_text("at its cap of 1").wait_for()
    type_in(page, "Template length", "long")
    assert "template_length must be" in page.get_by_role("alert").inner_text()


def test_the_tour_by_keyboard(page):
    page.get_by_role("button", name="Tour").press("Enter")
    scores = []
    for step in STEPS:
        page.get_by_text(f". {step.title}.").wait_for()
        until_drawn(page, "template 1", whisker_fit(step.trials, **step.settings).templates[0])
        scores.append(float(status(scored(page)).split("held-out ")[1].split()[0]))
        page.get_by_role("button", name="End the tour" if step is STEPS[-1] else "Next step").press("Enter")
    assert scores[0] < scores[1] > scores[2]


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
    page.get_by_role("textbox", name="Template length").wait_for()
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
    report.locator(".noUi-handle").wait_for()
    until_drawn(report, "template 1", whisker_fit().templates[0])
    report.locator(".noUi-handle").press("ArrowRight")
    until_drawn(report, "template 1", whisker_fit(lengthscale=25).templates[0])
    np.testing.assert_array_equal(drawn(report, "gain 1"), whisker_fit(lengthscale=25).spectrum().gain[0])
    assert all(
        report.evaluate("name => !!Bokeh.documents[0].get_model_by_name(name)", name)
        for name in ("raster", "templates", "psd", "gain")
    )
    train, test = gpcdl.split(WHISKER.recording)[0]
    row = report.get_by_role("table", name="Scores").get_by_role("row").nth(6).inner_text().split()
    assert row[0] == "25" and float(row[1]) == pytest.approx(
        gpcdl.fit(train, template_length=125, lengthscale=25).score(test).pll, abs=1e-3
    )
