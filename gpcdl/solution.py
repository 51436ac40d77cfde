"""A fit as plain data. `Fit` adds the methods that compute something from it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from .core.arrays import Bools, Floats, Ints
from .core.recording import Recording
from .core.settings import Settings, settings_from
from .model.artefacts import Stretch
from .model.likelihoods import Likelihood, likelihood_named

if TYPE_CHECKING:
    import pandas as pd

EventColumns = Mapping[str, np.ndarray]


class Remedy(NamedTuple):
    """What to do about a warning: a few words, and the settings to change."""

    label: str
    changes: Mapping[str, object]


class FrozenModel(NamedTuple):
    """What coding new data needs beside the templates, in the data's units.

    The first three are those of `Colour`, and the next three those of `EventPrior`, empty under hard timing.
    """

    filters: Floats
    unpredicted: Floats
    noise_floor: Floats
    log_rate: Floats
    sizes: Floats
    gap_odds: Floats
    variation: Floats
    roughness: float
    least_peak: float
    envelope: Floats


class Details(Protocol):
    """The costly parts of a solution: computed on demand after a fit, and read from the file after `load`."""

    @property
    def mean(self) -> Floats: ...

    @property
    def baseline(self) -> Floats | float: ...

    @property
    def resting(self) -> Floats | float:
        """Like `baseline`, and also an array when it drifts unasked."""

    @property
    def template_sd(self) -> Floats: ...

    @property
    def unsmoothed(self) -> Floats: ...

    @property
    def code_snr(self) -> Floats: ...

    @property
    def effective_dof(self) -> Floats: ...

    @property
    def log_evidence(self) -> float: ...

    @property
    def warnings(self) -> Mapping[str, Remedy | None]: ...

    @property
    def constant(self) -> float:
        """The part of minus the log-likelihood that no parameter changes."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    recording: Recording
    templates: Floats
    likelihood: str
    shared_codes: bool
    noise: str
    lengthscale: Floats
    variance: Floats
    min_gap: Ints
    used: Bools
    dispersion: Floats | float
    converged: bool
    notes: tuple[str, ...]
    _settings: Mapping[str, object]
    _choices: Mapping[str, object]
    _left_out: tuple[Stretch, ...]
    _events: EventColumns
    _objective: Floats
    _model: FrozenModel
    _details: Details

    @property
    def settings(self) -> Settings:
        """A copy of the settings as they were given."""
        return settings_from(self._settings)

    @property
    def settled(self) -> Settings:
        """The settings, with each choice of structure fixed as this fit made it.

        Use them to give other data the same model. The prior and the sparsity stay as they were given.
        """
        return self.settings.replace(**self._choices)

    @property
    def envelope(self) -> Floats:
        """(C, K): w, where the prior's covariance is w(k) Σ(k, k′) w(k′).

        It peaks at 1, or is 1 throughout.
        """
        return self._model.envelope

    @property
    def left_out(self) -> "pd.DataFrame":
        """What was not fitted: `trial`, the bins from `start` up to `stop`, and the `reason`."""
        import pandas as pd

        types = {"trial": int, "start": int, "stop": int, "reason": str}
        return pd.DataFrame(list(self._left_out), columns=list(types)).astype(types)

    @property
    def events(self) -> "pd.DataFrame":
        """`trial`, `template`, `onset` (the bin of the template's first sample), `amplitude`, `probability`.

        `amplitude_se` is the amplitude's standard error. Shared events are listed once for each trial.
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
        return self._details.mean

    @property
    def baseline(self) -> Floats | float:
        """On the link's scale: a number, one for each channel, or with baseline="drift" an array
        like the data.

        When it drifts under "auto", this is its average.
        """
        return self._details.baseline

    @property
    def template_sd(self) -> Floats:
        """The templates' posterior standard deviation. ±1.96 of it is the 95% band."""
        return self._details.template_sd

    @property
    def unsmoothed(self) -> Floats:
        """The templates that the same events give with no prior."""
        return self._details.unsmoothed

    @property
    def code_snr(self) -> Floats:
        """α² for each template: the mean information in one of its samples."""
        return self._details.code_snr

    @property
    def effective_dof(self) -> Floats:
        """The trace of each template's smoother."""
        return self._details.effective_dof

    @property
    def log_evidence(self) -> float:
        """The Laplace marginal likelihood, in nats. Under hard timing it takes the events as given."""
        return self._details.log_evidence

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the settings do not suit the data."""
        return tuple(self._details.warnings)

    @property
    def remedies(self) -> dict[str, Remedy]:
        """For each warning that has one: a `label`, and the `changes` to the settings that should cure it."""
        return {warning: remedy for warning, remedy in self._details.warnings.items() if remedy}

    @property
    def _likelihood(self) -> Likelihood:
        draws = self._settings.get("n_draws")
        return likelihood_named(self.likelihood, draws if isinstance(draws, int) else None)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        for item in fields(self):
            if isinstance(value := state[item.name], np.ndarray):
                value.flags.writeable = False
