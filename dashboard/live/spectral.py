"""What the PSD and gain plots share: a curve for each template against log frequency."""

import numpy as np
from bokeh.models import ColumnDataSource

from gpcdl.plots.results import Spectrum
from gpcdl.plots.style import template_colour
from gpcdl.plots.units import Floats, frequency_scale

from ..state.scene import Scene
from .pins import PinnedCurve, PinnedCurves
from .plot import AxisType, Changes, Layers, Plot, follow


class SpectralPlot(Plot):
    """`name` is also the field of the spectrum that it draws. `behind` are those it draws faintly."""

    y_label: str
    behind: tuple[str, ...] = ()

    def __init__(self, y_axis: AxisType) -> None:
        super().__init__("log", y_axis)
        self._changed = Changes()
        self._pins = PinnedCurves(self.figure)
        self._hover = self.add_hover({"frequency": "@x", self.y_label: "@y"}, mode="vline")
        self._curves = Layers(("x", "y", *self.behind), self._add_template)

    def _add_template(self, source: ColumnDataSource, index: int) -> None:
        line = self.figure.line(
            "x",
            "y",
            source=source,
            name=f"{self.name} {index + 1}",
            color=template_colour(index),
            line_width=3,
        )
        self._hover.update(renderers=[*self._hover.renderers, line])

    def _frame(self, spectrum: Spectrum, reset: bool) -> None:
        """Set the vertical range and the legend."""
        raise NotImplementedError

    def _label_place(self, curve: Floats, n: int) -> int:
        raise NotImplementedError

    def _columns(self, spectrum: Spectrum, index: int, is_used: bool) -> dict[str, Floats]:
        """A template with no events has a prior, but neither an estimate nor a noise level."""
        blank = np.full(len(spectrum.frequency), np.nan)
        behind = {name: getattr(spectrum, name)[index] if is_used else blank for name in self.behind}
        return {"y": getattr(spectrum, self.name)[index]} | behind

    def draw(self, scene: Scene) -> None:
        spectrum, fit = scene.spectrum, scene.fit
        if not self._changed("scene", spectrum, scene.pins):
            return
        hertz = frequency_scale(scene.recording)
        if spectrum is None or fit is None:
            self._curves.show([])
        else:
            x = hertz.show(spectrum.frequency)
            self._curves.show(
                {"x": x} | self._columns(spectrum, index, is_used) for index, is_used in enumerate(fit.used)
            )
            reset = self._changed("grid", scene.recording.name, hertz)
            follow(self.figure.x_range, x[x > 0][0], x[-1], reset=reset)
            self._frame(spectrum, reset)
            self.label_axes(f"Frequency ({hertz.unit})", self.y_label)
        if self._changed("pins", scene.pins):
            pinned = [
                PinnedCurve(pin, index, hertz.show(pin.frame.spectrum.frequency), curve)
                for pin in scene.pins
                for index, curve in enumerate(getattr(pin.frame.spectrum, self.name))
            ]
            self._pins.show(pinned, self._label_place)
