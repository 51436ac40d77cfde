"""Two lanes in one figure: rows (trials or channels) above, and a curve below, on one time axis."""

from typing import Any

from bokeh.models import BasicTicker, LinearAxis, LinearColorMapper, Range1d

from gpcdl.plots.style import diverging

from .plot import follow

ROWS = "rows"
IMAGE_COLUMNS = ("image", "x", "y", "dw", "dh")


class Lanes:
    """Glyphs drawn with `y_range_name=ROWS` go in the upper lane, whose rows count from 1."""

    def __init__(self, figure: Any, gap: float) -> None:
        self._figure, self._gap = figure, gap
        self._rows = Range1d(start=0, end=1)
        self._axis = LinearAxis(
            y_range_name=ROWS,
            ticker=BasicTicker(min_interval=1, desired_num_ticks=3, num_minor_ticks=0),
            axis_label_text_font_style="normal",
            visible=False,
        )
        figure.extra_y_ranges = {ROWS: self._rows}
        figure.add_layout(self._axis, "right")
        self._curve_share = 1.0
        self.gap_row = 0.0

    def arrange(self, n_rows: int, share: float, label: str) -> None:
        """Give `share` of the height to `n_rows` rows. `gap_row` is then midway between the lanes."""
        height = n_rows / share if n_rows else 1.0
        top = n_rows + 0.5
        self._rows.update(start=top - height, end=top)
        self._axis.update(visible=n_rows > 1, bounds=(0.5, top + 0.01), axis_label=label)
        self._figure.left[0].axis_label_align = "start" if n_rows > 1 else "center"
        self._curve_share = 1 - (share if n_rows else 0) - self._gap
        self.gap_row = 0.5 - height * self._gap / 2

    def fit_curve(self, low: float, high: float, *, reset: bool = False) -> None:
        follow(self._figure.y_range, low, low + (high - low) / self._curve_share, reset=reset)
        self._figure.left[0].bounds = (low, high) if self._axis.visible else "auto"

    def add_heat_map(self, source: Any, colour: str, below: str, extent: float, name: str) -> Any:
        """Values from −extent to extent, transparent at zero."""
        palette = diverging(colour, below)
        mapper = LinearColorMapper(palette=palette, low=-extent, high=extent, nan_color="#00000000")
        return self._figure.image(
            *IMAGE_COLUMNS, source=source, color_mapper=mapper, y_range_name=ROWS, name=name
        )
