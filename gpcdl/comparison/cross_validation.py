"""K-fold cross-validation over any one setting."""

import math
import threading
import uuid
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..core.arrays import Floats, frozen
from ..core.data import Data, as_recording
from ..core.errors import Cancelled, InputError
from ..core.grids import GRIDS
from ..core.parallel import run_all
from ..core.recording import Recording
from ..core.setting_values import SettingValues
from ..core.settings import Settings, merged, settings_from
from ..core.threads import solving
from ..evaluate.scores import Score
from ..fitting import fit
from ..solver.structure import for_folds
from .splits import split

if TYPE_CHECKING:
    import pandas as pd

# No grid can be widened past these.
_LIMITS = {"nu": math.inf, "n_templates": 1, "sparsity": 0, "min_gap": 0}


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Held-out scores at each of the `values` of the setting `over`.

    `fold_pll` and `fold_r2` are (values, folds), and NaN for a value that has no score. `pll` and `r2` are
    their means over the folds, with standard errors `pll_se` and `r2_se`.
    """

    over: str
    values: tuple[object, ...]
    fold_pll: Floats
    fold_r2: Floats
    unit: str
    warnings: tuple[str, ...]

    @property
    def pll(self) -> Floats:
        return np.asarray(self.fold_pll.mean(axis=1))

    @property
    def pll_se(self) -> Floats:
        return _standard_error(self.fold_pll)

    @property
    def r2(self) -> Floats:
        return np.asarray(self.fold_r2.mean(axis=1))

    @property
    def r2_se(self) -> Floats:
        return _standard_error(self.fold_r2)

    @property
    def best(self) -> Any:
        """The value with the highest mean `pll`, or None while none has a score."""
        return None if np.isnan(self.pll).all() else self.values[np.nanargmax(self.pll)]

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        scores = {name: getattr(self, name) for name in ("pll", "pll_se", "r2", "r2_se")}
        return pd.DataFrame({self.over: pd.Series(self.values)} | scores)


def cross_validate(
    data: Data,
    settings: Settings | None = None,
    *,
    over: str = "lengthscale",
    values: Iterable[object] | None = None,
    folds: int = 3,
    n_jobs: int | None = None,
    cancel: threading.Event | None = None,
    progress: bool = False,
    callback: Callable[[CrossValidation], None] | None = None,
    **changes: Unpack[SettingValues],
) -> CrossValidation:
    """Fit with each of `values` for the setting `over`, and score on the folds of `split`.

    The fits run on joblib's active backend: one after another, unless `n_jobs` or `joblib.parallel_config`
    says otherwise. `callback` gets the result so far each time a value is done.
    """
    from tqdm import tqdm

    base = merged(settings, changes)
    candidates = _candidates(base, over, values)
    grid = tuple(getattr(candidate, over) for candidate in candidates)
    recording = as_recording(data)
    parts = _folds(recording, candidates, folds, cancel)
    with solving(cancel):
        candidates = [_settled(recording, candidate) for candidate in candidates]
    tasks = [
        partial(_score, (row, column), part, candidate.as_dict(changed_only=True))
        for row, candidate in enumerate(candidates)
        for column, part in enumerate(parts)
    ]
    outcomes: list[list[Score | InputError | None]] = [[None] * len(parts) for _ in grid]
    _stop_if(cancel)
    with (
        closing(run_all(tasks, n_jobs)) as results,
        tqdm(total=len(tasks), desc=f"Cross-validating {over}", unit="fit", disable=not progress) as bar,
    ):
        for (row, column), outcome in results:
            _stop_if(cancel)
            outcomes[row][column] = outcome
            bar.update()
            if callback and None not in outcomes[row]:
                callback(_gathered(over, grid, outcomes))
    result = _gathered(over, grid, outcomes)
    if result.best is None:
        raise InputError(f"No {over} could be scored. {result.warnings[0]}")
    return replace(result, warnings=result.warnings + _edge_warning(result))


@dataclass(frozen=True)
class _Fold:
    key: uuid.UUID
    train: Recording = field(compare=False)
    test: Recording = field(compare=False)
    cancel: threading.Event | None = field(compare=False, default=None)

    def __reduce__(self) -> tuple[object, ...]:
        return _received, (self.key, self.train, self.test)


def _received(key: uuid.UUID, train: Recording, test: Recording) -> _Fold:
    """A worker keeps the first copy of each fold, since the solver caches its start on that object."""
    return _first_copy(_Fold(key, train, test))


@lru_cache(maxsize=5)
def _first_copy(fold: _Fold) -> _Fold:
    return fold


def _candidates(base: Settings, over: str, values: Iterable[object] | None) -> list[Settings]:
    if values is None:
        if over not in GRIDS:
            base.replace(**{str(over): getattr(base, str(over), None)})
            raise InputError(f"There is no default grid for {over}. Give values, the list of those to try.")
        values = GRIDS[over]
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    candidates = [base.replace(**{over: value}) for value in values] if is_list else []
    if not candidates:
        raise InputError(f"values must be a list of the values of {over} to try, with at least one.")
    return candidates


def _settled(recording: Recording, candidate: Settings) -> Settings:
    """Workers in other processes cannot ask the whole recording for its structure."""
    try:
        return for_folds(recording, candidate)
    except InputError:
        # Its folds fail in the same way, which is reported as a warning.
        return candidate


def _folds(
    recording: Recording, candidates: list[Settings], folds: int, cancel: threading.Event | None
) -> list[_Fold]:
    parts = split(recording, candidates[0], folds=folds)
    return [_Fold(uuid.uuid4(), train, test, cancel) for train, test in parts]


def _score(
    place: tuple[int, int], fold: _Fold, settings: dict[str, object]
) -> tuple[tuple[int, int], Score | InputError]:
    try:
        return place, fit(fold.train, settings_from(settings), cancel=fold.cancel).score(fold.test)
    except InputError as error:
        return place, error


def _stop_if(cancel: threading.Event | None) -> None:
    if cancel is not None and cancel.is_set():
        raise Cancelled


def _gathered(
    over: str, grid: tuple[object, ...], outcomes: list[list[Score | InputError | None]]
) -> CrossValidation:
    pll, r2, references = np.full((3, len(grid), len(outcomes[0])), np.nan)
    warnings = []
    units = set()
    for index, row in enumerate(outcomes):
        scores = [outcome for outcome in row if isinstance(outcome, Score)]
        errors = [outcome for outcome in row if isinstance(outcome, InputError)]
        if errors:
            warnings.append(f"With {over} {_shown(grid[index])}: {errors[0]}")
        elif len(scores) == len(row):
            pll[index] = [score.pll for score in scores]
            r2[index] = [score.r2 for score in scores]
            references[index] = [score._reference for score in scores]
            units.add(scores[0].unit)
            if np.isnan(pll[index]).any():
                warnings.append(f"With {over} {_shown(grid[index])}, a fold has no score. Use fewer folds.")
    if len(units) > 1:
        raise InputError(
            f"Scores in {' and '.join(sorted(units))} cannot be ranked together. "
            "Cross-validate over the likelihoods for counts alone."
        )
    if over == "likelihood":
        # Each is scored above its own constant model. To rank them, they need the same one.
        pll += references - np.fmin.reduce(references, axis=0)
    return CrossValidation(over, grid, frozen(pll), frozen(r2), min(units, default=""), tuple(warnings))


def _edge_warning(result: CrossValidation) -> tuple[str, ...]:
    numbers = {
        value for value in result.values if isinstance(value, int | float) and not isinstance(value, bool)
    }
    best = result.best
    if len(numbers) < 2 or best not in (min(numbers), max(numbers)) or best == _LIMITS.get(result.over):
        return ()
    side = "smaller" if best == min(numbers) else "larger"
    return (f"The best {result.over}, {_shown(best)}, is at the edge of the grid. Try {side} values too.",)


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)[:40]


def _standard_error(scores: Floats) -> Floats:
    return np.asarray(scores.std(axis=1, ddof=1) / math.sqrt(scores.shape[1]))
