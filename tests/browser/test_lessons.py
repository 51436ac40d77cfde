"""The tabs and the tour that teach the trade-off."""

import numpy as np
from driving import (
    WHISKER,
    click,
    drawn,
    link,
    mark,
    open_tab,
    pick,
    place,
    press,
    scored,
    until,
    until_drawn,
    until_marked,
    whisker_fit,
)

import gpcdl
from gpcdl.plots.sweeps import ties
from gpcdl_dashboard.state.lesson import STEPS

PINS = """() => ["templates", "psd", "gain"].map(name => {
  const {xs, ys, colour, dash} = Bokeh.documents[0].get_model_by_name(name).renderers
    .find(one => one.name == "pins").data_source.data
  return {xs: xs.map(x => Array.from(x)), ys: ys.map(y => Array.from(y)), colour, dash}
})"""


def peak_lag(x, y):
    return x[np.nanargmax(y)]


def test_the_sweep_and_the_landscape_are_cross_validation_and_a_click_adopts(visit):
    settings = {"variance": 0.01, "max_iter": 4}
    page = visit("variance=0.01&max_iter=4&trials=20")
    open_tab(page, "Trade-off")
    expected = gpcdl.cross_validate(WHISKER.recording.values[:20], **WHISKER.settings | settings)
    until_marked(page, "sweep score points", expected.pll)
    fits = [whisker_fit(20, lengthscale=value, **settings) for value in expected.values]
    evidence = np.array([fit.log_evidence for fit in fits])
    until_marked(page, "sweep evidence points", evidence - evidence.max())
    tied = np.array(expected.values)[ties(expected.fold_pll)]
    others = f", and {tied[0]:g} to {tied[-1]:g} ms cannot" if len(tied) > 1 else "."
    page.get_by_text(f"the best is {expected.best:g} ms{others}").wait_for()

    page.get_by_text("Both scales: the best").wait_for()
    bias, variance = (mark(page, f"sweep error {part}")[1] for part in ("bias²", "variance"))
    assert bias[0] < variance[0] and bias[-1] > variance[-1]
    scores = np.reshape(drawn(page, "landscape heat map", "image"), (6, 10))
    np.testing.assert_allclose(scores[2], expected.pll)
    assert tuple(mark(page, "landscape best")[::-1, 0]) == np.unravel_index(scores.argmax(), scores.shape)
    assert mark(page, "landscape now")[1] == [2]
    page.wait_for_timeout(500)
    page.mouse.click(*place(page, "landscape", 2, 3))
    until(page, lambda: (link(page).get("lengthscale"), link(page)["variance"]) == ("3", "0.1"))
    until_marked(
        page, "prior draws 1", whisker_fit(20, lengthscale=3, variance=0.1, max_iter=4).prior_draws(5)[0, 0]
    )


def test_under_auto_a_sweep_holds_the_other_scale_and_other_settings_can_be_swept(page):
    open_tab(page, "Trade-off")
    page.get_by_text(f"Lengthscale at variance {whisker_fit().variance[0]:.2g}: the best").wait_for()
    held = float(f"{whisker_fit().variance[0]:.2g}")
    expected = gpcdl.cross_validate(WHISKER.recording, variance=held, **WHISKER.settings)
    until_marked(page, "sweep score points", expected.pll)
    assert not ties(expected.fold_pll)[[0, -1]].any()
    pick(page, "Sweep over", "Kernel ν")
    until_marked(
        page, "sweep score points", gpcdl.cross_validate(WHISKER.recording, over="nu", **WHISKER.settings).pll
    )


def test_a_tab_can_be_left_while_it_works_and_finishes_on_return(visit):
    page = visit("trials=30")
    cells = page.get_by_role("table", name="Baselines").get_by_role("cell")
    for name, at_work in (("Trade-off", "pairs scored…"), ("Compare", "Fitting the others…")):
        open_tab(page, name)
        page.get_by_text(at_work).wait_for()
        open_tab(page, "Fit")
        page.get_by_role("tab", name="Fit", selected=True).wait_for()
    open_tab(page, "Compare")
    until(page, lambda: cells.count() == 15)


def test_pins_differ_and_line_up_with_the_fit_as_the_truth_does(visit):
    prior = {"lengthscale": 16, "variance": 0.01}
    page = visit("lengthscale=16&variance=0.01&trials=10&template_length=100")
    few, many = whisker_fit(10, template_length=100, **prior), whisker_fit(template_length=100, **prior)
    click(page, "Pin")
    page.get_by_role("button", name="Unpin A").wait_for()
    press(page, "Trials used", "End")
    until_drawn(page, "gain 1", many.spectrum().gain[0])
    click(scored(page), "Pin")
    page.get_by_role("button", name="Unpin B").wait_for()
    plots = page.evaluate(PINS)
    for plot, expected in zip(plots, (few.templates, few.spectrum().psd, few.spectrum().gain), strict=True):
        np.testing.assert_array_equal(plot["ys"][0], expected[0])
        assert len(set(plot["colour"])) == len(set(plot["dash"])) == 2
    peak = many.templates[0].argmax()
    assert abs(peak_lag(plots[0]["xs"][0], plots[0]["ys"][0]) - peak) < 2
    assert abs(peak_lag(drawn(page, "truth", "xs")[0], drawn(page, "truth", "ys")[0]) - peak) < 2
    open_tab(page, "Compare")
    cells = page.get_by_role("table", name="Pinned fits").get_by_role("cell")
    until(page, lambda: cells.all_inner_texts()[:6] == ["A", "16 ms", "0.01", "1.5", "Bernoulli", "10"])


def test_one_click_compares_with_the_baselines(page):
    open_tab(page, "Compare")
    rows = list(gpcdl.compare(WHISKER.recording, **WHISKER.settings))
    expected = [cell for name, _, score in rows for cell in (name, f"{score.pll:.3f}", f"{score.r2:.3f}")]
    cells = page.get_by_role("table", name="Baselines").get_by_role("cell")
    until(page, lambda: cells.all_inner_texts() == expected)
    for name, fit, _ in rows[:4]:
        until_marked(page, f"baselines {name}", fit.templates[0])
    for name in (rows[0][0], rows[3][0]):
        assert abs(peak_lag(*mark(page, f"baselines {name}")) - whisker_fit().templates[0].argmax()) < 3


def test_the_tour_by_keyboard(page):
    page.get_by_role("button", name="Tour").press("Enter")
    for step in STEPS:
        page.get_by_text(f". {step.title}.").wait_for()
        until_drawn(page, "template 1", whisker_fit(step.trials, **step.settings).templates[0])
        assert scored(page).locator(".warning").count() == 0
        page.get_by_role("button", name="End the tour" if step is STEPS[-1] else "Next step").press("Enter")
    until_drawn(page, "template 1", whisker_fit().templates[0])
