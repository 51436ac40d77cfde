"""MATLAB files: one tree of structs, cells and arrays, whatever the version, and the items in it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import clues
from ..interpret import structs
from ..interpret.stored import Collection, Named, Node, Strings, Variable
from ..interpret.variables import items_of
from ..items import Item
from ..table import Found
from . import matlab_tables, matlab_versions, suite2p

_ONE_UNIT = ("unit", "cell", "neuron", "cluster")


def items(path: Path, *, is_hdf5: bool) -> list[Found]:
    tree, objects = matlab_versions.from_hdf5(path) if is_hdf5 else matlab_versions.from_v5(path)
    parts = list(_flattened("", tree))
    named = [part for part in parts if not isinstance(part, Item)]
    arrays = {one.name: one for one in named if isinstance(one, Variable)}
    if suite2p.is_output(arrays):
        return list(suite2p.items(arrays, arrays["ops/fs"].number() if "ops/fs" in arrays else None))
    known = [part for part in parts if isinstance(part, Item)]
    found = [*known, *items_of(named), *matlab_tables.found_in(path, objects)]
    for one in found:
        one.is_variable = True
    return found


def _flattened(name: str, node: Node) -> Iterator[Named | Item]:
    """Cells and struct arrays count from 1, as in MATLAB."""
    if isinstance(node, Variable | Strings):
        yield replace(node, name=name)
    elif isinstance(node, dict):
        if (known := structs.known_items(name, node)) is not None:
            yield from known
            return
        for field, child in node.items():
            yield from _flattened(f"{name}/{field}".lstrip("/"), child)
    elif isinstance(node, list) and node:
        if (gathered := _gathered(name, node, "")) is not None:
            yield gathered
        elif len(node) == 1:
            yield from _flattened(name, node[0])
        else:
            yield from _struct_array(name, node)


def _struct_array(name: str, cells: Sequence[Node]) -> Iterator[Named | Item]:
    """A field that every struct has is gathered across them."""
    members = [cell for cell in cells if isinstance(cell, dict)]
    gathered = set()
    if len(members) == len(cells) and structs.known_items(name, members[0]) is None:
        for field in members[0]:
            if (across := _gathered(name, [member.get(field) for member in members], field)) is not None:
                gathered.add(field)
                yield across
    for number, cell in enumerate(cells, start=1):
        rest = {k: v for k, v in cell.items() if k not in gathered} if isinstance(cell, dict) else cell
        yield from _flattened(f"{name}/{number}", rest)


def _gathered(name: str, cells: Sequence[Node], field: str) -> Named | None:
    suffix = f"/{field}" if field else ""
    words = [cell for cell in cells if isinstance(cell, Strings) and len(cell.values) <= 1]
    if len(words) == len(cells):
        return Strings(name + suffix, ["".join(cell.values) for cell in words])
    arrays = [cell for cell in cells if isinstance(cell, Variable)]
    if len(arrays) < len(cells):
        return None
    is_train = clues.names_spikes(field or clues.leaf(name)) and not clues.names_index(field)
    if len(arrays) > 1 and all(array.size == 1 for array in arrays) and not is_train:
        numbers = np.array([array.stored()[0] for array in arrays])
        return replace(Variable.of(name + suffix, numbers), is_field=True)
    members = [replace(array, name=f"{name}/{n}{suffix}") for n, array in enumerate(arrays, start=1)]
    return Collection(name + suffix, members, _holds_units(name))


def _holds_units(name: str) -> bool:
    """The cells of `neurons` or `units/times` are units, and of `unit3/times` or `unit/times` trials."""
    *parents, own = name.split("/")
    is_within_one = any(character.isdigit() for character in name)
    are_several = any(clues.names_unit(part) and part.lower() not in _ONE_UNIT for part in parents)
    is_own = clues.names_unit(own) and not any(character.isdigit() for character in own)
    return (is_own or (are_several and not is_within_one)) and "trial" not in name.lower()
