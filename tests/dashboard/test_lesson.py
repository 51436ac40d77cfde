"""What the page shows first, and what its tour says, is true of today's model."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import gpcdl
import gpcdl_sample_data
from gpcdl.plots.alignment import moved_onto
from gpcdl_dashboard.state import first_fit
from gpcdl_dashboard.state.lesson import STEPS

WHISKER = gpcdl_sample_data.load("whisker")
STALE = "Run: python -m gpcdl_dashboard.state.first_fit"


def test_the_stored_first_fit_equals_a_fresh_one():
    stored, fresh = first_fit.stored(), first_fit.fresh()
    old, new = stored.frame.fit, fresh.frame.fit
    for name in ("templates", "template_sd", "unsmoothed", "mean", "lengthscale", "variance"):
        np.testing.assert_allclose(
            getattr(old, name), getattr(new, name), rtol=1e-3, atol=1e-5, err_msg=STALE
        )
    np.testing.assert_allclose(
        stored.frame.spectrum.gain, fresh.frame.spectrum.gain, rtol=1e-3, err_msg=STALE
    )
    assert old.events["onset"].equals(new.events["onset"]), STALE
    assert (old.notes, old.warnings) == (new.notes, new.warnings), STALE
    assert (stored.score.pll, stored.score.r2) == pytest.approx(
        (fresh.score.pll, fresh.score.r2), rel=1e-3
    ), STALE


class Shown:
    def __init__(self, step):
        self.fit = fit = gpcdl.fit(
            WHISKER.recording.values[: step.trials], **WHISKER.settings | step.settings
        )
        train, test = gpcdl.split(fit.recording, fit.settings)[0]
        self.score = gpcdl.fit(train, fit.settings).score(test).pll
        self.gain, self.noise = fit.spectrum().gain[0], fit.spectrum().noise.mean()
        self.error = ((fit.templates[0] - moved_onto(fit.templates[0], WHISKER.templates)) ** 2).sum()
        self.peaks = len(find_peaks(fit.templates[0], prominence=0.05)[0])


def test_every_step_of_the_tour_shows_what_it_says():
    overfitted, right, smooth, fewer, more = steps = [Shown(step) for step in STEPS]
    assert [step.fit.warnings for step in steps] == [()] * len(steps)
    assert all(step.score > 0.1 and abs(step.fit.sparsity - 16) <= 1 for step in steps)
    assert overfitted.gain.min() > 0.9 and overfitted.peaks > 4
    assert (
        right.peaks == 2 and right.error < 0.05 and right.score > max(overfitted.score, smooth.score) + 0.05
    )
    assert smooth.peaks < 2 and (smooth.gain[10:] < right.gain[10:]).all()
    assert fewer.noise > right.noise > more.noise and fewer.error < 0.1
    assert (fewer.gain < right.gain).all() and (right.gain < more.gain).all()
    assert fewer.fit.template_sd.max() > 1.2 * right.fit.template_sd.max()
