"""MATLAB v5 to v7 through SciPy, and v7.3 through h5py, into the same tree.

Each also lists the objects that it met, such as tables, as the variable that holds each and its class.
"""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...core.errors import InputError
from ...core.limits import check_entries, check_nesting, check_unpacked, check_values
from ..interpret.stored import Node, Strings, Variable
from ..items import Index, Stored
from . import hdf5, matlab_tags

if TYPE_CHECKING:
    import h5py
    from scipy.sparse import sparray

Objects: TypeAlias = list[tuple[str, str]]
_NUMERIC = {"double", "single", "logical"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_LONGEST_TEXT = 100_000
_LEAST_LAZY = 100_000


def from_v5(path: Path) -> tuple[Node, Objects]:
    from scipy.io import loadmat

    check_unpacked(path.stat().st_size)
    matlab_tags.check(path.read_bytes())
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        contents = loadmat(file)
    objects: Objects = []
    names = [name for name in contents if not name.startswith("__")]
    return {name: _from_scipy(contents[name], name, objects) for name in names}, objects


def _as_list(cells: list[Node], shape: tuple[int, ...]) -> list[Node]:
    """`cells` is in row order. An array of them with rows and columns becomes a list of its rows."""
    sides = [n for n in shape if n != 1]
    if len(sides) != 2:
        return cells
    return [cells[row * sides[1] : (row + 1) * sides[1]] for row in range(sides[0])]


def _from_scipy(value: object, top: str, objects: Objects) -> Node:
    from scipy.io.matlab import MatlabOpaque
    from scipy.sparse import issparse

    if issparse(value):
        return _sparse(value)
    if isinstance(value, MatlabOpaque):
        # SciPy files an object under "None", or in later versions under its name, beside its class.
        said = [hdf5.text(cell) for cell in value.ravel()[0].tolist() if isinstance(cell, str | bytes)]
        objects.append((said[0] if top == "None" else top, said[-1]))
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        fields = value.dtype.names
        structs: list[Node] = [
            {f: _from_scipy(one[f], top, objects) for f in fields} for one in value.ravel()
        ]
        return _as_list(structs, value.shape)
    if value.dtype == object:
        return _as_list([_from_scipy(cell, top, objects) for cell in value.ravel()], value.shape)
    if value.dtype.kind == "U":
        return Strings("", value.ravel().tolist())
    return Variable.of("", value) if value.dtype.kind in "biuf" else None


def _sparse(matrix: "sparray") -> Variable | None:
    columns = matrix.tocsc()
    columns.check_format(full_check=True)
    is_real = columns.dtype.kind in "biuf"
    return Variable("", tuple(columns.shape), lambda index: columns[index].toarray()) if is_real else None


def from_hdf5(path: Path) -> tuple[Node, Objects]:
    walk = _Walk(path)
    members = walk.members(hdf5.opened(path))
    return {name: walk.node(child, name, 1) for name, child in members.items()}, walk.objects


class _Walk:
    """HDF5 holds MATLAB's arrays transposed."""

    def __init__(self, path: Path) -> None:
        self.objects: Objects = []
        self._path, self._count = path, 0

    @staticmethod
    def members(group: "h5py.Group") -> dict[str, hdf5.Node]:
        members, outside = hdf5.members_of(group)
        if outside:
            raise InputError(hdf5.elsewhere(outside[0]))
        return {name: child for name, child in members.items() if not name.startswith("#")}

    def node(self, node: hdf5.Node, top: str, depth: int) -> Node:
        import h5py

        check_nesting(depth)
        self._count += 1
        check_entries(self._count)
        kind = hdf5.attribute(node, "MATLAB_class")
        if "MATLAB_object_decode" in node.attrs and kind != "function_handle":
            self.objects.append((top, kind))
            return None
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in node.attrs:
                return self._sparse(node)
            return self._struct(node, top, depth) if kind in ("", "struct") else None
        if node.attrs.get("MATLAB_empty"):
            return Strings("", []) if kind == "char" else Variable.of("", np.empty(0))
        if h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            return _as_list(self._cells(node, top, depth), node.shape[::-1])
        if kind == "char" and node.ndim == 2 and node.size <= _LONGEST_TEXT:
            rows = np.asarray(node[()], "<u2").T
            return Strings("", [row.tobytes().decode("utf-16-le", errors="replace") for row in rows])
        return self._array(node) if kind in _NUMERIC and node.dtype.kind in "biuf" else None

    def _cells(self, node: "h5py.Dataset", top: str, depth: int) -> list[Node]:
        check_entries(node.size)
        return [self.node(hdf5.stored_here(node.file[cell]), top, depth + 1) for cell in node[()].T.ravel()]

    def _struct(self, group: "h5py.Group", top: str, depth: int) -> Node:
        members = self.members(group)
        # In an array of structs, each field is an array of references with no class of its own.
        is_array = [hasattr(one, "dtype") and "MATLAB_class" not in one.attrs for one in members.values()]
        if not members or not all(is_array):
            return {name: self.node(child, top, depth + 1) for name, child in members.items()}
        columns = [self._cells(child, top, depth) for child in members.values()]
        structs: list[Node] = [dict(zip(members, row, strict=True)) for row in zip(*columns, strict=True)]
        return _as_list(structs, next(iter(members.values())).shape[::-1])

    def _array(self, node: "h5py.Dataset") -> Variable:
        stored = hdf5.variable(self._path, node)

        def load(index: Index) -> Stored:
            return np.asarray(stored.load(index[::-1])).T

        if node.size < _LEAST_LAZY:
            return Variable.of("", load((slice(None),) * node.ndim))
        return Variable("", node.shape[::-1], load)

    def _sparse(self, group: "h5py.Group") -> Variable | None:
        from scipy.sparse import csc_array

        parts = self.members(group)
        check_values(sum(part.size for part in parts.values()), group.name)
        starts = parts["jc"][()].astype(np.int64)
        values, rows = (parts[name][()] if name in parts else np.zeros(0) for name in ("data", "ir"))
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        return _sparse(csc_array((values, rows.astype(np.int64), starts), shape=shape))
