"""The figures and the report's section that show a fit in the data's units."""

import re

import numpy as np
import pytest

import gpcdl
from gpcdl_dashboard.export.findings import findings_of
from gpcdl_dashboard.live.raster import RasterPlot
from gpcdl_dashboard.live.templates import TemplatesPlot
from gpcdl_dashboard.state.arrangement import Arrangement
from gpcdl_dashboard.state.scene import Scene

LABEL = "<b>$$angle$$"
ANGLES = np.tile([90, 0, 45], 100)
LAGS = np.arange(50)
# In log rate the silence is the larger. In hertz the volley is.
DRIVE = 2 * np.exp(-0.5 * ((LAGS - 10) / 3) ** 2) - 3 * np.exp(-0.5 * ((LAGS - 35) / 5) ** 2)


@pytest.fixture(scope="module")
def fit():
    drive = (0.5 + ANGLES[:, None] / 180) * np.pad(DRIVE, (40, 30))
    counts = np.random.default_rng(0).poisson(0.2 * np.exp(drive))
    recording = gpcdl.Recording(counts, 0.01, trials={LABEL: ANGLES})
    left_out = [(trial, 100, 110) for trial in range(300)]
    return gpcdl.fit(recording, template_length=50, onsets=[40], group_by=LABEL, leave_out=left_out)


def marks(figure, kind):
    return [mark for mark in figure if type(mark).__name__ == kind]


def column(plot, name, column):
    return np.asarray(plot.figure.select_one({"name": name}).data_source.data[column])


def test_the_tuning_curve_and_the_response_are_the_true_rates_in_hertz(fit):
    points = np.vstack([mark.array() for mark in marks(fit.plot("tuning"), "Scatter")])
    np.testing.assert_array_equal(points[:, 0], [0, 45, 90])
    np.testing.assert_allclose(points[:, 1], 20 * np.expm1([1, 1.5, 2]), rtol=0.2)
    response = marks(fit.plot("responses"), "Curve")[-1]
    assert response.vdims[0].label == "Median event (Hz)" and response.array()[:, 1].max() == pytest.approx(
        points[1, 1]
    )
    live = TemplatesPlot()
    live.draw(Scene(fit.recording, fit, in_units=True))
    np.testing.assert_allclose(column(live, "template 1", "y"), response.array()[:, 1])
    assert marks(fit.plot("sizes"), "Histogram")[0].array()[:, 1].sum() == 3


def test_marks_are_at_the_volley_and_what_was_left_out_is_shaded(fit):
    figure = fit.plot("raster")
    np.testing.assert_allclose(marks(figure, "Scatter")[0].array()[:, 0], 0.5, atol=0.011)
    np.testing.assert_allclose(marks(figure, "Area")[0].array()[[0, -1], 0], [0.995, 1.095])
    live = RasterPlot()
    live.draw(Scene(fit.recording, fit, arrangement=Arrangement(LABEL, hidden=("45",))))
    assert live.sight.order.trials == (*range(1, 300, 3), *range(0, 300, 3))
    np.testing.assert_allclose(column(live, "events by trial", "x"), [0.5, 0.5], atol=0.011)
    np.testing.assert_allclose(column(live, "left out", "left"), 0.995)


def test_the_report_has_each_condition_and_its_label_stays_text(fit):
    section = findings_of(fit)
    assert LABEL not in section and "&lt;b&gt;$$angle$$" in section
    # One event a trial leaves no intervals to draw.
    assert re.findall(r'<img alt="(\w+)"', str(section)) == ["events", "sizes", "conditions", "tuning"]
    assert all(f"<td>{peak:.3g} (" in section for peak in fit.summarise(LABEL)["peak"])


def test_a_figure_of_conditions_asks_for_a_label_and_no_events_are_no_error(fit):
    pooled = gpcdl.fit(fit.recording, template_length=50, sparsity=0)
    with pytest.raises(gpcdl.InputError, match="Give by"):
        pooled.plot("conditions")
    with pytest.raises(gpcdl.InputError, match="no column 'dose'"):
        pooled.plot("raster", by="dose")
    assert len(marks(pooled.plot("conditions", by=LABEL), "Curve")) == 6
    assert not any(marks(pooled.plot(name), "Histogram") for name in ("events", "sizes", "intervals"))
