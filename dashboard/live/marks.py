"""What the raster marks over the data: events, what was left out, and spikes that an electrode recorded."""

from typing import NamedTuple

import numpy as np
from bokeh.models import HoverTool
from bokeh.plotting import figure
from numpy.typing import NDArray

import gpcdl
from gpcdl.plots import reduction, sizes
from gpcdl.plots.columns import event_columns, settings_of, stretches_of
from gpcdl.plots.style import LEFT_OUT, template_colour
from gpcdl.plots.units import Floats, number, time_scale

from .lanes import ROWS, Lanes
from .plot import Layer
from .rows import TrialOrder
from .text import Key

RECORDED = "#CC3311"
_MOST_EVENTS = 1500
_MOST_ON_ROWS = 300
_MOST_STRETCHES = 2000
_EVENT_COLUMNS = ("x", "y", "trial", "template", "onset", "peak", "colour")


class Sight(NamedTuple):
    """What the raster shows. `trial` is that of its curve, or None for the average of those in `order`."""

    window: tuple[int, int]
    trial: int | None
    order: TrialOrder
    rows_are_trials: bool


class EventMarks:
    def __init__(self, plot: figure, lanes: Lanes) -> None:
        self._lanes = lanes
        self._in_gap, self._on_rows = Layer(*_EVENT_COLUMNS), Layer(*_EVENT_COLUMNS)
        self.renderers = [
            plot.scatter(
                "x", "y", source=layer.source, y_range_name=ROWS, name=name, marker="inverted_triangle",
                fill_color="colour", line_color=None,
            )
            for layer, name in ((self._on_rows, "events by trial"), (self._in_gap, "events"))
        ]  # fmt: skip
        self._hover = HoverTool(renderers=list(self.renderers), visible=False)
        plot.add_tools(self._hover)

    def clear(self) -> None:
        self._in_gap.clear()
        self._on_rows.clear()

    def draw(self, fit: gpcdl.Fit, sight: Sight) -> None:
        bins, trials = sizes.peak_bins(fit), event_columns(fit)["trial"]
        in_view = (bins >= sight.window[0]) & (bins < sight.window[1])
        of_curve = sight.order.trials if sight.trial is None else [sight.trial]
        sets = np.unique(sizes.sharing_trials(fit)[list(of_curve)])
        is_pooled = fit.shared_codes and len(sets) == 1
        own = np.flatnonzero(in_view & (trials == (sets[0] if len(sets) == 1 else -1)))
        own = own[:: reduction.block_size(len(own), _MOST_EVENTS)]
        self._show(self._in_gap, fit, own, np.full(len(own), self._lanes.gap_row))
        self.renderers[1].glyph.size = 11 if len(own) <= 100 else 7

        rows = sight.order.rows_of(fit.recording.n_trials)
        if fit.shared_codes and sight.order.label == settings_of(fit).group_by:
            # A condition's events are marked once, at the top of its band.
            rows[~np.isin(rows, sight.order.edges - 0.5)] = np.nan
        on_rows = np.flatnonzero(in_view & ~np.isnan(rows[trials]))
        # More would bury the data. They appear on zooming in.
        is_legible = sight.rows_are_trials and not is_pooled and len(on_rows) <= _MOST_ON_ROWS
        shown = on_rows if is_legible else on_rows[:0]
        self._show(self._on_rows, fit, shown, rows[trials[shown]] + 0.25)
        self.renderers[0].glyph.size = 7 if len(on_rows) <= 150 else 4
        unit = sizes.size_unit(fit).replace("@", "").replace("$", "")
        self._hover.tooltips = [
            ("template", "@template"),
            ("time", "@x{0.[0000]}"),
            (f"fitted peak {unit}", "@peak"),
        ]

    def _show(self, layer: Layer, fit: gpcdl.Fit, chosen: NDArray[np.intp], heights: Floats) -> None:
        if not len(chosen):
            layer.clear()
            return
        events = {name: column[chosen] for name, column in event_columns(fit).items()}
        peaks = sizes.fitted_peaks(fit)[chosen]
        layer.show(
            x=time_scale(fit.recording).show(sizes.peak_bins(fit)[chosen]),
            y=heights,
            trial=events["trial"] + 1.0,
            template=events["template"] + 1.0,
            onset=events["onset"].astype(float),
            peak=np.array([float(number(peak)) if np.isfinite(peak) else peak for peak in peaks]),
            colour=[template_colour(index) for index in events["template"]],
        )


class Shading:
    """The stretches that the fit left out, over their rows and under the curve."""

    def __init__(self, plot: figure, lanes: Lanes) -> None:
        self._lanes = lanes
        self._boxes = Layer("left", "right", "bottom", "top", "reason")
        self.keys: list[Key] = []
        boxes = plot.quad(
            "left", "right", "top", "bottom", source=self._boxes.source, y_range_name=ROWS, name="left out",
            color=LEFT_OUT, fill_alpha=0.25, line_alpha=0.35,
        )  # fmt: skip
        plot.add_tools(HoverTool(tooltips=[("left out", "@reason")], renderers=[boxes], visible=False))

    def draw(self, fit: gpcdl.Fit | None, sight: Sight) -> None:
        if fit is None or not stretches_of(fit):
            self.keys = []
            self._boxes.clear()
            return
        import pandas as pd

        stretches = fit.left_out
        self.keys = [Key(f"left out: {', '.join(stretches['reason'].unique())}", LEFT_OUT, "area")]
        stretches = stretches[(stretches["stop"] > sight.window[0]) & (stretches["start"] < sight.window[1])]
        rows = sight.order.rows_of(fit.recording.n_trials)[stretches["trial"]]
        stretches = stretches.assign(bottom=rows - 0.5, top=rows + 0.5)
        in_order = stretches.dropna()
        if sight.trial is None:
            trials_without = in_order.groupby(["start", "stop"])["trial"].transform("nunique")
            under_curve = in_order[trials_without == len(sight.order.trials)].drop_duplicates(
                ["start", "stop"]
            )
        else:
            under_curve = stretches[stretches["trial"] == sight.trial]
        under_curve = under_curve.assign(bottom=self._lanes.bottom_row, top=self._lanes.gap_row)
        boxes = pd.concat([under_curve, in_order if sight.rows_are_trials else in_order[:0]])[
            :_MOST_STRETCHES
        ]
        time = time_scale(fit.recording)
        self._boxes.show(
            left=time.show(boxes["start"] - 0.5),
            right=time.show(boxes["stop"] - 0.5),
            bottom=boxes["bottom"].to_numpy(float),
            top=boxes["top"].to_numpy(float),
            reason=boxes["reason"].tolist(),
        )


class RecordedSpikes:
    """Ticks just under the events' marks, so that the two can be compared."""

    def __init__(self, plot: figure, lanes: Lanes) -> None:
        self._lanes = lanes
        self._ticks = Layer("x", "y")
        self.keys: list[Key] = []
        plot.scatter(
            "x", "y", source=self._ticks.source, y_range_name=ROWS, name="recorded spikes", marker="dash",
            angle=np.pi / 2, size=11, color=RECORDED, line_width=1.5,
        )  # fmt: skip

    def draw(self, times: Floats | None) -> None:
        self.keys = [] if times is None else [Key("recorded spikes", RECORDED, "thin")]
        shown = np.empty(0) if times is None else times
        self._ticks.show(x=shown, y=np.full(len(shown), self._lanes.under_gap_row))


def without_left_out(values: Floats, fit: gpcdl.Fit | None, first_bin: int) -> Floats:
    """`values`, all trials from `first_bin` on, with NaN where the fit left them out."""
    if not (stretches := stretches_of(fit)):
        return values
    kept = values.copy()
    for trial, start, stop, _ in stretches:
        kept[trial, ..., max(start - first_bin, 0) : max(stop - first_bin, 0)] = np.nan
    return kept
