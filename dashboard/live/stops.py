"""Where the prior's three sliders can stop, on the page and in the report alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import gpcdl
from gpcdl.plots.columns import settings_of
from gpcdl.plots.units import Scale, lag_scale, number

_NUS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.5, 5.0, 10.0, math.inf)
_DECADE_STEP = 0.1


@dataclass(frozen=True)
class Stops:
    """The slider's place runs from `start` in steps of `step`, through the `values` of the setting `name`."""

    name: str
    label: str
    start: float
    step: float
    values: tuple[float, ...]

    @property
    def end(self) -> float:
        return self.place_at(len(self.values) - 1)

    def place_at(self, index: int) -> float:
        return round(self.start + index * self.step, 6)

    def value_at(self, place: float) -> float:
        return self.values[min(max(round((place - self.start) / self.step), 0), len(self.values) - 1)]

    def nearest(self, value: float) -> int:
        """The index of the stop that stands for `value`."""
        # Infinity is a stop, and is put one doubling past the last finite one.
        most = 2 * max(filter(math.isfinite, self.values))
        return int(np.abs(np.log(np.minimum(self.values, most) / min(value, most))).argmin())

    def reading(self, values: Sequence[float], recording: gpcdl.Recording, digits: int = 3) -> str:
        """The first two templates' values, such as "16, 25 ms"."""
        distinct = list(dict.fromkeys(values))
        if not distinct:
            return "–"
        is_time = self.name == "lengthscale"
        factor, unit, _ = lag_scale(recording, max(distinct)) if is_time else Scale(1, "")
        numbers = ", ".join(number(value * factor, digits) for value in distinct[:2])
        return f"{numbers}{'…' * (len(distinct) > 2)} {unit}".strip()

    def applies_to(self, settings: gpcdl.Settings) -> bool:
        return self.name == "variance" or settings.kernel == "matern"

    def fitted(self, fit: gpcdl.Fit) -> list[float]:
        """The fit's value for each template, or none if its prior has no use for this slider."""
        if not self.applies_to(settings_of(fit)):
            return []
        each = (
            np.full(len(fit.templates), settings_of(fit).nu) if self.name == "nu" else getattr(fit, self.name)
        )
        return [float(value) for value in each]


def _by_decades(name: str) -> Stops:
    low, high = np.log10(gpcdl.Settings.param[name].softbounds)
    places = np.arange(low, high + _DECADE_STEP / 2, _DECADE_STEP)
    values = tuple(float(f"{10**place:.2g}") for place in places)
    return Stops(name, name.capitalize(), float(low), _DECADE_STEP, values)


LENGTHSCALE = _by_decades("lengthscale")
VARIANCE = _by_decades("variance")
NU = Stops("nu", "Kernel ν", 0, 1, _NUS)
PRIOR_STOPS = (LENGTHSCALE, VARIANCE, NU)
