"""Which of a file's variables are its data. Parameters, summaries and pictures lie beside them."""

from collections.abc import Sequence
from dataclasses import replace

from .. import clues
from ..items import Item, Samples
from .stored import PEEK


def ranked(items: Sequence[Item]) -> list[Item]:
    """The items, with `main` turned off for those that are unlikely to be wanted."""
    if not any(item.is_variable for item in items):
        return list(items)
    candidates = [item for item in items if item.main and item.kind != "events" and not _is_aside(item)]
    candidates = candidates or [item for item in items if item.main]
    largest = max((item.n_values for item in candidates), default=0)
    has_spikes = any(map(_is_named_train, candidates))
    kept = {id(item) for item in candidates if _stands_out(item, largest, has_spikes)}
    return [item if id(item) in kept or not item.is_variable else replace(item, main=False) for item in items]


def _is_aside(item: Item) -> bool:
    is_mistimed = isinstance(item, Samples) and clues.words(clues.leaf(item.name)) in (("t",), ("time",))
    lists_channels = item.kind == "spikes" and clues.words(clues.leaf(item.name)) == ("channels",)
    return is_mistimed or (lists_channels and not item.group) or clues.names_aside(item.name)


def _is_named_train(item: Item) -> bool:
    own = clues.leaf(item.group or item.name)
    is_unit = bool(item.key) and (clues.names_time(own) or clues.names_unit(own))
    return item.kind == "spikes" and (is_unit or clues.names_spikes(item.name))


def _stands_out(item: Item, largest: int, has_spikes: bool) -> bool:
    if _is_named_train(item) or (item.key and isinstance(item, Samples)):
        return True
    least = 0.02 * largest if isinstance(item, Samples) else min(0.002 * largest, 50)
    is_beside = has_spikes and item.n_values < PEEK and not clues.names_spikes(clues.leaf(item.name))
    return item.n_values >= least and not is_beside
