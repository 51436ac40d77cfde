"""HDF5, read lazily and only from the file itself: links to other files are never followed."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.limits import check_entries, check_nesting, check_values
from ..interpret.variables import Variable, items_of
from ..items import Item


def opened(path: Path) -> AbstractContextManager[Any]:
    import h5py

    file: AbstractContextManager[Any] = h5py.File(path, "r", locking=False)
    return file


def text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def stored_here(node: Any) -> Any:
    if getattr(node, "is_virtual", False) or getattr(node, "external", None):
        raise InputError(f"{node.name} keeps its values in another file. Save a file that holds them itself.")
    return node


def children(group: Any) -> Iterator[tuple[str, Any]]:
    import h5py

    check_entries(len(group))
    for name in group:
        node = _resolved(group, name, 0)
        if isinstance(node, h5py.Group | h5py.Dataset):
            yield text(name), stored_here(node)


def _resolved(group: Any, name: str, depth: int) -> Any:
    """A soft link is followed one step at a time, since any step may lead out of the file."""
    import h5py

    check_nesting(depth)
    link = group.get(name, getlink=True) if isinstance(group, h5py.Group) else None
    if isinstance(link, h5py.HardLink):
        return group[name]
    if not isinstance(link, h5py.SoftLink):
        return None
    node = group.file if link.path.startswith("/") else group
    for part in filter(None, link.path.split("/")):
        node = _resolved(node, part, depth + 1)
    return node


def groups(root: Any, skip: tuple[str, ...] = ()) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Each group once, with its path and its members."""
    import h5py

    waiting, seen = [("", root, 0)], {root.id}
    while waiting:
        name, group, depth = waiting.pop(0)
        check_nesting(depth)
        check_entries(len(seen))
        members = dict(children(group))
        yield name, group, members
        for part, child in members.items():
            inner = f"{name}/{part}".lstrip("/")
            if isinstance(child, h5py.Group) and child.id not in seen and inner not in skip:
                seen.add(child.id)
                waiting.append((inner, child, depth + 1))


def is_numeric(node: Any) -> bool:
    return getattr(node, "shape", None) is not None and node.dtype.kind in "biuf"


def is_text(node: Any) -> bool:
    import h5py

    return h5py.check_string_dtype(node.dtype) is not None


def loader(path: Path, dataset: Any) -> Callable[[tuple[slice, ...]], Any]:
    """Reads a part of `dataset` after its file has been closed."""
    name, shape = dataset.name, dataset.shape

    def load(index: tuple[slice, ...]) -> Any:
        size = 1.0
        for axis, length in enumerate(shape):
            size *= len(range(length)[index[axis]]) if axis < len(index) else length
        check_values(size, name, "Give crop, or select one channel.")
        with opened(path) as file:
            return file[name][index]

    return load


def items(path: Path) -> list[Item]:
    with opened(path) as file:
        variables = [
            Variable(f"{folder}/{name}".lstrip("/"), node.shape, loader(path, node))
            for folder, _, members in groups(file)
            for name, node in members.items()
            if is_numeric(node)
        ]
    return items_of(variables)
