"""What the PSD and gain plots share: a curve for each template against log frequency."""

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

    def draw(self, scene: Scene) -> None:
        spectrum = scene.spectrum
        if not self._changed("scene", spectrum, scene.pins):
            return
        hertz = frequency_scale(scene.recording)
        if spectrum is None:
            self._curves.show([])
        else:
            x, columns = hertz.show(spectrum.frequency), {"y": self.name} | {n: n for n in self.behind}
            self._curves.show(
                {"x": x} | {column: getattr(spectrum, field)[index] for column, field in columns.items()}
                for index in range(len(spectrum.psd))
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
