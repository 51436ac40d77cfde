"""The role that a column's own title gives it, where its values agree."""

import re
from collections import Counter

import numpy as np

from ...core.arrays import Floats
from .. import clues, spacing
from ..table import Role, Table
from . import matrices

LEAST_BINS = 8
MOST_LEVELS = 16


def role_of(table: Table, at: int, families: Counter[str]) -> Role | None:
    """None for numbers that may be samples, times or a spike's features. `families` counts like titles."""
    title = table.titles[at]
    if not title:
        return _untitled(table, at)
    values, n_alike = table.numbers[:, at], families[clues.family(title)]
    if n_alike > 1 and clues.names_bins(title) and (n_alike >= LEAST_BINS or not spacing.rises(values)):
        return None
    if table.is_empty(at):
        return None if n_alike > 1 else "ignored"
    if (clues.names_rate(title) or clues.names_step(title)) and spacing.n_levels(values) == 1:
        return "ignored"
    if clues.names_time(title) or _is_axis(table, at):
        return "time"
    if role := _id(table, at):
        return role
    if table.holds_words(at):
        return "marker" if clues.names_marker(title) else None if table.unit(at) else "label"
    return _of_numbers(title, values, n_alike)


def _untitled(table: Table, at: int) -> Role | None:
    is_at_the_side = at in (0, len(table.columns) - 1)
    if table.has_titles and (
        table.is_empty(at) or (is_at_the_side and matrices.is_numbering(table.numbers[:, at]))
    ):
        return "ignored"
    return "label" if table.holds_words(at) else None


def _is_axis(table: Table, at: int) -> bool:
    """Whether it is a clock under a title such as "X [s]" or "bin_left"."""
    title, values = table.titles[at], spacing.finite(table.numbers[:, at])
    is_bins = bool({"bin", "bins"} & set(clues.words(title))) and not spacing.is_whole(values)
    return (is_bins or clues.seconds_in(table.unit(at)) is not None) and bool(spacing.exact_step(values))


def _id(table: Table, at: int) -> Role | None:
    title, is_words = table.titles[at], table.holds_words(at)
    if not (is_words or spacing.is_whole(table.numbers[:, at])):
        return None
    if clues.names_trial(title) and not re.search(r"\d", title):
        return "trial"
    return "unit" if clues.names_identity(title) and (is_words or not _is_digitised(table, at)) else None


def _is_digitised(table: Table, at: int) -> bool:
    """Whether "channel" is a converter's readings: many different numbers, beside an even clock."""
    clocks = (other for other, title in enumerate(table.titles) if clues.names_time(title))
    is_varied = spacing.n_levels(table.numbers[:, at]) > 2 * MOST_LEVELS
    return is_varied and any(spacing.exact_step(table.numbers[:, clock]) for clock in clocks)


def _of_numbers(title: str, values: Floats, n_alike: int) -> Role | None:
    if clues.names_index(title) and n_alike == 1 and matrices.is_numbering(values):
        return "ignored"
    if clues.names_counter(title) and spacing.is_whole(values) and counts(values):
        return "ignored"
    if clues.names_events(title) and spacing.rises(values) and _lists_times(values):
        return "time"
    if n_alike >= LEAST_BINS or not (clues.names_marker(title) or clues.names_condition(title)):
        return None
    if spacing.n_levels(values) > max(MOST_LEVELS, len(values) // 20):
        return None
    return "marker" if clues.names_marker(title) else "label"


def _lists_times(values: Floats) -> bool:
    """Whole numbers may be codes, unless they fill only the top of their column and do not count."""
    known = spacing.finite(values)
    is_short = len(known) < len(values) and bool(np.isfinite(values[: len(known)]).all())
    return not spacing.is_whole(known) or (is_short and len(known) > 1 and not matrices.is_numbering(known))


def counts(values: Floats) -> bool:
    """Whether they go up, as frame numbers do, but for starting again now and then."""
    steps = np.diff(spacing.finite(values))
    return bool(len(steps) and np.mean(steps >= 0) > 0.8 and steps.any())
