"""The kernel's power spectral density, over the unsmoothed template's spectrum and the noise level."""

import math

from bokeh.models import ColumnDataSource

from gpcdl.plots.reduction import power_decades
from gpcdl.plots.results import Spectrum
from gpcdl.plots.style import DATA, FAINT_LINE, template_colour, tint
from gpcdl.plots.units import Floats

from .plot import follow, template_keys
from .spectral import SpectralPlot
from .text import Key


class PsdPlot(SpectralPlot):
    name = "psd"
    title = "Kernel PSD"
    help = (
        "How much power the prior expects at each frequency. Where it falls below the noise level 1/α², "
        "that frequency is smoothed away. A good prior follows the unsmoothed spectrum down to the noise."
    )
    y_label = "Power"
    behind = ("unsmoothed", "noise")

    def __init__(self) -> None:
        super().__init__("log")
        self._decades = (0, 0)

    def _add_template(self, source: ColumnDataSource, index: int) -> None:
        pale, number = tint(template_colour(index)), index + 1
        line = self.figure.line
        line("x", "unsmoothed", source=source, name=f"unsmoothed {number}", color=pale, alpha=FAINT_LINE)
        line(
            "x", "noise", source=source, name=f"noise {number}", color=DATA, line_width=2, line_dash="dashed"
        )
        super()._add_template(source, index)

    def _frame(self, spectrum: Spectrum, reset: bool) -> None:
        low, high = power_decades(spectrum.noise)
        if reset or abs(self._decades[0] - low) > 1.2 or abs(self._decades[1] - high) > 1.2:
            self._decades = math.floor(low), math.ceil(high)
        follow(self.figure.y_range, 10.0 ** self._decades[0], 10.0 ** self._decades[1], reset=reset)
        n_templates = len(spectrum.psd)
        self.keys = [
            *template_keys(n_templates, "prior"),
            Key("unsmoothed", tint(template_colour(0) if n_templates == 1 else DATA), "faint"),
            Key("noise", DATA, "dashed"),
        ]

    def _label_place(self, curve: Floats, n: int) -> int:
        return min(1 + n + n * n // 2, len(curve) - 1)
