"""HDF5, read lazily and only from the file itself: links to other files are never followed."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...core.errors import InputError
from ...core.limits import check_entries, check_nesting, check_values
from .. import clues, handles
from ..interpret.stored import Named, Strings, Variable, fields_of
from ..interpret.variables import items_of
from ..items import Index, Refused, Stored
from ..table import Found

if TYPE_CHECKING:
    import h5py

Node: TypeAlias = "h5py.Group | h5py.Dataset"
_MOST_STRINGS = 1_000_000


def opened(path: Path) -> "h5py.File":
    """It stays open until the end of the `reading` that is under way."""
    import h5py

    def open_unlocked() -> "h5py.File":
        try:
            return h5py.File(path, "r", locking=False)
        except OSError as error:
            if "locking flag" not in str(error):
                raise
        # The caller has it open too, as through pynwb, and HDF5 wants the same flags.
        return h5py.File(path, "r")

    return handles.shared(("hdf5", path), open_unlocked)


def text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def attribute(node: Node, name: str) -> str:
    return text(node.attrs.get(name, ""))


def is_stored_here(node: Node) -> bool:
    """A virtual data set is, if all of its sources are plain data sets of the same file."""
    if not getattr(node, "is_virtual", False):
        return not getattr(node, "external", None)
    sources = node.virtual_sources()
    inner = [_at(node.file, source.dset_name, 0) for source in sources if source.file_name == "."]
    are_plain = all(is_numeric(one) and not one.is_virtual and not one.external for one in inner)
    return len(inner) == len(sources) and are_plain


def stored_here(node: Node) -> Node:
    if not is_stored_here(node):
        raise InputError(elsewhere(node.name))
    return node


def elsewhere(name: str) -> str:
    return (
        f"The data of {name} are in another, linked file, and links are never followed. Open that file, or "
        "save one that holds them itself."
    )


def members_of(group: "h5py.Group") -> tuple[dict[str, Node], list[str]]:
    """Its members, and the names of those that are in other files."""
    import h5py

    check_entries(len(group))
    members, outside = {}, []
    for name in group:
        node = _resolved(group, name, 0)
        if isinstance(node, h5py.Group | h5py.Dataset) and is_stored_here(node):
            members[text(name)] = node
        elif isinstance(node, h5py.Dataset) or isinstance(group.get(name, getlink=True), h5py.ExternalLink):
            outside.append(text(name))
    return members, outside


def _resolved(group: "Node | None", name: str, depth: int) -> "Node | None":
    """A soft link is followed one step at a time, since any step may lead out of the file."""
    import h5py

    check_nesting(depth)
    if not isinstance(group, h5py.Group):
        return None
    link = group.get(name, getlink=True)
    if isinstance(link, h5py.HardLink):
        return group[name]
    return _at(group, link.path, depth + 1) if isinstance(link, h5py.SoftLink) else None


def _at(group: "h5py.Group", path: str, depth: int) -> Node:
    node = group.file if path.startswith("/") else group
    for part in filter(None, path.split("/")):
        node = _resolved(node, part, depth)
    return node


def groups(
    root: "h5py.Group", skip: tuple[str, ...] = ()
) -> Iterator[tuple[str, "h5py.Group", dict[str, Node], list[str]]]:
    """Each group once, with its path and its `members_of`."""
    import h5py

    waiting, seen = [("", root, 0)], {root.id}
    while waiting:
        name, group, depth = waiting.pop(0)
        check_nesting(depth)
        check_entries(len(seen))
        members, outside = members_of(group)
        yield name, group, members, outside
        for part, child in members.items():
            inner = f"{name}/{part}".lstrip("/")
            if isinstance(child, h5py.Group) and child.id not in seen and inner not in skip:
                seen.add(child.id)
                waiting.append((inner, child, depth + 1))


def is_numeric(node: "Node | None") -> bool:
    return node is not None and getattr(node, "shape", None) is not None and node.dtype.kind in "biuf"


def is_text(node: Node) -> bool:
    import h5py

    return getattr(node, "shape", None) is not None and h5py.check_string_dtype(node.dtype) is not None


def strings(node: "h5py.Dataset") -> list[str]:
    check_values(50.0 * node.size, node.name)
    return [text(cell) for cell in np.ravel(_read(node, ())).tolist()]


def variable(path: Path, dataset: "h5py.Dataset", name: str = "") -> Variable:
    """It can be read after the file has been closed."""
    inner, shape = dataset.name, dataset.shape

    def load(index: Index) -> Stored:
        size = 1.0
        for axis, length in enumerate(shape):
            size *= len(range(length)[index[axis]]) if axis < len(index) else length
        check_values(size, inner, "Give crop, or select one channel.")
        return _read(opened(path)[inner], index)

    return Variable(name or inner, shape, load)


def _read(dataset: "h5py.Dataset", index: Index) -> Stored:
    import h5py

    settings = dataset.id.get_create_plist()
    for code, _, _, name in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            # Importing it registers Zstandard, Blosc, LZ4 and the others.
            import hdf5plugin  # noqa: F401

        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{dataset.name} is compressed with HDF5 filter {code} ({text(name)[:40] or 'unnamed'}), "
                "which hdf5plugin does not have. Install it, or save the file with gzip compression."
            )
    return np.asarray(dataset[index])


def items(path: Path) -> list[Found]:
    found: list[Named] = []
    refused: list[Found] = []
    for folder, group, members, outside in groups(opened(path)):
        prefix = f"{folder}/" if folder else ""
        refused += [Refused(name=prefix + name, problem=elsewhere(prefix + name)) for name in outside]
        found += _rates(prefix, group)
        for name, node in members.items():
            if is_numeric(node):
                found += [variable(path, node, prefix + name), *_rates(f"{prefix}{name}/", node)]
            elif is_text(node) and node.size <= _MOST_STRINGS:
                found.append(Strings(prefix + name, strings(node)))
            elif getattr(node, "shape", None) and node.dtype.names:
                check_values(float(node.size) * node.dtype.itemsize / 8, node.name)
                found += fields_of(f"{prefix}{name}/", _read(node, ()))
    return [*items_of(found), *refused]


def _rates(prefix: str, node: Node) -> list[Variable]:
    """A rate is often an attribute."""
    names = [
        name for name in node.attrs if clues.names_rate(name) or clues.names_step(name) or name == "rate"
    ]
    values = {"fs" if name == "rate" else name: np.asarray(node.attrs[name]) for name in names}
    return [Variable.of(prefix + name, value) for name, value in values.items() if value.dtype.kind in "iuf"]
