import numpy as np
import psutil
import pytest
from driving import click, drawn, link, pick, press, scored, status, until, until_drawn, whisker_fit

import gpcdl
import gpcdl_sample_data

ENDLESS = "?tol=0&max_iter=1000000"
IN_VIEW = """name => {
  const view = [...Bokeh.index.all_views()].find(view => view.model.name == name)
  const box = view.el.getBoundingClientRect()
  return box.height > 200 && box.width > 250 && box.bottom <= innerHeight && box.right <= innerWidth
}"""


def test_the_first_screen_shows_the_fit_with_no_scrolling(page):
    fit = whisker_fit()
    until_drawn(page, "template 1", fit.templates[0])
    np.testing.assert_allclose(
        drawn(page, "band 1", "upper"), (fit.templates + 1.96 * fit.template_sd)[0], atol=1e-5
    )
    for name in ("psd", "gain"):
        np.testing.assert_array_equal(drawn(page, f"{name} 1"), getattr(fit.spectrum(), name)[0])
    np.testing.assert_allclose(drawn(page, "fitted"), 1000 * fit.mean[0])
    assert len(drawn(page, "spikes", "x")) == fit.recording.values.sum() and "16 events" in status(page)
    assert all(page.evaluate(IN_VIEW, name) for name in ("raster", "templates", "psd", "gain"))
    assert page.get_by_role("slider", name="Sparsity").bounding_box()["y"] < 740
    assert page.get_by_role("note").count() >= 9


def test_each_control_changes_the_fit_of_a_real_raster(recordings, page):
    recording, settings = gpcdl.catalogue()["whisker-3"].read(), {"template_length": 125}
    pick(page, "Data", "neuron 2, stimulus 3")
    until_drawn(page, "template 1", last := gpcdl.fit(recording, **settings).templates[0])
    assert page.get_by_text("Temereanca").is_visible()
    moves = {
        "lengthscale": "Lengthscale",
        "variance": "Variance",
        "nu": "Kernel ν",
        "sparsity": "Sparsity",
        "likelihood": None,
    }
    for name, slider in moves.items():
        scored(page)
        press(page, slider, "ArrowLeft") if slider else pick(page, "Likelihood", "Poisson")
        settings[name] = gpcdl.Settings.parse(name, until(page, lambda name=name: link(page).get(name)))
        expected = gpcdl.fit(recording, **settings).templates[0]
        assert np.abs(expected - last).max() > 1e-4
        until_drawn(page, "template 1", last := expected)


def test_fifty_quick_moves_end_on_what_the_library_gives(visit):
    page = visit("lengthscale=1")
    for key, times in (("ArrowRight", 28), ("ArrowLeft", 15), ("ArrowRight", 7)):
        press(page, "Lengthscale", key, times)
    until_drawn(page, "template 1", whisker_fit(lengthscale=100).templates[0])
    until(page, lambda: link(page) == {"data": "whisker", "lengthscale": "100"})


def test_templates_are_redrawn_while_it_runs_and_closing_the_tab_stops_it(server, open_page):
    page, seen = open_page(server.url + ENDLESS), set()
    page.get_by_role("status").filter(has_text="iteration").wait_for()
    until(
        page,
        lambda: seen.add(tuple(drawn(page, "template 1"))) or (len(seen) > 1 and "Fitting" in status(page)),
    )
    process = psutil.Process(server.process.pid)
    assert process.cpu_percent(0.5) > 15
    page.close()
    assert any(process.cpu_percent(0.5) < 8 for _ in range(40))


def test_two_tabs_do_not_disturb_each_other(server, visit, open_page):
    first, second = visit("lengthscale=1"), scored(open_page(f"{server.url}?lengthscale=100"))
    press(first, "Lengthscale", "ArrowRight", 10)
    press(second, "Trials used", "ArrowLeft", 10)
    until_drawn(first, "template 1", whisker_fit(lengthscale=10).templates[0])
    until_drawn(second, "template 1", whisker_fit(40, lengthscale=100).templates[0])


def test_a_likelihood_that_does_not_suit_is_explained_and_the_fit_stays(visit):
    page = visit("data=paper")
    before = drawn(page, "template 2")
    pick(page, "Likelihood", "Bernoulli")
    assert "needs whole, non-negative counts" in page.get_by_role("alert").inner_text()
    assert len(before) == 50 and drawn(page, "template 2") == before


def test_pause_and_step_walk_through_the_iterations(page):
    fits = list(gpcdl.steps(whisker_fit().recording, template_length=125))
    for fit in fits[:3]:
        click(page, "Step")
        until_drawn(page, "template 1", fit.templates[0])
        assert "Paused" in status(page) and f"iteration {fit.iteration} " in status(page)
    click(page, "Resume")
    until_drawn(page, "template 1", fits[-1].templates[0])


def test_a_long_trace_gains_detail_on_zoom_which_survives_a_refit(visit):
    page, values = (
        visit("data=calcium"),
        gpcdl_sample_data.load("calcium").recording.values[0],
    )
    assert len(drawn(page, "data")) < 5000 and max(drawn(page, "data")) == values.max()
    page.mouse.move(800, 220)
    for _ in range(25):
        page.mouse.wheel(0, -300)

    def is_every_sample():
        bins = np.round(30 * np.array(drawn(page, "data", "x"))).astype(int)
        return (np.diff(bins) == 1).all() and np.array_equal(drawn(page, "data"), values[bins])

    until(page, is_every_sample)
    press(page, "Lengthscale", "ArrowRight", 3)
    until(page, lambda: "lengthscale" in link(page))
    assert is_every_sample() and len(set(drawn(page, "noise 1", "noise"))) > 10


def test_a_population_is_a_heat_map_sorted_by_peak_time(visit):
    page, sample = visit("data=population"), gpcdl_sample_data.load("population")
    image = np.reshape(drawn(page, "heat map 1", "image"), (20, 60))
    assert (np.diff(np.abs(image).argmax(axis=1)) >= 0).all()
    press(page, "Channel", "End")
    until_drawn(page, "template 1", gpcdl.fit(sample.recording, **sample.settings).templates[0, 19])


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)])
def test_the_dark_theme_keeps_the_curves(page, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    heading, colour = (
        page.get_by_role("heading", name="Templates"),
        "element => getComputedStyle(element).color",
    )
    light = heading.evaluate(colour)
    click(page, "Toggle theme")
    until(page, lambda: heading.evaluate(colour) == "rgb(255, 255, 255)" != light)
    until_drawn(page, "template 1", whisker_fit().templates[0])
    assert page.evaluate(IN_VIEW, "gain")


def test_the_first_launch_opens_on_a_fit_and_its_sliders_work_while_it_compiles(
    start_dashboard, open_page, tmp_path
):
    dashboard = start_dashboard(env={"NUMBA_CACHE_DIR": str(tmp_path)})
    page, fit = scored(open_page(dashboard.url)), whisker_fit()
    np.testing.assert_allclose(drawn(page, "template 1"), fit.templates[0], atol=1e-4)
    press(page, "Kernel ν", "End")
    page.get_by_text("∞", exact=True).wait_for()
    np.testing.assert_allclose(drawn(page, "gain 1"), fit.spectrum(nu=np.inf).gain[0], atol=0.01)
    until(page, lambda: status(page).startswith("Preview Compiling"))
    dashboard.stop()
