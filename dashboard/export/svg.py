"""The four figures as SVG for papers."""

from functools import partial

from gpcdl.plots import svg
from gpcdl.plots.figures import FIGURES, View

from ..state.scene import Scene


def svg_of(name: str, scene: Scene) -> bytes:
    assert scene.fit is not None
    view = View(scene.fit, scene.truth, scene.channel, scene.trial, in_units=scene.in_units)
    return svg.svg_of(partial(FIGURES[name], view), (8, 2.8) if name == "raster" else (4.6, 2.8))
