"""The yardstick for the page: one Panel slider that moves one Bokeh line, with no work behind it."""

import sys

import panel as pn
import panel_material_ui as pmui
from bokeh.plotting import figure


def page() -> pmui.Page:
    plot, slider = (
        figure(name="gain"),
        pmui.FloatSlider(label="Lengthscale", start=-2, end=3, step=0.1, value=1),
    )
    source = plot.line([0, 1], [0.0, 1.0], name="gain 1").data_source
    slider.param.watch(lambda event: source.data.update(y=[0.0, event.new]), "value")
    return pmui.Page(sidebar=[slider], main=[plot])


if __name__ == "__main__":
    pn.serve(
        page,
        address="127.0.0.1",
        port=int(sys.argv[-1]),
        websocket_origin=f"127.0.0.1:{sys.argv[-1]}",
        show=False,
    )
