"""Where a fit stands: the templates, their events, and the background."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.threads import run_pieces, spans
from .amplitudes import Atoms
from .background import LEAST_DISPERSION, Background
from .candidates import overlaps
from .codes import Codes, add_events
from .compiled import Grid
from .event_prior import EventPrior
from .problem import Problem
from .statistics import Sums, gather

# Two events of one template are told apart once their overlap falls below this.
_DISTINCT = 0.6


@dataclass(eq=False)
class State:
    """`templates` (C, M, K) have unit norm. Steps rebind fields, and write only into `eta` and new arrays.

    `penalty` is each template's ½ hᵀΣ⁻¹h, and `occam` its ½ log|I + BΣ|. Onsets may `overhang` a trial's
    ends.
    """

    problem: Problem
    background: Background
    templates: Floats
    active: Bools
    scales: Floats
    penalty: Floats
    occam: Floats
    eta: Floats
    codes: Codes = field(default_factory=Codes.none)
    prior: EventPrior | None = None
    is_tuned: bool = False
    overhang: int = 0
    least_dispersion: float = LEAST_DISPERSION
    sums: Sums = field(init=False)
    _gaps: tuple[Any, Any] = (None, None)

    @staticmethod
    def empty(problem: Problem, background: Background | None = None) -> "State":
        """No template is active, and each is a plain bump."""
        count, data, length = problem.settings.n_templates, problem.data, problem.length
        bump = np.exp(-0.5 * ((np.arange(length) - (length - 1) / 2) / (length / 10)) ** 2)
        templates = np.tile(
            bump / np.linalg.norm(bump) / np.sqrt(data.n_channels), (count, data.n_channels, 1)
        )
        state = State(
            problem,
            background or Background.flat(problem),
            templates,
            np.zeros(count, bool),
            problem.scales,
            np.zeros(count),
            np.zeros(count),
            np.empty(data.values.shape),
        )
        state.render()
        state.measure()
        return state

    def branch(self) -> "State":
        """A copy that can go its own way."""
        other = copy.copy(self)
        other.eta = self.eta.copy()
        return other

    @property
    def grid(self) -> Grid:
        background = self.background
        return self._grid(background.values, background.weights, background.whitened_level)

    def _grid(self, values: Floats, weights: Any, level: Floats) -> Grid:
        data = self.problem.data
        first, last = data.pad - self.overhang, data.pad + data.n_bins - self.problem.length + self.overhang
        precision = 1 / self.background.dispersion
        return Grid(
            values, weights, self.eta, precision, level, data.likelihood.family, data.stride, first, last
        )

    @property
    def shapes(self) -> Floats:
        """The templates as they appear in the grid."""
        return self.background.colour.whiten(self.templates)

    @property
    def atoms(self) -> Atoms:
        shapes, positive = self.shapes, self.problem.settings.sign == "positive"
        return Atoms(shapes, np.abs(shapes).max(axis=(1, 2)), self.active, self.gaps, positive)

    @property
    def gaps(self) -> Ints:
        """The fewest bins between two events of each template."""
        given = self.problem.settings.min_gap
        if given != "auto":
            return np.full(len(self.templates), min(max(given, 1), self.problem.data.n_bins))
        if self._gaps[0] is not self.templates:
            shapes, own = self.shapes, np.arange(len(self.templates))
            similarity = overlaps(shapes, shapes)[own, own, shapes.shape[-1] - 1 :]
            lags = (similarity < _DISTINCT * similarity[:, :1]).argmax(axis=1)
            self._gaps = self.templates, np.maximum(lags, 1)
        return np.asarray(self._gaps[1])

    @property
    def n_onsets(self) -> float:
        return float(self.problem.data.n_observed.max())

    def render(self) -> None:
        """Make `eta` the baseline plus the events."""
        self._fill(self.background.whitened_level, self.background.offset)
        add_events(self.grid, self.shapes, self.codes)

    def render_raw(self) -> Grid:
        """Like `render`, for the data as they were recorded. Call `render` before the next step."""
        background, data = self.background, self.problem.data
        offset = background.offset
        if background.drift is not None and offset is None:
            offset = background.drift.curve(data)
        self._fill(background.level, offset)
        grid = self._grid(data.values, data.weights, background.level)
        add_events(grid, self.templates, self.codes)
        return grid

    def _fill(self, level: Floats, offset: Floats | None) -> None:
        def work(span: tuple[int, int]) -> None:
            part = slice(*span)
            self.eta[:, part] = level[:, None] if offset is None else level[:, None] + offset[:, part]

        run_pieces(work, spans(self.eta.shape[1], 500_000 // len(level)))

    def measure(self) -> None:
        """Take the sums that the next dictionary update needs, and with them the noise level."""
        self.sums = gather(self.grid, self.shapes, self.codes)
        problem, background = self.problem, self.background
        if not problem.data.likelihood.is_gaussian:
            return
        if problem.dispersion is None:
            squares, count = self.residual_squares()
            fitted = 0 if problem.is_soft else len(self.codes.events) / len(count)
            dispersion = squares / np.maximum(count - fitted, 0.5 * count + 1e-9) + background.colour.floor
            dispersion = np.maximum(dispersion, self.least_dispersion * problem.data.spread)
        else:
            dispersion = problem.dispersion * background.colour.unpredicted
        self.background = replace(background, dispersion=dispersion)

    def residual_squares(self) -> tuple[Floats, Floats]:
        """For Gaussian data: each channel's expected sum of squares, and its number of terms."""
        data, squares = self.problem.data, np.maximum(-2 * self.sums.value, 0)
        if self.background.colour.order:
            return squares, np.minimum(
                self.sums.level_curvature / np.maximum(data.usual_weight, 1), data.n_observed
            )
        return squares + data.scatter, data.n_samples

    @property
    def loss(self) -> float:
        """Minus the expected log-likelihood, up to a constant, plus the events' cost under their prior."""
        background, data = self.background, self.problem.data
        if data.likelihood.is_gaussian:
            squares, count = self.residual_squares()
            # Whitening drops a few samples. Counting them as typical keeps noise models comparable.
            typical = (squares / np.maximum(count, 1) + background.colour.floor) / background.dispersion
            count = data.n_observed.astype(float) if background.colour.order else count
            loss = 0.5 * float(count @ (typical + np.log(background.dispersion)))
        else:
            loss = -float((self.sums.value / background.dispersion).sum())
        if self.prior is None:
            return loss
        expected = self.prior.count[self.active].sum() if self.problem.onsets is None else 0.0
        return loss + float(self.codes.events["cost"].sum() + expected)

    @property
    def free_energy(self) -> float:
        """Minus a bound on the log marginal likelihood, up to a constant."""
        return self.loss + float((self.penalty + self.occam)[self.active].sum())

    def set_template(self, index: int, template: Floats) -> None:
        self.templates, self.active = self.templates.copy(), self.active.copy()
        self.templates[index], self.active[index] = template / np.linalg.norm(template), True
