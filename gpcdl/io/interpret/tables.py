"""From a table to its items, by the roles of its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from .. import clues, spacing
from ..items import Item, Refused, listed
from ..table import Role, Table
from . import matrices, series, spike_lists
from .groups import having
from .roles import Guess, runs_along_rows


@dataclass(frozen=True, eq=False)
class Reading:
    """How a table was understood. `doubt` says why a person should look at it."""

    table: Table
    roles: Sequence[Role]
    items: Sequence[Item]
    doubt: str = ""


def interpret(table: Table, given: Mapping[int, Role]) -> Reading:
    """A table that cannot be read gives one `Refused` item, so that its columns can still be shown."""
    if (
        "signal" not in given.values()
        and (padded := matrices.without_zero_padding(table.numbers)) is not None
    ):
        table = replace(table, numbers=padded, notes=(*table.notes, matrices.ZERO_PADDING))
    solid = _with_rate(table if table.blank is None or not table.blank.any() else table.rows(~table.blank))
    guess = Guess(solid, given)
    try:
        _check_cells(solid, guess.roles)
        if guess.problem:
            raise InputError(guess.problem)
        items = _items(solid, replace(table, rate=solid.rate), guess.roles)
    except InputError as error:
        refused = Refused(name=table.name, problem=str(error), is_listed=True)
        return Reading(solid, guess.roles, [refused], str(error))
    ignored = [solid.names[at] for at in having(guess.roles, "ignored") if _is_worth_naming(solid, at)]
    notes = table.notes + guess.notes + (f"Left out: {listed(ignored)}.",) * bool(ignored)
    for item in items:
        item.notes, item.is_variable = notes + item.notes, table.is_variable
    is_unsure = any(note.startswith("The columns were taken as trials") for note in items[0].notes)
    doubt = guess.doubt or "The titles do not say whether the columns are trials or channels." * is_unsure
    return Reading(solid, guess.roles, items, doubt)


def _is_worth_naming(table: Table, at: int) -> bool:
    is_index = not table.titles[at] and matrices.is_numbering(table.numbers[:, at])
    return not is_index and not table.is_empty(at)


def _with_rate(table: Table) -> Table:
    """A column that only gives the sampling rate."""
    for at, title in enumerate(table.titles):
        if clues.names_rate(title) and len(rates := np.unique(spacing.finite(table.numbers[:, at]))) == 1:
            return replace(table, rate=float(rates[0])) if rates[0] > 0 else table
    return table


def _check_cells(table: Table, roles: Sequence[Role]) -> None:
    for at, (column, role) in enumerate(zip(table.columns, roles, strict=True)):
        if column.words is None or role in ("ignored", "label", "marker"):
            continue
        is_number = role in ("time", "signal")
        # Ids such as 12, 13 and Ref are words, but a spreadsheet's #REF! is no id.
        if column.fault and (role != "unit" or np.char.startswith(column.words, "#").any()):
            raise InputError(column.fault)
        if is_number:
            example = str(next(word for word in column.words if word))[:40]
            raise InputError(
                f"The column {table.names[at]!r} of {table.name} holds words such as {example!r}, so it is "
                f"no {role}. Save plain numbers, or give columns with 'ignored' for it."
            )


def _items(solid: Table, spaced: Table, roles: Sequence[Role]) -> list[Item]:
    """`spaced` still has its blank rows. They count where a row is a trial's spikes, or an untimed sample."""
    spike_lists.check_has_times(solid, roles)
    times, signals = having(roles, "time"), having(roles, "signal")
    if signals and (times or not runs_along_rows(solid, roles, signals)):
        if len(roles) == 1:
            return _keeping_blanks(solid, spaced, roles, "samples that were not observed")
        return series.items(solid, roles)
    if signals:
        return matrices.row_items(solid, roles)
    if runs_along_rows(solid, roles, times) and (
        len(solid) == 1 or matrices.trains_run_along(solid.numbers[:, times]) == "row"
    ):
        if len(times) == len(roles):
            return _keeping_blanks(solid, spaced, roles, "trials with no spikes")
        return matrices.row_items(solid, roles)
    if len(times) > 1 and not having(roles, "unit", "trial"):
        return spike_lists.column_items(solid, roles)
    return spike_lists.list_items(solid, roles)


def _keeping_blanks(solid: Table, spaced: Table, roles: Sequence[Role], kept_as: str) -> list[Item]:
    blank = spaced.blank
    build = series.items if "signal" in roles else matrices.row_items
    if blank is None or not blank.any() or (blank[1::2].all() and len(blank) > 4):
        return build(solid, roles)
    items = build(spaced, roles)
    items[0].notes += (f"{blank.sum()} blank rows were kept as {kept_as}.",)
    return items
