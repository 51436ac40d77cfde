"""The raster's upper lane: a row for each trial or channel, as ticks or as a heat map."""

from typing import NamedTuple

import numpy as np
from bokeh.models import LinearColorMapper
from bokeh.plotting import figure

from gpcdl.plots import reduction
from gpcdl.plots.groups import Group, groups_of
from gpcdl.plots.style import BELOW_ZERO, DATA
from gpcdl.plots.units import Floats, Scale

from ..state.scene import Scene
from .lanes import IMAGE_COLUMNS, ROWS, Lanes
from .plot import Layer

# The lane is little more than a hundred pixels tall, so a tick spans at least this share of it.
_SHORTEST_TICK = 1 / 70
# Single spikes are only speckle in a finer heat map.
_RATE_MAP_ROWS = 48
_RATE_MAP_BINS = (40, 240)
_SPIKES_IN_A_CELL = 4
# With more trials the ticks overlap, and many of them hide how the rate differs.
_MOST_CLEAR_ROWS = 150
_MOST_OVERLAPPING = 4000
# Among more colours, some look darker than others at the same rate.
_MOST_TINTS = 8


class TrialOrder(NamedTuple):
    """The `trials` that are shown, from the lowest row up, and the `groups` of `label` that they form."""

    trials: tuple[int, ...]
    label: str | None = None
    groups: tuple[Group, ...] = ()

    @property
    def edges(self) -> Floats:
        """The heights at which the groups meet."""
        return np.cumsum([0.5, *(len(group.trials) for group in self.groups)], dtype=float)

    def rows_of(self, n_trials: int) -> Floats:
        """Each trial's row, or NaN if it is hidden."""
        rows = np.full(n_trials, np.nan)
        rows[list(self.trials)] = np.arange(len(self.trials)) + 1
        return rows


def trial_order(scene: Scene) -> TrialOrder:
    recording = scene.recording
    label = scene.arrangement.label or (scene.fit and scene.fit.settings.group_by)
    if not label or label not in recording.trials:
        return TrialOrder(tuple(range(recording.n_trials)))
    groups = groups_of(recording, label)
    shown = [group for group in groups if group.name not in scene.arrangement.hidden] or groups
    return TrialOrder(tuple(np.concatenate([group.trials for group in shown]).tolist()), label, tuple(shown))


class Rows:
    def __init__(self, plot: figure, lanes: Lanes) -> None:
        self._lanes = lanes
        self._bands = Layer("bottom", "top", "colour")
        self._image = Layer(*IMAGE_COLUMNS)
        self._spikes = Layer("x", "y0", "y1", "group")
        self._colours = LinearColorMapper(palette=[DATA], low=0, high=1)
        plot.hstrip(
            y0="bottom", y1="top", source=self._bands.source, y_range_name=ROWS, name="bands",
            fill_color="colour", fill_alpha=0.13, line_color=None,
        )  # fmt: skip
        lanes.add_heat_map(self._image.source, DATA, BELOW_ZERO, 127, "heat map")
        self._tinted = Layer(*IMAGE_COLUMNS)
        plot.image_rgba(*IMAGE_COLUMNS, source=self._tinted.source, y_range_name=ROWS, name="tinted heat map")
        plot.segment(
            "x", "y0", "x", "y1", source=self._spikes.source, y_range_name=ROWS, name="spikes",
            line_color={"field": "group", "transform": self._colours}, line_width=1.5,
        )  # fmt: skip

    def draw(self, rows: Floats, first_bin: int, time: Scale, are_spikes: bool, order: TrialOrder) -> None:
        """`order` has groups only if the rows are trials."""
        colours, edges = [group.colour for group in order.groups], order.edges
        self._bands.show(bottom=edges[:-1], top=edges[1:], colour=colours)
        self._lanes.name_bands([group.name for group in order.groups], edges)
        most_ticks = _MOST_OVERLAPPING if len(rows) > _MOST_CLEAR_ROWS else reduction.MOST_TICKS
        layers = [self._spikes, self._image, self._tinted]
        if are_spikes and reduction.suits_ticks(rows, most_ticks):
            self._draw_ticks(rows, first_bin, time, order)
            layers.remove(self._spikes)
        elif len(rows):
            left, width = float(time.show(first_bin - 0.5)), rows.shape[1] * time.factor
            if are_spikes and order.groups:
                images, bounds, layer = _tinted_rates(rows, order), edges, self._tinted
            else:
                shades = reduction.shades(_rates(rows, rows) if are_spikes else rows, centred=not are_spikes)
                images, layer = [np.rint(127 * shades).astype(np.int8)], self._image
                bounds = np.array([0.5, len(rows) + 0.5])
            count = len(images)
            layer.show(image=images, x=[left] * count, y=bounds[:-1], dw=[width] * count, dh=np.diff(bounds))
            layers.remove(layer)
        for layer in layers:
            layer.clear()

    def _draw_ticks(self, rows: Floats, first_bin: int, time: Scale, order: TrialOrder) -> None:
        row, bins = np.nonzero(rows > 0)
        y = row.astype(np.float32) + 1
        half = max(1, _SHORTEST_TICK * len(rows)) / 2
        palette = [group.colour for group in order.groups] or [DATA]
        self._colours.update(palette=palette, low=-0.5, high=len(palette) - 0.5)
        group = np.searchsorted(order.edges[1:-1], y).astype(np.int16)
        self._spikes.show(x=time.show(bins + first_bin), y0=y - half, y1=y + half, group=group)


def _rates(rows: Floats, whole: Floats) -> Floats:
    """Counts averaged over neighbouring trials and bins. `rows` may be a part of the `whole` raster."""
    if len(whole) <= _RATE_MAP_ROWS:
        return rows
    n_bins = int(np.clip(np.nansum(whole) / (_RATE_MAP_ROWS * _SPIKES_IN_A_CELL), *_RATE_MAP_BINS))
    wide = reduction.block_means(rows, reduction.block_size(rows.shape[1], n_bins))
    # Equal parts, so that a last part of one trial is no noisier than the rest.
    parts = np.array_split(wide, max(1, len(rows) * _RATE_MAP_ROWS // len(whole)))
    return np.stack([reduction.trial_average(part) for part in parts])


def _tinted_rates(rows: Floats, order: TrialOrder) -> list[np.ndarray]:
    """An image for each group in its own colour, all on one scale."""
    parts = [_rates(part, rows) for part in np.split(rows, order.edges[1:-1].astype(int))]
    shades = reduction.shades(np.vstack(parts), centred=False)
    images = []
    for group, own in zip(
        order.groups, np.split(shades, np.cumsum([len(p) for p in parts])[:-1]), strict=True
    ):
        tint = group.colour if len(order.groups) <= _MOST_TINTS else DATA
        colour = int.from_bytes(bytes.fromhex(tint[1:]), "little")
        images.append((np.rint(255 * own).astype(np.uint32) << 24) | np.uint32(colour))
    return images
