"""Two lanes in one figure: rows (trials or channels) above, and a curve below, on one time axis."""

from collections.abc import Sequence

from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    FixedTicker,
    LinearAxis,
    LinearColorMapper,
    NoOverlap,
    PlainText,
    Range1d,
)
from bokeh.plotting import figure

from gpcdl.plots.style import diverging
from gpcdl.plots.units import Floats

from .plot import follow

ROWS = "rows"
IMAGE_COLUMNS = ("image", "x", "y", "dw", "dh")
_LONGEST_NAME = 12


class Lanes:
    """Glyphs drawn with `y_range_name=ROWS` go in the upper lane, whose rows count from 1.

    On that range, `gap_row` is midway between the lanes, and `bottom_row` is the foot of the figure.
    """

    def __init__(self, plot: figure, gap: float) -> None:
        self._figure, self._gap = plot, gap
        self._curve_range, self._curve_axis = plot.y_range, plot.yaxis[0]
        self._rows = Range1d(start=0, end=1)
        self._counting = BasicTicker(min_interval=1, desired_num_ticks=3, num_minor_ticks=0)
        self._axis = LinearAxis(
            y_range_name=ROWS,
            ticker=self._counting,
            axis_label_text_font_style="normal",
            major_label_policy=NoOverlap(min_distance=5),
            visible=False,
        )
        plot.extra_y_ranges = {ROWS: self._rows}
        plot.add_layout(self._axis, "right")
        self._curve_share = 1.0
        self._names: list[tuple[float, str]] = []
        self._extent = self._heights = (0.0, 1.0)
        self.gap_row = self.under_gap_row = self.bottom_row = 0.0

    def arrange(self, n_rows: int, share: float, label: str) -> None:
        """Give `share` of the height to `n_rows` rows."""
        height = n_rows / share if n_rows else 1.0
        top = n_rows + 0.5
        # With no rows above them, the marks in the gap must clear the figure's edge.
        gap = self._gap * (1 if n_rows else 1.75)
        self._heights = (top - height, top)
        follow(self._rows, *self._heights, reset=True)
        self._axis.update(visible=n_rows > 1, bounds=(0.5, top + 0.01), axis_label=_shortened(label, 18))
        self._curve_axis.axis_label_align = "start" if n_rows > 1 else "center"
        self._curve_share = 1 - (share if n_rows else 0) - gap
        self.bottom_row = top - height
        self.gap_row = 0.5 - height * gap / 2
        self.under_gap_row = 0.5 - height * gap * 1.3

    def name_bands(self, names: Sequence[str], edges: Floats) -> None:
        """Name the bands of rows between `edges`. With no names, the rows are counted."""
        placed = list(zip(((edges[:-1] + edges[1:]) / 2).tolist(), names, strict=True))
        if placed != self._names:
            self._names = placed
            self._axis.update(
                ticker=FixedTicker(ticks=[at for at, _ in placed]) if placed else self._counting,
                major_label_overrides={
                    at: PlainText(text=_shortened(name, _LONGEST_NAME)) for at, name in placed
                },
            )

    def fit_curve(self, low: float, high: float, *, reset: bool = False) -> None:
        self._extent = (low, low + (high - low) / self._curve_share)
        assert isinstance(self._curve_range, Range1d)
        follow(self._curve_range, *self._extent, reset=reset)
        self._curve_axis.bounds = (low, high) if self._axis.visible else "auto"

    def row_at(self, value: float) -> float:
        """The row at the height that has this `value` in the curve's units, as the mouse's events give it."""
        (low, high), (bottom, top) = self._extent, self._heights
        return bottom + (top - bottom) * (value - low) / (high - low)

    def add_heat_map(
        self, source: ColumnDataSource, colour: str, below: str, extent: float, name: str
    ) -> None:
        """Values from −extent to extent, transparent at zero."""
        palette = diverging(colour, below)
        mapper = LinearColorMapper(palette=palette, low=-extent, high=extent, nan_color="#00000000")
        image = self._figure.image(*IMAGE_COLUMNS, source=source, y_range_name=ROWS, name=name)
        image.glyph.color_mapper = mapper


def _shortened(name: str, most: int) -> str:
    """Bokeh would also read a dollar sign or a backslash as TeX."""
    short = name if len(name) <= most else f"…{name[1 - most :]}"
    return short.replace("$", "$\u200b").replace("\\", "\\\u200b")
