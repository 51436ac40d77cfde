"""The result of a fit."""

import os
import threading
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, BinaryIO, Unpack

from .core.arrays import Floats
from .core.data import Data, as_recording
from .core.setting_values import PriorValues, SettingValues
from .core.threads import solving
from .evaluate import measurements, scores, summaries, wiener
from .solution import Solution
from .solver.encoding import encode
from .storage.saved import save

if TYPE_CHECKING:
    import holoviews as hv
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Solution):
    """An immutable fit of C templates of K bins. It comes from `fit`, `steps`, `load` or `encode`.

    `templates` is (C, K), or (C, channels, K), at unit norm. `lengthscale`, `variance`, `min_gap` and `used`
    have one value for each template. `dispersion` is a number, or one for each channel. It, `likelihood`,
    `shared_codes` and `noise` are what the settings of those names resolved to.
    """

    @staticmethod
    def _of(solution: Solution) -> "Fit":
        return Fit(**{item.name: getattr(solution, item.name) for item in fields(Solution)})

    def measure(self) -> "pd.DataFrame":
        """A row for each of `events`: its own times, size and kinetics, in the data's units.

        The columns are `trial`, `template`, `onset_time`, `peak_time`, `peak` (signed, above the baseline;
        hertz for spikes), `rise`, `decay`, `half_width`, `area`, `interval`, `probability`, and the trial's
        labels. Times are in seconds, or in bins if there is no bin width. `attrs["units"]` names each unit.
        """
        return measurements.measure(self)

    def summarise(self, by: str | None = None) -> "pd.DataFrame":
        """A row for each template, or with `by`, a column of `recording.trials`, for each of its conditions.

        It has the count of events, their rate over the observed time, the medians of `measure`, and the
        template's latency and kinetics. Columns that end in `_lower` and `_upper` are 95% intervals.
        """
        return summaries.summarise(self, by)

    def spectrum(self, **prior: Unpack[PriorValues]) -> wiener.Spectrum:
        """The prior's PSD and the Wiener gain.

        Give `lengthscale`, `variance`, `nu` or `kernel` to try others.
        """
        return wiener.spectrum(self, prior)

    def prior_draws(self, count: int = 5, *, seed: int = 0, **prior: Unpack[PriorValues]) -> Floats:
        """(C, count, K): shapes drawn from each template's prior, or from another as in `spectrum`."""
        return wiener.prior_draws(self, count, seed, prior)

    def score(self, held_out: Data) -> scores.Score:
        """How well data that the fit has not seen are predicted.

        Under shared codes, give other trials. Otherwise give the same trials with the bins that were NaN in
        the fit, as `split` does, or new trials, whose bins are then each predicted from the others.
        """
        with solving():
            return scores.score(self, as_recording(held_out))

    def encode(
        self, new_data: Data, *, cancel: threading.Event | None = None, **changes: Unpack[SettingValues]
    ) -> "Fit":
        """Find the events in `new_data`, with the templates frozen.

        Give `onsets` or `sparsity` to set them. Setting `cancel` from another thread raises `Cancelled`.
        """
        with solving(cancel):
            return Fit._of(encode(self, as_recording(new_data), changes))

    def save(self, file: str | os.PathLike[str] | BinaryIO) -> None:
        """Write one .npz file that `load` opens.

        A file at that path is replaced only once the new one is whole.
        """
        save(self, file)

    def plot(
        self, name: str | None = None, *, channel: int | None = None, trial: int = 0, by: str | None = None
    ) -> "hv.Layout | hv.Overlay":
        """HoloViews figures: "raster", "templates", "psd" or "gain", or with no `name`, all four.

        In the data's units there are also "responses" (the templates), "events" (overlaid), "sizes" and
        "intervals"; and for the label `by`, or else `group_by`, "conditions" and "tuning".

        `channel` and `trial` count from 0, and say which is drawn as a curve where there are several.
        """
        from .plots.figures import plot

        return plot(self, name, channel=channel, trial=trial, by=by)

    def _repr_html_(self) -> str:
        from .plots.summary import summary_html

        return summary_html(self)

    def __repr__(self) -> str:
        return (
            f"Fit({self.likelihood}, templates {self.templates.shape}, {len(self._events['onset'])} events, "
            f"iteration {self.iteration}, converged={self.converged})"
        )
