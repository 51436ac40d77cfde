"""The first screen: the data, the templates, the PSD and the gain."""

from ...live.gain import GainPlot
from ...live.preview import Preview
from ...live.psd import PsdPlot
from ...live.raster import RasterPlot
from ...live.templates import TemplatesPlot
from ...state.session import State
from .layout import Tab, stack


class LiveTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._raster = RasterPlot()
        self._plots = TemplatesPlot(), PsdPlot(), GainPlot()
        self.preview = Preview(*self._plots)
        below = self.row(*self._plots, height=1.15, widths=(1.25, 1, 0.9))
        self.view = stack(self.row(self._raster), below)
        follow_zoom(self, self._raster)

    def draw(self) -> None:
        self.draw_prior()
        if (scene := self.state.scene) is not None:
            self._raster.draw(scene)

    def draw_prior(self) -> None:
        """These are kept up even out of view, since the browser compares the sliders with them."""
        if (scene := self.state.scene) is not None:
            for plot in self._plots:
                plot.draw(scene)
            self.preview.draw(scene)


def follow_zoom(tab: Tab, plot: RasterPlot) -> None:
    """Long traces are sent in more detail once a zoom or a pan has ended."""

    def redraw(event: object) -> None:
        tab.state.redraw()

    plot.figure.on_event("rangesupdate", redraw)
