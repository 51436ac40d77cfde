"""All that the plots draw at one moment."""

from dataclasses import dataclass

import gpcdl
from gpcdl.plots.alignment import liveliest_channel, on_channel
from gpcdl.plots.results import Score, Spectrum
from gpcdl.plots.sizes import on_data_scale
from gpcdl.plots.units import Floats

from .arrangement import AS_RECORDED, Arrangement


@dataclass(frozen=True, eq=False)
class Frame:
    """One iteration of a fit, `seconds` after it began. `final` marks the last."""

    fit: gpcdl.Fit
    spectrum: Spectrum
    seconds: float = 0.0
    final: bool = True


@dataclass(frozen=True, eq=False)
class Pin:
    """A finished fit kept for comparison, under a one-letter label."""

    label: str
    frame: Frame
    score: Score | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """`truth` is a simulation's templates, and `spike_times` what an electrode recorded, in seconds.

    `trial` and `channel` say which to draw as a curve when there are several. `in_units` asks for templates
    in the data's units, not at unit norm.
    """

    recording: gpcdl.Recording
    fit: gpcdl.Fit | None = None
    spectrum: Spectrum | None = None
    truth: Floats | None = None
    pins: tuple[Pin, ...] = ()
    trial: int = 0
    channel: int = 0
    spike_times: Floats | None = None
    arrangement: Arrangement = AS_RECORDED
    in_units: bool = False

    @staticmethod
    def of(fit: gpcdl.Fit, truth: Floats | None = None) -> "Scene":
        return Scene(fit.recording, fit, fit.spectrum(), truth, channel=liveliest_channel(fit.templates))

    def curves(self, templates: Floats) -> Floats:
        """(C, K): `templates` themselves, or the chosen channel of multichannel ones."""
        return on_channel(templates, self.channel)

    def scaled(self, fit: gpcdl.Fit, template: int, curve: Floats) -> Floats:
        """`curve`, which stands for that template of `fit`, on the axis of the templates."""
        return on_data_scale(fit, template, self.channel, curve) if self.in_units else curve
