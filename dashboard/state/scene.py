"""All that the plots draw at one moment."""

from dataclasses import dataclass
from typing import Any

import gpcdl
from gpcdl.plots.units import Floats


@dataclass(frozen=True, eq=False)
class Frame:
    """One iteration of a fit, `seconds` after it began. `final` marks the last.

    A `glimpse` comes so soon that only its templates are worth drawing.
    """

    fit: gpcdl.Fit
    spectrum: Any
    seconds: float = 0.0
    final: bool = True
    glimpse: bool = False


@dataclass(frozen=True, eq=False)
class Pin:
    """A finished fit kept for comparison, under a one-letter label."""

    label: str
    frame: Frame
    score: Any = None


@dataclass(frozen=True, eq=False)
class Scene:
    """`spectrum` runs ahead of `fit` while a slider is dragged. `truth` is a simulation's templates.

    `trial` and `channel` say which to draw as a curve when there are several.
    """

    recording: gpcdl.Recording
    fit: gpcdl.Fit | None = None
    spectrum: Any = None
    truth: Floats | None = None
    pins: tuple[Pin, ...] = ()
    trial: int = 0
    channel: int = 0

    @staticmethod
    def of(fit: gpcdl.Fit, truth: Floats | None = None) -> "Scene":
        return Scene(fit.recording, fit, fit.spectrum(), truth, channel=liveliest_channel(fit))

    def curves(self, templates: Floats) -> Floats:
        """(C, K): `templates` themselves, or the chosen channel of multichannel ones."""
        return templates[:, self.channel] if templates.ndim == 3 else templates


def liveliest_channel(fit: gpcdl.Fit) -> int:
    templates = fit.templates
    return int((templates**2).sum(axis=(0, 2)).argmax()) if templates.ndim == 3 else 0
