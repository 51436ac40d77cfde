"""The sampling rate that a file keeps beside its arrays."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from .. import clues
from ..items import Samples, even_stamps
from .stored import Named, Variable, folder_of, own_name

_SETTINGS = {"ops", "params", "param", "parameters", "info", "meta", "metadata", "header", "hdr", "settings"}
_MOST_LISTED = 10_000


class Rates:
    """A rate holds for the arrays beside it and below it, or for those whose name it carries."""

    def __init__(self, found: Sequence[Named]) -> None:
        self._beside: dict[str, list[Variable]] = defaultdict(list)
        self._numbered = Counter(_stem(one.name) for one in found)
        self._from_zero = {_stem(one.name) for one in found if re.search(r"(?<!\d)0+$", one.name)}
        self._names = {"".join(clues.words(own_name(one.name))) for one in found}
        for one in found:
            if isinstance(one, Variable) and is_timing(one):
                folder = folder_of(one.name)
                self._beside[folder].append(one)
                if own_name(folder).lower() in _SETTINGS:
                    self._beside[folder_of(folder)].append(one)

    def rate_of(self, name: str) -> float | None:
        source, value = self._source(name)
        if source is None:
            return None
        if not clues.names_step(own_name(source.name)):
            return value * (1000 if "khz" in source.name.lower() else 1)
        seconds = clues.seconds_in(own_name(source.name))
        return 1 / (value * seconds) if seconds else None

    def give_clock(self, item: Samples) -> Samples:
        source, value = self._source(item.name)
        if source is None:
            item.unit_hint = self._unclaimed(item.name)
        elif rate := self.rate_of(item.name):
            item.step, item.seconds = 1 / rate, 1.0
        else:
            item.stamps = even_stamps(0.0, value, max(item.shape))
        return item

    def _source(self, name: str) -> tuple[Variable | None, float]:
        own, folder = "".join(clues.words(clues.leaf(name))), name
        for _ in range(name.count("/") + 2):
            beside = self._beside.get(folder, [])
            named = [one for one in beside if _owner(one) and own.startswith(_owner(one))]
            plain = [one for one in beside if not _owner(one)]
            rates = [one for one in plain if clues.names_rate(own_name(one.name))]
            candidates = named or rates or plain
            values = {self._value(one, name) for one in candidates}
            if len(values) == 1 and 0 < (value := values.pop()) < math.inf:
                return candidates[0], value
            if candidates:
                break
            folder = folder_of(folder)
        return None, math.nan

    def _value(self, source: Variable, name: str) -> float:
        """A list of rates has one for each of trace_0, trace_1 and so on."""
        values = source.values().ravel()
        if len(np.unique(values)) == 1:
            return float(values[0])
        number = re.search(r"\d+$", name)
        if number and self._numbered[_stem(name)] == len(values):
            first = 0 if _stem(name) in self._from_zero else 1
            return float(values[int(number[0]) - first]) if int(number[0]) - first < len(values) else math.nan
        return math.nan

    def _unclaimed(self, name: str) -> float | None:
        """The one rate that is named after no array. It is only proposed."""
        spare = [
            one for one in self._beside.get(folder_of(name), []) if _owner(one) not in {"", *self._names}
        ]
        return spare[0].number() if len(spare) == 1 and spare[0].number() > 0 else None


def is_timing(variable: Variable) -> bool:
    name = own_name(variable.name)
    if clues.names_rate(name) or clues.names_step(name):
        return 0 < variable.size <= _MOST_LISTED and len(variable.axes) <= 1
    return variable.size == 1 and bool(clues.rate_owner(name))


def _owner(variable: Variable) -> str:
    name = own_name(variable.name)
    return "" if clues.names_rate(name) else clues.rate_owner(name) or ""


def _stem(name: str) -> str:
    return re.sub(r"\d+$", "#", name)
