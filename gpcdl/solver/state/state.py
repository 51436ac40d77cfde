"""Where a fit stands: the templates, their events, and the background."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Records, Singles
from ...core.threads import run_pieces, spans
from ...model.evidence import Quadratic
from ...model.variation import DIRECTIONS, Directions, directions_for
from ..compiled.arithmetic import overlaps
from ..compiled.codes import Codes
from ..compiled.drawing import add_events
from ..compiled.event_prior import EventPrior
from ..compiled.grid import Dictionary, Grid
from ..compiled.hessians import hessians
from ..compiled.sums import Sums, gather
from .background import LEAST_DISPERSION, Background
from .problem import Problem

# Two events of one template are told apart once their overlap falls below this.
_DISTINCT = 0.6
_WHOLE_LOBE = 4  # such widths


@dataclass(eq=False)
class _Derived:
    """What follows from `sources`, worked out when it is first needed."""

    sources: tuple[object, ...] = ()
    shapes: Floats | None = None
    widths: Ints | None = None
    directions: Directions | None = None
    lags: Ints | None = None
    eta: Floats | None = None
    sums: Sums | None = None
    quadratic: tuple[Floats, Quadratic] | None = None


@dataclass(frozen=True, eq=False)
class State:
    """A step returns `replace(state, ...)`, and `grid`, `sums` and `quadratic` follow by themselves.

    `templates` (C, M, K) have unit norm, and `scales` (C, 2) holds their lengthscales and variances.
    `dispersion` (M,) is that of the whitened noise. `penalty` is each template's ½ hᵀΣ⁻¹h, and `occam` its
    ½ log|I + BΣ|. `variation` (C, R) is the variance of each template's events along each direction.
    `envelope` (C, K) scales the prior at each lag.
    """

    problem: Problem
    background: Background
    dispersion: Floats
    templates: Floats
    active: Bools
    scales: Floats
    penalty: Floats
    occam: Floats
    variation: Floats
    envelope: Floats
    codes: Codes = field(default_factory=Codes.none)
    event_prior: EventPrior | None = None
    iteration: int = 0
    is_tuned: bool = False
    is_coloured: bool = False
    least_dispersion: float = LEAST_DISPERSION
    _derived: _Derived = field(default_factory=_Derived, repr=False)

    def __post_init__(self) -> None:
        old = self._derived
        sources = (self.templates, self.background, self.codes)
        unchanged = [was is now for was, now in zip(old.sources, sources, strict=False)]
        if unchanged == [True, True, False]:
            object.__setattr__(
                self, "_derived", _Derived(sources, old.shapes, old.widths, old.directions, old.lags)
            )
        elif unchanged != [True, True, True]:
            object.__setattr__(self, "_derived", _Derived(sources))

    @staticmethod
    def empty(problem: Problem) -> "State":
        """No template is active, and each is a plain bump."""
        count = problem.n_templates
        n_channels = problem.data.n_channels
        lags = np.arange(problem.length) - (problem.length - 1) / 2
        bump = np.exp(-0.5 * (lags / (problem.length / 10)) ** 2)
        return State(
            problem,
            Background.flat(problem),
            dispersion=problem.given_factor,
            templates=np.tile(bump / np.linalg.norm(bump) / np.sqrt(n_channels), (count, n_channels, 1)),
            active=np.zeros(count, bool),
            scales=problem.scales,
            penalty=np.zeros(count),
            occam=np.zeros(count),
            envelope=np.ones((count, problem.length)),
            variation=np.zeros((count, len(DIRECTIONS))),
        )

    def with_template(self, index: int, template: Floats) -> "State":
        templates = self.templates.copy()
        templates[index] = template / np.linalg.norm(template)
        is_new = np.arange(len(templates)) == index
        return replace(self, templates=templates, active=self.active | is_new)

    def rescaled(self, templates: Floats, factors: Floats) -> "State":
        """With new `templates`, and each one's amplitudes multiplied by its factor."""
        prior = None if self.event_prior is None else self.event_prior.scaled(factors)
        return replace(self, templates=templates, codes=self.codes.scaled(factors), event_prior=prior)

    def reweighed(self, background: Background) -> "State":
        """With a `background` that differs only in its weights, so that η is handed on."""
        derived = replace(
            self._derived, sources=(self.templates, background, self.codes), sums=None, quadratic=None
        )
        self._derived.eta = None
        return replace(self, background=background, _derived=derived)

    def light(self) -> "State":
        """The same state without the arrays that are as large as the data, for keeping."""
        return replace(self, _derived=_Derived(self._derived.sources, sums=self._derived.sums))

    def covariance(self, template: int | np.integer) -> Floats:
        """Σ, the prior's covariance."""
        stationary = self.problem.kernel.matrix(*self.scales[template])
        envelope = self.envelope[template]
        return stationary if envelope.min() == 1 else stationary * np.outer(envelope, envelope)

    @property
    def shapes(self) -> Floats:
        """The templates as they appear in the grid."""
        if self._derived.shapes is None:
            self._derived.shapes = self.background.colour.whiten(self.templates)
        return self._derived.shapes

    @property
    def directions(self) -> Directions:
        """The ways in which events may differ from their templates."""
        if self._derived.directions is None:
            self._derived.directions = directions_for(self.templates, self.background.colour, self.precision)
        return self._derived.directions

    @property
    def directions_in_use(self) -> Directions:
        """`directions`, or none while no event varies."""
        if self.variation.any():
            return self.directions
        none = np.zeros((len(self.templates), 0, 1, 1))
        return Directions(none, none)

    @property
    def dictionary(self) -> Dictionary:
        peaks = np.abs(self.shapes).max(axis=(1, 2))
        directions = self.directions_in_use.whitened
        positive = self.problem.is_positive
        return Dictionary(self.shapes, peaks, self.active, self.gaps, positive, directions, self.variation)

    @cached_property
    def gaps(self) -> Ints:
        """The fewest bins between two events of each template."""
        given = self.problem.settings.min_gap
        if given != "auto":
            return np.full(len(self.templates), min(max(given, 1), self.problem.data.n_bins))
        if not self.problem.allows_bursts:
            return self.widths
        if self.problem.least_peak:
            # An all-or-none event is over before the next can begin.
            return np.asarray(_WHOLE_LOBE * _widths_of(self.templates))
        # A second event within the rise of the first cannot be told from a change of shape.
        varies = self.variation.any(axis=1) | bool(self.background.roughness)
        if not varies.any():
            return np.ones(len(self.templates), np.int64)
        rise = _rise_times(self.templates)
        # The slowest events rise for longer than their template, by three standard deviations.
        slower = (3 * np.sqrt(self.variation.sum(axis=1)) * rise).astype(np.int64)
        return np.where(varies, np.minimum(self.widths, rise) + slower, 1)

    @property
    def _peak_lags(self) -> Ints:
        if self._derived.lags is None:
            self._derived.lags = np.abs(self.templates).max(axis=1).argmax(axis=1)
        return self._derived.lags

    @property
    def widths(self) -> Ints:
        """The shift at which each template can be told from itself."""
        if self._derived.widths is None:
            self._derived.widths = _widths_of(self.shapes)
        return self._derived.widths

    @property
    def grid(self) -> Grid:
        """The whitened data, with η as the baseline plus the events. It is for reading: see `take_grid`."""
        background = self.background
        level = background.whitened_level
        if self._derived.eta is None:
            grid = self._grid(
                background.values,
                background.weights,
                level,
                _baseline(level, background.offset, background.values),
            )
            add_events(grid, self.shapes, self.directions_in_use.whitened, self.codes)
            self._derived.eta = grid.eta
        return self._grid(background.values, background.weights, level, self._derived.eta)

    def take_grid(self) -> Grid:
        """A `grid` to write into. It saves a copy: this state draws a new one if it needs one again."""
        grid = self.grid
        self._derived.eta = None
        return grid

    def drawn_as(self, grid: Grid) -> "State":
        """This state, spared from drawing its η, which `grid` already holds."""
        self._derived.eta = grid.eta
        return self

    def varying_as(self, other: "State") -> "State":
        """This state, with each event's departure from its template drawn as in `other`."""
        self._derived.directions = other.directions
        return self

    @property
    def raw_grid(self) -> Grid:
        """Like `grid`, for the data as they were recorded: with their drift, and not whitened."""
        background = self.background
        data = self.problem.data
        if background.drift is None and background.weights is data.weights and not background.colour.order:
            return self.grid
        offset = background.offset
        if background.drift is not None and offset is None:
            offset = background.drift.curve(data)
        grid = self._grid(
            data.values, data.weights, background.level, _baseline(background.level, offset, data.values)
        )
        add_events(grid, self.templates, self.directions_in_use.raw, self.codes)
        return grid

    def _grid(self, values: Floats, weights: Singles, level: Floats, eta: Floats) -> Grid:
        problem = self.problem
        data = problem.data
        return Grid(
            values,
            weights,
            eta,
            precision=self.precision,
            level=level,
            excess=self.background.excess,
            row=int(data.likelihood.row),
            saturation=data.likelihood.saturation,
            is_quadratic=not data.likelihood.for_counts,
            stride=data.stride,
            first=data.pad - problem.overhang,
            last=data.pad + self.last_onset,
        )

    def peaks_of(self, events: Records) -> Floats:
        return np.asarray(
            np.abs(events["amplitude"]) * np.abs(self.templates).max(axis=(1, 2))[events["template"]]
        )

    @cached_property
    def last_onset(self) -> int:
        """The last event counts once its peak is in view, since a long tail may well run past the end."""
        problem = self.problem
        whole = problem.data.n_bins - problem.length + problem.overhang
        if not problem.events_may_overrun or not self.active.any():
            return whole
        peak = max(self._peak_lags[self.active].tolist())
        return max(whole, problem.data.n_bins - 2 - peak)

    @property
    def precision(self) -> Floats:
        """1/φ for each channel."""
        return 1 / self.dispersion

    @property
    def sums(self) -> Sums:
        if self._derived.sums is None:
            self._derived.sums = gather(self.grid, self.shapes, self.codes)
        return self._derived.sums

    @property
    def quadratic(self) -> Quadratic:
        """Eq. 3 without its prior, for every template: B = XᵀWX / φ, and b = Bh + Xᵀ(y − μ) / φ."""
        known = self._derived.quadratic
        if known is None or known[0] is not self.dispersion:
            colour = self.background.colour
            precision = self.precision[:, None]
            hessian = hessians(self.grid, self.codes.events, self.sums.diagonal)
            hessian *= precision[..., None]
            hessian = colour.pull_back_matrices(hessian)
            gradient = colour.pull_back(precision * self.sums.gradient)
            target = gradient + (hessian @ self.templates[..., None])[..., 0]
            known = self._derived.quadratic = (self.dispersion, Quadratic(hessian, target))
        return known[1]


def _rise_times(templates: Floats) -> Ints:
    size = np.sqrt((templates**2).sum(axis=1))
    is_before = np.arange(size.shape[1]) < size.argmax(axis=1)[:, None]
    is_rising = np.cumprod((~is_before | (size > 0.1 * size.max(axis=1, keepdims=True)))[:, ::-1], axis=1)
    return np.asarray(np.maximum((is_rising[:, ::-1] * is_before).sum(axis=1), 1))


def _widths_of(shapes: Floats) -> Ints:
    own = np.arange(len(shapes))
    similarity = overlaps(shapes, shapes)[own, own, shapes.shape[-1] - 1 :]
    return np.asarray(np.maximum((similarity < _DISTINCT * similarity[:, :1]).argmax(axis=1), 1))


def _baseline(level: Floats, offset: Floats | None, like: Floats) -> Floats:
    eta = np.empty(like.shape)

    def work(span: tuple[int, int]) -> None:
        part = slice(*span)
        eta[:, part] = level[:, None] if offset is None else level[:, None] + offset[:, part]

    run_pieces(work, spans(len(eta[0]), 500_000 // len(level)))
    return eta
