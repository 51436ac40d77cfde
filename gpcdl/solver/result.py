"""The result of a fit."""

import os
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.recording import Recording, as_recording
from ..core.settings import Settings
from ..evaluate import scores, wiener

if TYPE_CHECKING:
    import pandas as pd

    from .state import State


class FrozenModel(NamedTuple):
    """What coding new data needs beside the templates, in the data's units.

    The first four are those of `Colour`. `event_prior` (3, C) is the log rate, and the amplitudes' mean and
    variance; it is empty under hard timing.
    """

    filters: Floats
    unpredicted: Floats
    noise_floor: Floats
    events_vary: bool
    event_prior: Floats

    @staticmethod
    def of(state: "State") -> "FrozenModel":
        data, background, prior = state.problem.data, state.background, state.prior
        rows = np.zeros((0, len(state.active)))
        if prior is not None:
            rows = np.stack([prior.log_rate, prior.mean * data.scale, prior.variance * data.scale**2])
        colour = background.colour
        floor = colour.floor * data.scale**2
        return FrozenModel(colour.filters, colour.unpredicted, floor, colour.events_vary, rows)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """An immutable fit of C templates of K bins. It comes from `fit`, `steps`, `load` or `encode`.

    `templates` is (C, K), or (C, channels, K), at unit norm. `lengthscale`, `variance`, `min_gap` and `used`
    have one value for each template. `dispersion` is the noise variance of Gaussian data: a number, or one
    for each channel. `likelihood`, `shared_codes` and `noise` are what the settings resolved to.
    """

    recording: Recording
    templates: Floats
    likelihood: str
    shared_codes: bool
    noise: str
    lengthscale: Floats
    variance: Floats
    min_gap: Ints
    used: Bools
    dispersion: Any
    converged: bool
    notes: tuple[str, ...]
    _settings: dict[str, Any]
    _events: dict[str, Any]
    _objective: Floats
    _model: FrozenModel
    _details: Any = field(repr=False)

    @property
    def settings(self) -> Settings:
        """A copy of the settings as they were given."""
        return Settings(**self._settings)

    @property
    def events(self) -> "pd.DataFrame":
        """`trial`, `template`, `onset` (the bin of the template's first sample), `amplitude`, `probability`.

        Shared events are listed once for each trial.
        """
        import pandas as pd

        return pd.DataFrame(self._events, copy=True)

    @property
    def sparsity(self) -> int:
        """The most events in any trial."""
        return int(np.bincount(self._events["trial"], minlength=1).max())

    @property
    def iteration(self) -> int:
        return len(self._objective)

    @property
    def objective(self) -> Floats:
        """Minus the log posterior after each iteration, in nats. Under soft timing it is a free energy."""
        return np.asarray(self._objective + self._details.constant)

    @property
    def mean(self) -> Floats:
        """The fitted mean, shaped like the data."""
        return self._details.mean  # type: ignore[no-any-return]

    @property
    def baseline(self) -> Any:
        """On the link's scale: a number, one for each channel, or under drift an array like the data."""
        return self._details.baseline

    @property
    def template_sd(self) -> Floats:
        """The templates' posterior standard deviation. ±1.96 of it is the 95% band."""
        return np.asarray(self._details.template_sd)

    @property
    def unsmoothed(self) -> Floats:
        """The templates that the same events give with no prior."""
        return np.asarray(self._details.unsmoothed)

    @property
    def code_snr(self) -> Floats:
        """α² for each template: the mean information in one of its samples."""
        return np.asarray(self._details.code_snr)

    @property
    def effective_dof(self) -> Floats:
        """The trace of each template's smoother."""
        return np.asarray(self._details.effective_dof)

    @property
    def log_evidence(self) -> float:
        """The Laplace marginal likelihood, in nats. Under hard timing it takes the events as given."""
        return float(self._details.log_evidence)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the settings do not suit the data."""
        return tuple(self._details.warnings)

    def spectrum(self, **prior: Any) -> wiener.Spectrum:
        """The prior's PSD and the Wiener gain.

        Give `lengthscale`, `variance`, `nu` or `kernel` to try others.
        """
        return wiener.spectrum(self, self._model.filters, prior)

    def prior_draws(self, count: int = 5, *, seed: int = 0, **prior: Any) -> Floats:
        """(C, count, K): shapes drawn from each template's prior, or from another as in `spectrum`."""
        return wiener.prior_draws(self, count, seed, prior)

    def score(self, held_out: Any) -> scores.Score:
        """How well data that the fit has not seen are predicted.

        Under shared codes, give other trials. Otherwise give the same trials with the bins that were NaN in
        the fit, as `split` does, or new trials, whose bins are then each predicted from the others.
        """
        return scores.score(self, as_recording(held_out))

    def encode(self, new_data: Any, **changes: Any) -> "Fit":
        """Find the events in `new_data`, with the templates frozen.

        Give `onsets` or `sparsity` to set them.
        """
        from .encoding import encode

        return encode(self, self._model, as_recording(new_data), changes)

    def save(self, file: str | os.PathLike[str] | BinaryIO) -> None:
        """Write one .npz file that `load` opens.

        A file at that path is replaced only once the new one is whole.
        """
        from ..storage.saved import save

        save(self, file)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for item in fields(self):
            if isinstance(value := state[item.name], np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        return (
            f"Fit({self.likelihood}, templates {self.templates.shape}, {len(self._events['onset'])} events, "
            f"iteration {self.iteration}, converged={self.converged})"
        )
