"""One plot a file. These use Bokeh alone, so the page and the report share them."""

from typing import Any


def main_plots() -> dict[str, Any]:
    """New copies of the first screen's four plots, by name."""
    from .gain import GainPlot
    from .psd import PsdPlot
    from .raster import RasterPlot
    from .templates import TemplatesPlot

    return {plot.name: plot for plot in (RasterPlot(), TemplatesPlot(), PsdPlot(), GainPlot())}
