"""A sweep's grid in the sliders' units: as an axis, and in words."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import gpcdl
from gpcdl.plots.sweeps import Steps
from gpcdl.plots.units import Scale, lag_scale, number

from ...state import sweep
from ...state.wording import label_of


@dataclass(frozen=True)
class Grid:
    name: str
    values: tuple[float, ...]
    scale: Scale

    @staticmethod
    def of(name: str, fit: gpcdl.Fit) -> "Grid":
        values = sweep.grid_for(name, fit)
        if name == "lengthscale":
            return Grid(name, values, lag_scale(fit.recording, sweep.present_value(name, fit)))
        return Grid(name, values, Scale(1, "events" * (name == "sparsity")))

    def label(self, value: float) -> str:
        return number(value * self.scale.factor)

    def words(self, value: float) -> str:
        return f"{self.label(value)} {self.scale.unit}".strip()

    def span(self, chosen: NDArray[np.bool_]) -> str:
        """Such as "10 to 50 ms"."""
        first, last = (self.values[place] for place in np.flatnonzero(chosen)[[0, -1]])
        return self.words(last) if first == last else f"{self.label(first)} to {self.words(last)}"

    def steps(self, fit: gpcdl.Fit) -> Steps:
        # Infinity stands one doubling past the last finite value.
        most = 2 * max(filter(math.isfinite, self.values))
        logs = np.log(np.clip([sweep.present_value(self.name, fit), *self.values], 1e-300, most))
        title = label_of(self.name) + f" ({self.scale.unit})" * bool(self.scale.unit)
        place = np.interp(logs[0], logs[1:], np.arange(len(self.values)))
        return Steps(title, [self.label(value) for value in self.values], float(place))

    def at(self, place: float) -> float:
        return self.values[min(max(round(place), 0), len(self.values) - 1)]
