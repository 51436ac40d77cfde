from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pytest
from scipy.stats import ttest_rel

import gpcdl
import gpcdl_sample_data
from gpcdl.plots.alignment import best_match, moved_onto
from gpcdl.plots.results import error_parts
from gpcdl.plots.svg import svg_of
from gpcdl.plots.sweeps import ties

NAMES = ("raster", "templates", "psd", "gain")


def sample_fit(name):
    sample = gpcdl_sample_data.load(name)
    return gpcdl.fit(sample.recording, **sample.settings)


def curve(figure, label):
    return next(mark for mark in figure if mark.label == label).array().T


def test_the_figures_hold_the_fit_in_its_units():
    fit = sample_fit("whisker")
    np.testing.assert_allclose(curve(fit.plot("templates"), "fit ± 95%"), [np.arange(125), fit.templates[0]])
    spectrum = fit.spectrum()
    np.testing.assert_allclose(
        curve(fit.plot("gain"), "share kept"), [1000 * spectrum.frequency[1:], spectrum.gain[0, 1:]]
    )
    np.testing.assert_allclose(curve(fit.plot("raster"), "fit")[1], 1000 * fit.mean[0])


@pytest.mark.parametrize("name", ["paper", "population"])
def test_all_four_are_drawn_by_name(name):
    drawn = hv.render(sample_fit(name).plot(), backend="bokeh")
    assert all(drawn.select_one({"name": figure}) for figure in NAMES)


def test_svg_has_a_legend_and_keeps_a_users_unit_as_text():
    values = gpcdl.simulate(n_trials=4).recording.values
    fit = gpcdl.fit(gpcdl.Recording(values, 0.001, unit="$<b>$", name="<i>"), n_templates=2)
    words = set(ElementTree.fromstring(svg_of(lambda: fit.plot("raster"))).itertext())
    assert {"Value ($<b>$)", "Time (s)", "fit", "events 1", "events 2"} <= words
    assert "&lt;i&gt;" in fit._repr_html_() and "<i>" not in fit._repr_html_()


def test_a_wrong_name_or_channel_is_explained():
    fit = sample_fit("whisker")
    with pytest.raises(gpcdl.InputError, match="The figures are raster, templates"):
        fit.plot("spectrum")
    with pytest.raises(gpcdl.InputError, match="channel must be a whole number from 0 to 0"):
        fit.plot(channel=3)


@pytest.mark.parametrize("shift", [-11.5, 0, 7.25])
def test_shapes_are_lined_up_within_a_bin(shift):
    lags = np.arange(80)
    bump, late = (np.exp(-0.5 * ((lags - centre) / 4) ** 2) for centre in (35, 35 + shift))
    assert best_match(bump, np.stack([-late, late])) == (1, shift)
    np.testing.assert_allclose(moved_onto(late, bump[None]), late, atol=0.01)


@pytest.mark.parametrize("lengthscale", [1, 10, 30])
def test_bias_and_variance_are_those_of_repeated_experiments(lengthscale):
    rng, onsets = np.random.default_rng(0), np.arange(20, 1000, 50)
    truth = np.sin(np.linspace(0, 2 * np.pi, 30)) * np.hanning(30)
    truth /= np.linalg.norm(truth)
    signal = np.convolve(np.bincount(onsets, minlength=1000), 6 * truth)[:1000]
    settings = {"template_length": 30, "lengthscale": lengthscale, "variance": 0.01, "onsets": onsets}
    fits = [
        gpcdl.fit(signal + rng.standard_normal(1000), noise="white", timing="hard", **settings)
        for _ in range(30)
    ]
    estimates = np.array([fit.templates[0] for fit in fits])
    bias, variance = np.mean([error_parts(fit, truth[None]) for fit in fits], axis=0)
    # The amplitudes are fitted too, which the split leaves out. That shows only where the bias dominates.
    assert variance == pytest.approx(estimates.var(axis=0).sum(), rel=0.35, abs=0.15 * bias)
    assert bias == pytest.approx(((estimates.mean(axis=0) - truth) ** 2).sum(), rel=0.35, abs=0.003)


def test_a_tie_is_judged_fold_by_fold_as_a_paired_test_does():
    rng = np.random.default_rng(0)
    folds = rng.normal(0, 1, 3) + rng.normal(0, 0.02, (40, 3)) - np.linspace(0, 0.1, 40)[:, None]
    best = folds.mean(axis=1).argmax()
    others = np.delete(folds, best, axis=0)
    expected = ttest_rel(np.broadcast_to(folds[best], others.shape), others, axis=1, alternative="greater")
    assert np.delete(ties(folds), best).tolist() == (expected.pvalue >= 0.05).tolist()
    assert ties(folds)[best] and 3 < ties(folds).sum() < 30 and not ties(np.full((2, 3), np.nan)).any()
