"""A role for each column of a table: from the user, the export, its title, and last from its values."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from .. import clues, spacing
from ..items import listed
from ..table import Role, Table
from . import doubts, groups, matrices, titles
from .groups import having
from .titles import LEAST_BINS


def is_clock(times: Floats, series: Ints) -> bool:
    """Whether `times` go in even steps within each of the `series`, in the rows' order or once sorted."""
    if spacing.usual_step(spacing.steps_within(times, series)) or spacing.even_step(spacing.finite(times)):
        return True
    order = np.argsort(times)
    return spacing.usual_step(spacing.steps_within(times[order], series[order])) is not None


def runs_along_rows(table: Table, roles: Sequence[Role | None], columns: Sequence[int]) -> bool:
    """Whether `columns` are the successive bins or spikes of each row, rather than each a series."""
    own = [table.titles[at] for at in columns]
    if len(columns) < 2:
        return False
    if not any(own) or all(map(clues.names_bins, own)):
        return True
    if any(clues.names_trial(title) or clues.names_channel(title) for title in own):
        return False
    ids = having(roles, "trial", "unit") or [at for at in having(roles, "label") if table.holds_words(at)]
    if len({clues.family(title) for title in own if title}) > 1:
        return False
    if not ids:
        return len(columns) > max(len(table), LEAST_BINS)
    is_wide = len(columns) >= max(LEAST_BINS, len(table) / 4)
    return is_wide or groups.count_of(groups.numbered(table, ids)) == len(table)


class Guess:
    """`roles` for the columns of `table`. `doubt` says why a person should look, and `problem` why the table
    cannot be read until one has.
    """

    def __init__(self, table: Table, given: Mapping[int, Role]) -> None:
        self._table, self.doubt, self.problem = table, "", ""
        self.notes: tuple[str, ...] = ()
        self._fixed = {at: c.role for at, c in enumerate(table.columns) if c.role} | dict(given)
        self._families = Counter(map(clues.family, table.titles))
        self._roles = [
            self._fixed.get(at) or titles.role_of(table, at, self._families)
            for at in range(len(table.columns))
        ]
        self._set_aside_labels_of_rows()
        if "time" not in self._roles:
            self._find_time()
        if "time" in self._roles and self._open():
            self._beside_time()
        self._set(self._open(), "signal")
        self._find_markers()
        self.roles: list[Role] = [role or "ignored" for role in self._roles]
        if not self.doubt and (doubt := doubts.about_signals(table, self.roles, self._guessed("signal"))):
            self.doubt, self.notes = doubt, (*self.notes, f"{doubt} Give columns to change that.")

    def _open(self) -> list[int]:
        return [at for at, role in enumerate(self._roles) if role is None]

    def _guessed(self, *roles: Role) -> list[int]:
        return [at for at in having(self._roles, *roles) if at not in self._fixed]

    def _set(self, columns: Sequence[int], role: Role) -> None:
        for at in columns:
            self._roles[at] = role

    def _series(self) -> Ints:
        return groups.numbered(self._table, having(self._roles, "unit", "trial"))

    def _names(self, columns: Sequence[int]) -> str:
        return listed([repr(self._table.names[at]) for at in columns], 4)

    def _set_aside_labels_of_rows(self) -> None:
        """Where bins run along the rows, a time beside them says when the row began."""
        table, numeric = self._table, self._open()
        pattern = Counter(clues.family(table.titles[at]) for at in numeric).most_common(1)
        bins = [at for at in numeric if clues.family(table.titles[at]) == pattern[0][0]]
        if (
            len(bins) < LEAST_BINS
            or not table.titles[bins[0]]
            or not runs_along_rows(table, self._roles, bins)
        ):
            return
        times = having(self._roles, "time")
        if all(at not in self._fixed and self._is_of_a_trial(at) for at in times):
            self._set([*times, *(at for at in numeric if at not in bins)], "label")

    def _is_of_a_trial(self, at: int) -> bool:
        is_one_row_each = "trial" in self._roles and groups.count_of(self._series()) == len(self._table)
        return is_one_row_each or clues.names_events(self._table.titles[at])

    def _find_time(self) -> None:
        """No title says "time"."""
        table, numeric = self._table, self._open()
        columns = [table.numbers[:, at] for at in numeric[:2]]
        counters = [
            at
            for at in self._guessed("ignored")
            if clues.names_counter(table.titles[at]) and not clues.names_index(table.titles[at])
            if titles.counts(table.numbers[:, at])
        ]
        is_by_row = (
            table.has_titles
            and len(numeric) >= LEAST_BINS
            and all(clues.names_bins(table.titles[at]) and clues.words(table.titles[at]) for at in numeric)
        )
        if counters and not is_by_row:
            self._set(counters[:1], "time")
        elif not numeric or "signal" in self._roles:
            return
        elif len(numeric) == 1:
            self._lone_column(numeric[0])
        elif not self._find_ids(numeric):
            if not is_by_row and not self._is_sweep(numeric[0]) and matrices.leads_as_clock(*columns):
                self._leading_clock(numeric[0])
            elif self._are_trains(numeric):
                self._set(numeric, "time")

    def _is_sweep(self, at: int) -> bool:
        title = self._table.titles[at]
        return bool(title) and self._families[clues.family(title)] > 1 and len(title) > 1

    def _leading_clock(self, at: int) -> None:
        values = self._table.numbers[:, at]
        if matrices.is_numbering(values):
            self._set([at], "ignored")
            self.notes += (f"The first column counts up from {values[0]:g}, and was left out.",)
        else:
            self._set([at], "time")
            self.notes += ("The first column is evenly spaced, and was taken as time.",)

    def _lone_column(self, at: int) -> None:
        table, values = self._table, self._table.numbers[:, at]
        if clues.names_signal(table.titles[at]) or len(values) < 2:
            return
        names = [other for other in self._guessed("label") if table.holds_words(other)]
        if having(self._roles, "unit", "trial"):
            is_time = clues.names_spikes(table.titles[at]) and spacing.are_distinct(values)
            self._set([at] * (is_time or spacing.rises_within(values, self._series())), "time")
        elif len(names) == 1 and spacing.rises_within(values, groups.numbered(table, names)):
            self._set([at], "time")
            self._take_as_units(names[0])
        elif spacing.rises(values):
            self._set([at], "time")

    def _take_as_units(self, at: int) -> None:
        self._set([at], "unit")
        if self._table.has_titles:
            self.doubt = f"The column {self._names([at])} was taken to say which unit each spike is from."
        else:
            what = "names" if self._table.holds_words(at) else "whole numbers"
            self.doubt = f"The table has no header. Its {what} were taken as units."
        self.notes += (self.doubt,)

    def _find_ids(self, numeric: Sequence[int]) -> bool:
        """Whether the first columns number the trains, and one holds their times."""
        table, leading = self._table, numeric[:3]
        if len(table) <= 2 * len(leading) or not np.isfinite(table.numbers[:, leading]).all():
            return False
        if any(map(self._is_sweep, leading)):
            return False
        ids = [at for at in leading if self._may_be_ids(at)]
        times = next((at for at in leading if at not in ids), None)
        if times is None and len(numeric) == 2:
            times = max(ids, key=lambda at: spacing.n_levels(table.numbers[:, at]))
        ids = [at for at in ids if at != times]
        if times is None or not ids or (len(numeric) > 3 and max(ids) > times):
            return False
        values = table.numbers[:, times]
        series = groups.numbered(table, [*ids, *having(self._roles, "unit", "trial")])
        if spacing.exact_step(values) or not spacing.rises_within(values, series):
            return False
        self._set([times], "time")
        if len(ids) > 1:
            self._set(ids, "unit")
            self.problem = (
                f"{table.name} looks like trials, units and times, but does not say which is which. Add a "
                "header, or give columns."
            )
        elif having(self._roles, "unit", "trial"):
            self._set(ids, "label")
        else:
            self._take_as_units(ids[0])
        return True

    def _may_be_ids(self, at: int) -> bool:
        values = self._table.numbers[:, at]
        is_repeated = spacing.n_levels(values) <= 0.7 * len(values)
        return spacing.is_whole(values) and bool(values.min() >= 0) and is_repeated

    def _are_trains(self, numeric: Sequence[int]) -> bool:
        table = self._table
        body = table.numbers if len(numeric) == len(table.columns) else table.numbers[:, numeric]
        if runs_along_rows(table, self._roles, numeric):
            return spacing.rises(body[0]) if len(body) == 1 else matrices.trains_run_along(body) is not None
        is_measured = any(clues.names_signal(table.titles[at]) for at in numeric)
        return not is_measured and bool(matrices.ragged(body.T))

    def _beside_time(self) -> None:
        """The other numbers are samples if the time is a clock, and otherwise belong to spikes."""
        table, rest = self._table, self._open()
        times = having(self._roles, "time")
        clocks = [at for at in times if not clues.names_spikes(table.titles[at])]
        if "signal" in self._roles:
            return
        if all(map(self._is_another_train, rest)):
            # Stimuli can be as regular as a clock, but trains beside them are not their samples.
            clocks = [at for at in clocks if not clues.names_events(table.titles[at])]
        for at in clocks:
            is_sampled = is_clock(table.numbers[:, at], self._series()) or self._find_series(at)
            if is_sampled and not self._lists_features(at, rest):
                return
        has_ids = bool(having(self._roles, "unit", "trial"))
        self._set([at for at in rest if matrices.is_numbering(table.numbers[:, at])], "ignored")
        if not has_ids:
            self._set([at for at in self._open() if self._is_another_train(at)], "time")
        self._describe_spikes(times[0], is_named=not clocks)

    def _is_another_train(self, at: int) -> bool:
        values = self._table.numbers[:, at]
        return spacing.rises(values) and not clues.names_signal(self._table.titles[at])

    def _find_series(self, clock: int) -> bool:
        """Where each time comes several times over, look for the column that tells its rows apart."""
        table, times = self._table, self._table.numbers[:, clock]
        moments = np.unique(spacing.finite(times))
        if len(moments) > 0.6 * len(times) or not spacing.even_step(moments):
            return False
        ids = having(self._roles, "unit", "trial")
        for at in [*self._guessed("label", "marker"), *filter(self._may_be_ids, self._open()[:3])]:
            n_series = groups.count_of(groups.numbered(table, [*ids, at]))
            is_distinct = groups.count_of(groups.numbered(table, [*ids, at, clock])) == len(table)
            if is_distinct and len(table) >= 0.6 * n_series * len(moments) and self._open() != [at]:
                self._set([at], "trial" if clues.names_condition(table.titles[at]) else "unit")
                self.notes += (f"Each value of {self._names([at])} was taken as a series of its own.",)
                return True
        return False

    def _lists_features(self, clock: int, rest: Sequence[int]) -> bool:
        """Spikes can be regular, but units do not all fire at once, as channels are all sampled."""
        table = self._table
        is_shared = spacing.n_levels(table.numbers[:, clock]) <= 0.75 * len(table)
        has_units = groups.count_of(groups.numbered(table, having(self._roles, "unit"))) > 1
        return has_units and not is_shared and all(clues.names_feature(table.titles[at]) for at in rest)

    def _describe_spikes(self, time: int, *, is_named: bool) -> None:
        table = self._table
        if not having(self._roles, "unit", "trial"):
            unknown = [at for at in self._open() if not clues.names_feature(table.titles[at])]
            ids = [at for at in unknown if self._may_be_ids(at) and not clues.names_signal(table.titles[at])]
            if len(ids) == 1 and len(unknown) == 1:
                self._take_as_units(ids[0])
        for role in ("trial", "unit"):
            if columns := having(self._roles, role):
                series = groups.numbered(table, columns)
                is_repeated = groups.count_of(series) < len(table)
                same = [
                    at for at in self._open() if is_repeated and groups.is_constant_within(table, at, series)
                ]
                self._set(same, "label")
        self._set([at for at in self._open() if clues.names_feature(table.titles[at])], "ignored")
        if not (unknown := self._open()):
            return
        is_measured = any(clues.names_signal(table.titles[at]) for at in unknown)
        if is_named or ("unit" in self._roles and not is_measured):
            self._set(unknown, "ignored")
            if not is_named:
                self.doubt = f"Each row was taken as a spike, and {self._names(unknown)} left out."
        else:
            self.problem = (
                f"The column {self._names([time])} is not evenly spaced, so {self._names(unknown)} may not "
                "be samples. Give columns: 'ignored' if each row is a spike, or 'signal', with a bin_width "
                "to average them in."
            )

    def _find_markers(self) -> None:
        table, signals = self._table, having(self._roles, "signal")
        times = having(self._roles, "time")
        if not signals:
            # A line of pulses is the signal if there is no other.
            lines = [at for at in self._guessed("marker", "label") if not table.holds_words(at)]
            is_sampled = not times or (
                len(table) >= 20 and is_clock(table.numbers[:, times[0]], self._series())
            )
            if is_sampled and not having(self._roles, "unit", "trial"):
                self._set(lines, "signal")
            return
        if not times and runs_along_rows(table, self._roles, signals):
            return
        lone = [at for at in self._guessed("signal") if self._families[clues.family(table.titles[at])] == 1]
        levels = {at: spacing.n_levels(table.numbers[:, at]) for at in lone}
        if len(table) >= 20 and (len(lone) < len(signals) or max(levels.values(), default=0) > 2):
            pulsed = [at for at in lone if levels[at] == 2 and not clues.names_spikes(table.titles[at])]
            self._set(pulsed, "marker")
            self._set([at for at in lone if levels[at] == 1], "label")
        for at in self._guessed("trial"):
            is_period = {"epoch", "block"} & set(clues.words(table.titles[at]))
            if is_period and times and bool((np.diff(spacing.finite(table.numbers[:, times[0]])) > 0).all()):
                self._set([at], "marker")
