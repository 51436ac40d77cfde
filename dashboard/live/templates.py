"""The templates with their 95% bands, over the unsmoothed estimate and any ground truth."""

from typing import Any

import numpy as np

import gpcdl
from gpcdl.plots.style import DATA, template_colour
from gpcdl.plots.units import Floats, Scale, lag_scale

from ..state.scene import Scene
from .lanes import IMAGE_COLUMNS, Lanes
from .pins import PinnedCurves
from .plot import Changes, Layer, Layers, Plot, SteadyLimits, follow, template_keys
from .text import Key

_Z_95 = 1.959964


class TemplatesPlot(Plot):
    name = "templates"
    title = "Templates"
    help = (
        "The repeating shapes, at unit norm, with 95% bands. The faint line is what the same events give "
        "with no prior. With many channels, the heat map sorts them by peak time above one channel's curve."
    )

    def __init__(self) -> None:
        super().__init__()
        self._changed, self._limits = Changes(), SteadyLimits()
        self._lanes = Lanes(self.figure, gap=0.02)
        self._truth = Layer("xs", "ys")
        self.figure.multi_line(
            "xs", "ys", source=self._truth.source, name="truth",
            line_color=DATA, line_width=2.5, line_dash="dotted",
        )  # fmt: skip
        self._pins = PinnedCurves(self.figure)
        self._hover = self.add_hover({"lag": "@x", "value": "@y", "95% band": "@lower to @upper"})
        self._curves = Layers(("x", "y", "lower", "upper", "unsmoothed"), self._add_template)
        self._heat_maps = Layers(IMAGE_COLUMNS, self._add_heat_map, ready=0)

    def _add_template(self, source: Any, index: int) -> None:
        figure, colour, number = self.figure, template_colour(index), index + 1
        figure.line("x", "unsmoothed", source=source, name=f"unsmoothed {number}", color=colour, alpha=0.35)
        figure.varea("x", "lower", "upper", source=source, name=f"band {number}", color=colour, alpha=0.22)
        line = figure.line("x", "y", source=source, name=f"template {number}", color=colour, line_width=3)
        self._hover.renderers.append(line)

    def _add_heat_map(self, source: Any, index: int) -> None:
        self._lanes.add_heat_map(source, template_colour(index), DATA, 1, f"heat map {index + 1}")

    def draw(self, scene: Scene) -> None:
        fit = scene.fit
        if not self._changed("scene", fit, scene.pins, scene.channel):
            return
        if fit is None:
            self._curves.show([])
            self._heat_maps.show([])
            self._truth.clear()
            self._pins.show([], _past_peak)
            return
        length = fit.templates.shape[-1]
        lag = lag_scale(scene.recording, length)
        x = lag.show(np.arange(length))
        curves, spread = scene.curves(fit.templates), _Z_95 * scene.curves(fit.template_sd)
        unsmoothed = scene.curves(fit.unsmoothed)
        self._curves.show(
            {"x": x, "y": y, "lower": y - half, "upper": y + half, "unsmoothed": raw}
            for y, half, raw in zip(curves, spread, unsmoothed, strict=True)
        )
        pinned = [scene.curves(pin.frame.fit.templates) for pin in scene.pins]
        self._pins.show(
            ((pin, lag.show(np.arange(ys.shape[1])), ys) for pin, ys in zip(scene.pins, pinned, strict=True)),
            _past_peak,
        )
        truth = self._draw_truth(scene, fit, lag)
        self._draw_heat_maps(fit, lag)

        reset = self._changed("grid", scene.recording.name, length, lag)
        follow(self.figure.x_range, x[0], x[-1], reset=reset)
        # A band that says "unknown", as an unused template's does, must not flatten the curves.
        band = np.minimum(spread, 0.3 * np.abs(curves).max())
        extent = self._limits.around(curves - band, curves + band, [0], truth, *pinned, reset=reset)
        self._lanes.fit_curve(*extent, reset=reset)
        self.label_axes(f"Lag ({lag.unit})", "Value" if fit.templates.ndim == 3 else "Value (unit norm)")
        self.keys = [
            *template_keys(len(curves), "fit ± 95%", fit.used),
            Key("unsmoothed", template_colour(0) if len(curves) == 1 else DATA, "faint"),
            *[Key("truth", DATA, "dotted")] * bool(truth.size),
        ]

    def _draw_truth(self, scene: Scene, fit: gpcdl.Fit, lag: Scale) -> Floats:
        if scene.truth is None:
            self._truth.clear()
            return np.empty(0)
        lags = np.arange(scene.truth.shape[-1])
        curves = scene.curves(scene.truth)
        self._truth.show(
            xs=[lag.show(lags + best_shift(shape, fit.templates)) for shape in scene.truth], ys=list(curves)
        )
        return curves

    def _draw_heat_maps(self, fit: gpcdl.Fit, lag: Scale) -> None:
        maps = list(fit.templates) if fit.templates.ndim == 3 else []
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


def by_peak_time(template: Floats) -> list[int]:
    """A (channels, K) template's channels, earliest peak first. Those that take no part come last."""
    size = np.abs(template)
    is_silent = size.max(axis=1) < 0.15 * size.max()
    return [int(row) for row in np.lexsort((np.where(is_silent, 0, size.argmax(axis=1)), is_silent))]


def best_shift(shape: Floats, templates: Floats) -> int:
    """How far to move a true `shape` to meet the template most like it, which is found only up to a shift."""
    size = shape.shape[-1] + templates.shape[-1]
    products = np.fft.rfft(templates, size) * np.fft.rfft(shape, size).conj()
    overlap = np.fft.irfft(products.reshape(len(templates), -1, products.shape[-1]).sum(axis=1), size)
    shift = int(overlap.max(axis=0).argmax())
    return shift if shift < templates.shape[-1] else shift - size


def _past_peak(curve: Floats, n: int) -> int:
    return min(int(np.abs(curve).argmax()) + n * len(curve) // 16, len(curve) - 1)
