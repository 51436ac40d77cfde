"""The templates with their 95% bands, over the unsmoothed estimate and any ground truth."""

import numpy as np
from bokeh.models import ColumnDataSource, Line

import gpcdl
from gpcdl.plots.alignment import best_match, by_peak_time, lined_up_lags
from gpcdl.plots.envelopes import envelopes_over
from gpcdl.plots.sizes import Z_95, response_label, size_unit
from gpcdl.plots.style import DATA, FAINT_AREA, faintness, template_colour, tint
from gpcdl.plots.units import Floats, Scale, lag_scale

from ..state.scene import Scene
from .lanes import IMAGE_COLUMNS, Lanes
from .pins import PinnedCurve, PinnedCurves
from .plot import Changes, Layer, Layers, Plot, SteadyLimits, follow, template_keys
from .text import Key, action

_COLUMNS = ("x", "y", "lower", "upper", "unsmoothed")


class TemplatesPlot(Plot):
    name = "templates"
    title = "Templates"
    help = (
        "The repeating shapes, with 95% bands: at unit norm, or in the data's units as a median event. The "
        "faint line is what the same events give with no prior. The dashed envelope is where the prior lets "
        "the template live: More turns it off. "
        "With many channels, the heat map sorts them by peak time above one channel's curve."
    )

    def __init__(self, *, has_switch: bool = False) -> None:
        super().__init__()
        self._has_switch = has_switch
        self._changed, self._limits = Changes(), SteadyLimits()
        self._lanes = Lanes(self.figure, gap=0.02)
        self._envelopes = Layer("xs", "ys", "colour")
        self.figure.multi_line(
            "xs", "ys", source=self._envelopes.source, name="envelopes",
            line_color="colour", line_width=1.5, line_alpha=0.8, line_dash="dashed",
        )  # fmt: skip
        self._truth = Layer("xs", "ys")
        self.figure.multi_line(
            "xs", "ys", source=self._truth.source, name="truth",
            line_color=DATA, line_width=2.5, line_dash="dotted",
        )  # fmt: skip
        self._pins = PinnedCurves(self.figure)
        self._hover = self.add_hover({"lag": "@x", "value": "@y", "95% band": "@lower to @upper"})
        self._behind: list[Line] = []
        self._curves = Layers(_COLUMNS, self._add_template)
        self._heat_maps = Layers(IMAGE_COLUMNS, self._add_heat_map, ready=0)

    def _add_template(self, source: ColumnDataSource, index: int) -> None:
        figure, colour, number = self.figure, template_colour(index), index + 1
        pale = tint(colour)
        behind = figure.line("x", "unsmoothed", source=source, name=f"unsmoothed {number}", color=pale)
        self._behind.append(behind.glyph)
        figure.varea(
            "x", "lower", "upper", source=source, name=f"band {number}", color=pale, alpha=FAINT_AREA
        )
        line = figure.line("x", "y", source=source, name=f"template {number}", color=colour, line_width=3)
        self._hover.update(renderers=[*self._hover.renderers, line])

    def _add_heat_map(self, source: ColumnDataSource, index: int) -> None:
        self._lanes.add_heat_map(source, template_colour(index), DATA, 1, f"heat map {index + 1}")

    def draw(self, scene: Scene) -> None:
        fit = scene.fit
        if not self._changed("scene", fit, scene.pins, scene.channel, scene.in_units):
            return
        if fit is None:
            self._curves.show([])
            self._heat_maps.show([])
            self._envelopes.clear()
            self._truth.clear()
            self._pins.show([], _past_peak)
            return
        length = fit.templates.shape[-1]
        lag = lag_scale(scene.recording, length)
        x = lag.show(np.arange(length))
        curves = scene.curves(fit.templates)
        spread = Z_95 * scene.curves(fit.template_sd)

        def scaled(shapes: Floats) -> Floats:
            return np.array([scene.scaled(fit, index, shape) for index, shape in enumerate(shapes)])

        edges = np.sort([scaled(curves - spread), scaled(curves + spread)], axis=0)
        rows = zip(scaled(curves), *edges, scaled(scene.curves(fit.unsmoothed)), fit.used, strict=True)
        # A template with no events is only the seed that the search began with.
        self._curves.show(
            {"x": x, "y": y, "lower": lower, "upper": upper, "unsmoothed": raw}
            if is_used
            else dict.fromkeys(_COLUMNS, x[:0])
            for y, lower, upper, raw, is_used in rows
        )
        for line in self._behind:
            line.line_alpha = faintness(length)
        envelopes = envelopes_over(fit, scaled(curves))
        self._envelopes.show(
            xs=[x] * len(envelopes),
            ys=list(envelopes.values()),
            colour=[tint(template_colour(index)) for index in envelopes],
        )
        pinned = _pinned(scene, fit, lag)
        self._pins.show(pinned, _past_peak)
        truth = self._draw_truth(scene, fit, lag)
        self._draw_heat_maps(fit, lag)

        reset = self._changed("grid", scene.recording.name, length, lag, scene.in_units)
        follow(self.figure.x_range, x[0], x[-1], reset=reset)
        # A band that says "unknown" must not flatten the curves.
        band = np.minimum(spread, 0.3 * np.abs(curves).max())
        others = [*(curve.y for curve in pinned), *envelopes.values()]
        extent = self._limits.around(
            scaled(curves - band), scaled(curves + band), [0], truth, *others, reset=reset
        )
        self._lanes.fit_curve(*extent, reset=reset)
        self.label_axes(f"Lag ({lag.unit})", response_label(fit) if scene.in_units else "Value (unit norm)")
        self._explain(fit, has_truth=bool(truth.size), has_envelope=bool(envelopes))
        if self._has_switch and fit.used.any():
            other = "at unit norm" if scene.in_units else f"in {size_unit(fit) or 'data units'}"
            self.detail = action(f"Show {other}", "units", f"Show {other}")

    def _explain(self, fit: gpcdl.Fit, has_truth: bool, has_envelope: bool) -> None:
        n_templates = len(fit.templates)
        colour = template_colour(0) if n_templates == 1 else DATA
        self.detail = "" if fit.used.any() else "None: no events were found."
        self.keys = []
        if fit.used.any():
            own = template_keys(n_templates, "fit ± 95%", fit.used)
            self.keys += [key._replace(when="fitted") for key in own]
            self.keys += [Key("preview", colour, when="previewed"), Key("unsmoothed", tint(colour), "faint")]
        if has_envelope:
            self.keys.append(Key("envelope", tint(colour), "faint dashed"))
        if has_truth:
            self.keys.append(Key("truth", DATA, "dotted"))

    def _draw_truth(self, scene: Scene, fit: gpcdl.Fit, lag: Scale) -> Floats:
        if scene.truth is None:
            self._truth.clear()
            return np.empty(0)
        matches = [best_match(shape, fit.templates)[0] for shape in scene.truth]
        pairs = zip(matches, scene.curves(scene.truth), strict=True)
        curves = np.array([scene.scaled(fit, index, curve) for index, curve in pairs])
        lags = [lag.show(lined_up_lags(shape, fit.templates)) for shape in scene.truth]
        self._truth.show(xs=lags, ys=list(curves))
        return curves

    def _draw_heat_maps(self, fit: gpcdl.Fit, lag: Scale) -> None:
        maps = list(fit.templates * fit.used[:, None, None]) if fit.templates.ndim == 3 else []
        n_channels, length = fit.recording.n_channels, fit.templates.shape[-1]
        self._lanes.arrange(len(maps) * n_channels, 0.64, "Sorted channel")
        self._heat_maps.show(
            {
                "image": [(shape[by_peak_time(shape)] / (np.abs(shape).max() or 1)).astype(np.float32)],
                "x": [-0.5 * lag.factor],
                "y": [0.5 + index * n_channels],
                "dw": [length * lag.factor],
                "dh": [n_channels],
            }
            for index, shape in enumerate(maps)
        )


def _pinned(scene: Scene, fit: gpcdl.Fit, lag: Scale) -> list[PinnedCurve]:
    curves = []
    for pin in scene.pins:
        old = pin.frame.fit
        for own in np.flatnonzero(old.used).tolist():
            curve = scene.scaled(old, own, scene.curves(old.templates)[own])
            index, shift = best_match(old.templates[own], fit.templates)
            curves.append(PinnedCurve(pin, index, lag.show(np.arange(len(curve)) + shift), curve))
    return curves


def _past_peak(curve: Floats, n: int) -> int:
    return min(int(np.abs(curve).argmax()) + n * len(curve) // 16, len(curve) - 1)
