"""Finding one's way in a raster: zooming, clicking a row, and the overview strip under a long trace."""

from collections.abc import Callable

import panel as pn
from bokeh.events import Event, PanEnd, PointEvent, RangesUpdate

from gpcdl.plots.units import holds_counts

from ..live.overview import HEIGHT, OverviewStrip, is_long
from ..live.plot import on_click
from ..live.raster import RasterPlot
from ..state.scene import Scene
from ..state.session import State

_FIRST_ZOOM = 20


class Navigator:
    """`on_tap` gets the time and height of a click in the raster, in place of picking a row."""

    def __init__(
        self, state: State, raster: RasterPlot, on_tap: Callable[[float, float], None] | None = None
    ) -> None:
        self._state, self._raster, self._on_tap = state, raster, on_tap
        self._strip: OverviewStrip | None = None
        self.view = pn.pane.Bokeh(
            sizing_mode="stretch_width", height=HEIGHT, margin=0, visible=False, styles={"flex": "none"}
        )
        raster.figure.on_event(RangesUpdate, self._moved)
        on_click(raster.figure, self._tapped)

    def draw(self, scene: Scene) -> None:
        """Draw the raster too."""
        self._raster.draw(scene)
        self.view.visible = is_long(scene)
        if not is_long(scene):
            return
        if self._strip is None:
            self._strip = OverviewStrip(self._raster.figure.x_range, f"{self._raster.name} overview")
            self._strip.figure.on_event(PanEnd, self._moved)
            on_click(self._strip.figure, self._jump)
            self.view.object = self._strip.figure
        self._strip.draw(scene, self._raster.sight.trial, holds_counts(scene.recording, scene.fit))

    def _moved(self, event: Event) -> None:
        """Long traces are sent in more detail once a zoom or a pan has ended."""
        self._state.redraw()

    def _tapped(self, event: Event) -> None:
        if not isinstance(event, PointEvent) or event.x is None or event.y is None:
            return
        if self._on_tap is None:
            self._state.param.update(**self._raster.picked_at(event.y))
        else:
            self._on_tap(event.x, event.y)

    def _jump(self, event: Event) -> None:
        """Centre the raster on a click in the strip. From the whole trace, zoom in as well."""
        if isinstance(event, PointEvent) and event.x is not None:
            view = self._raster.figure.x_range
            width, whole = view.end - view.start, view.reset_end - view.reset_start
            half = (whole / _FIRST_ZOOM if width > 0.9 * whole else width) / 2
            view.update(start=event.x - half, end=event.x + half)
            self._state.redraw()
