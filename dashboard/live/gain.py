"""The Wiener gain: the share of each frequency that the prior lets through."""

import numpy as np

from gpcdl.plots.results import Spectrum
from gpcdl.plots.units import Floats

from .plot import follow, template_keys
from .spectral import SpectralPlot


class GainPlot(SpectralPlot):
    name = "gain"
    title = "Wiener gain"
    help = (
        "The share of each frequency of the unsmoothed template that is kept: PSD / (PSD + noise). It opens "
        "with a shorter lengthscale, a larger variance or more data. Under an envelope this is the gain "
        "where it is open; towards its ends less is kept."
    )
    y_label = "Gain"

    def __init__(self) -> None:
        super().__init__("linear")

    def _frame(self, spectrum: Spectrum, reset: bool) -> None:
        follow(self.figure.y_range, -0.04, 1.1, reset=reset)
        self.keys = template_keys(len(spectrum.gain), "share kept")

    def _label_place(self, curve: Floats, n: int) -> int:
        if curve.min() > 0.7 * curve.max():
            return len(curve) // (2 + n)
        return max(int(np.abs(curve - (0.7 - 0.15 * n) * curve.max()).argmin()), 1)
