"""The first screen: the data, the templates, the PSD and the gain."""

from ...live.gain import GainPlot
from ...live.preview import Preview
from ...live.psd import PsdPlot
from ...live.raster import RasterPlot
from ...live.templates import TemplatesPlot
from ...state.session import State
from ..navigator import Navigator
from .layout import Tab, stack


class LiveTab(Tab):
    # On a tablet all four plots stay in view, even under the tour's words.
    least_height = 200

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._raster = RasterPlot()
        self._navigator = Navigator(state, self._raster)
        self._plots = TemplatesPlot(has_switch=True), PsdPlot(), GainPlot()
        self._preview = Preview(*self._plots)
        below = self.row(*self._plots, height=1.15, widths=(1.25, 1, 0.9), on_action=self._switch_units)
        above = self.row(self._raster, under_first=self._navigator.view)
        self.view = stack(above, below)

    def _switch_units(self, _: str) -> None:
        self.state.in_units = not self.state.in_units

    def draw(self) -> None:
        self.draw_prior()
        if (scene := self.state.scene) is not None:
            self._navigator.draw(scene)

    def draw_prior(self) -> None:
        """These are kept up even out of view, since the browser compares the sliders with them."""
        if (scene := self.state.scene) is not None:
            for plot in self._plots:
                plot.draw(scene)
            self._preview.draw(scene)
