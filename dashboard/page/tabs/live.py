"""The first screen: the data, the templates, the PSD and the gain."""

from typing import Any

from ...live.gain import GainPlot
from ...live.psd import PsdPlot
from ...live.raster import RasterPlot
from ...live.templates import TemplatesPlot
from ...state.session import State
from .layout import Tab, stack


class LiveTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._raster, self._templates, self._spectra = RasterPlot(), TemplatesPlot(), (PsdPlot(), GainPlot())
        below = self.row(self._templates, *self._spectra, height=1.15, widths=(1.25, 1, 0.9))
        self.view = stack(self.row(self._raster), below)
        follow_zoom(self, self._raster)

    def draw(self) -> None:
        if (scene := self.state.scene) is not None:
            for plot in (*self._spectra, self._templates):
                plot.draw(scene)
            if self.state.frame is None or not self.state.frame.glimpse or not self._raster.keys:
                self._raster.draw(scene)


def follow_zoom(tab: Tab, plot: RasterPlot) -> None:
    """Long traces are sent in more detail once a zoom or a pan has ended."""

    def redraw(event: Any) -> None:
        tab.state.redraw()

    plot.figure.on_event("rangesupdate", redraw)
