"""Signs that a column which was taken as a signal is something else."""

from collections.abc import Sequence

import numpy as np

from .. import clues, spacing
from ..items import listed
from ..table import Role, Table
from .groups import having
from .titles import LEAST_BINS

_LEAST_ROWS = 20


def about_signals(table: Table, roles: Sequence[Role], guessed: Sequence[int]) -> str:
    """Why a person should look at the table, or nothing. Nobody vouched for the `guessed` signals."""
    signals = having(roles, "signal")
    is_timed = bool(signals) and "time" in roles and "unit" not in roles
    if is_timed and (period := spacing.interleaving(table.numbers[:, signals[0]])):
        return (
            f"{table.names[signals[0]]!r} takes turns among {period} levels, as interleaved LEDs do, and no "
            "column says which is which."
        )
    if not 1 < len(signals) <= LEAST_BINS or len(table) < _LEAST_ROWS:
        return ""
    has_fractions = not spacing.is_whole(table.numbers[:, signals])
    odd = [repr(table.names[at]) for at in guessed if _counts_or_names(table, at, has_fractions)]
    return f"{listed(odd, 4)} may hold times or ids, and no signal." if odd else ""


def _counts_or_names(table: Table, at: int, has_fractions: bool) -> bool:
    values = table.numbers[:, at]
    is_ids = has_fractions and spacing.is_whole(values) and spacing.n_levels(values) < len(values) / 5
    return not clues.names_signal(table.titles[at]) and (is_ids or bool(np.mean(np.diff(values) > 0) > 0.9))
