"""The curves that the browser draws by itself."""

import base64
import itertools
import math
from importlib.resources import files

import numpy as np
import psutil
from driving import drawn, press, settled, status, until, until_drawn, whisker_fit
from scipy.linalg import toeplitz

from gpcdl.model.kernels import Kernel
from gpcdl_dashboard.live.stops import LENGTHSCALE, NU

_SOURCE = (files("gpcdl_dashboard.live") / "assets/wiener.js").read_bytes()
_CALL = f"""async ([name, cases]) => {{
  const module = await import("data:text/javascript;base64,{base64.b64encode(_SOURCE).decode()}")
  return cases.map(values => Array.from(module[name](...values)))
}}"""
# The value at the top of the preview's ink, and the pixels by which it passes the plot's foot.
_INK = """name => {
  const view = [...Bokeh.index.all_views()].find(view => view.model.name == name)
  const {canvas, ctx} = view.canvas_view.overlays, {y_scale, bbox} = view.frame
  const {data} = ctx.getImageData(0, 0, canvas.width, canvas.height)
  const row = at => Math.floor(at / 4 / canvas.width)
  return [y_scale.invert(row(data.findIndex(Boolean))), row(data.findLastIndex(Boolean)) - bbox.bottom]
}"""


def in_browser(page, name, cases):
    plain = [[np.asarray(value).tolist() for value in case] for case in cases]
    return np.array(page.evaluate(_CALL, [name, plain]))


def test_the_psd_and_gain_agree_with_the_library_for_every_nu(open_page):
    page, frequency = open_page("about:blank"), np.linspace(0, 0.5, 33)
    priors = list(itertools.product(LENGTHSCALE.values[::5], (*NU.values, 0.2, 0.77, 60)))
    psd = in_browser(page, "maternPsd", [(frequency, *prior) for prior in priors])
    expected = np.array([Kernel("matern", nu, 50).psd(frequency, scale, 1.0) for scale, nu in priors])
    np.testing.assert_allclose(psd, expected, rtol=0.01, atol=1e-30)
    noise = np.geomspace(1e-2, 1e-8, len(frequency))
    gain = in_browser(page, "wienerGain", [(row, noise) for row in psd])
    np.testing.assert_allclose(gain, expected / (expected + noise), rtol=0.01, atol=1e-20)


def test_the_template_is_the_posterior_mean(open_page):
    rng, length, frequency = np.random.default_rng(0), 60, np.linspace(0, 0.5, 241)
    unsmoothed = rng.standard_normal(length)
    envelope = np.minimum(1, np.exp((25 - np.arange(length)) / 8))
    sizes = rng.uniform(0.5, 2, length)
    noise = 0.01 / (1.25 - np.cos(2 * np.pi * frequency))
    noise_matrix = np.outer(sizes, sizes) * toeplitz(np.fft.irfft(noise)[:length])
    page = open_page("about:blank")
    for scale, nu in ((0.1, 0.5), (8, 1.5), (300, 2.5), (20, math.inf)):
        kernel = Kernel("matern", nu, length)
        (covariance,) = in_browser(page, "maternCovariance", [(length, scale, nu)])
        arguments = unsmoothed, covariance, envelope, kernel.psd(frequency, scale, 1.0), noise, sizes
        prior = np.outer(envelope, envelope) * kernel.matrix(scale, 1.0)
        expected = prior @ np.linalg.solve(prior + noise_matrix, unsmoothed)
        found = in_browser(page, "smoothed", [arguments])[0]
        assert np.linalg.norm(found - expected) < 0.01 * np.linalg.norm(expected)


def test_with_the_server_paused_the_sliders_still_move_all_three_plots(server, visit):
    prior = {"lengthscale": 16, "variance": 0.01, "nu": 1.5}
    fit = whisker_fit(**prior)
    page = visit("lengthscale=16&variance=0.01")
    moves = (
        ("Lengthscale", "ArrowLeft", 5, {"lengthscale": 5}),
        ("Variance", "ArrowLeft", 5, {"variance": 0.0032}),
        ("Kernel ν", "End", 1, {"nu": math.inf}),
    )
    process = psutil.Process(server.process.pid)
    process.suspend()
    try:
        for slider, key, times, change in moves:
            before = drawn(page, "template 1")
            # A busy browser loads the preview's module more than once.
            page.evaluate("() => { Bokeh.documents[0].get_model_by_name('preview')._state = null }")
            press(page, slider, key, times)
            prior |= change
            spectrum = fit.spectrum(**prior)
            until(page, lambda gain=spectrum.gain[0]: np.allclose(drawn(page, "gain 1"), gain, rtol=0.01))
            np.testing.assert_allclose(drawn(page, "psd 1"), spectrum.psd[0], rtol=0.01, atol=1e-30)
            assert np.abs(np.subtract(preview := drawn(page, "template 1"), before)).max() > 0.003
            assert status(page).startswith("Preview")
            top, overrun = page.evaluate(_INK, "psd")
            assert 1 < top / spectrum.psd[0, 1] < 1.5 and overrun <= 1
        assert page.get_by_text("5 ms", exact=True).is_visible()
    finally:
        process.resume()
    refit = whisker_fit(**prior).templates[0]
    until_drawn(page, "template 1", refit)
    assert "Preview" not in status(settled(page)) and np.dot(preview, refit) > 0.99
