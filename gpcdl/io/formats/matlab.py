"""MATLAB files. v5 to v7 go through SciPy and v7.3 through h5py, into one tree of dicts, lists and arrays."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.limits import MOST_UNPACKED_BYTES, check_entries, check_nesting, check_unpacked, check_values
from .. import clues
from ..interpret.variables import Collection, Variable, items_of
from ..items import Item
from . import hdf5, suite2p

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 5, 15
_NUMERIC_CLASSES = {"double", "single", "logical"} | {
    f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)
}


def v5_items(path: Path) -> list[Item]:
    from scipy.io import loadmat

    check_unpacked(path.stat().st_size)
    _check_v5(path.read_bytes())
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        contents = loadmat(file)
    tree = {name: _from_scipy(value) for name, value in contents.items() if not name.startswith("__")}
    return _items(tree)


def v73_items(path: Path) -> list[Item]:
    with hdf5.opened(path) as file:
        tree = _from_hdf5(path, file, 0, [0])
    return _items(tree)


def _items(tree: Any) -> list[Item]:
    found = list(_flattened("", tree))
    arrays = {one.name: one for one in found if isinstance(one, Variable)}
    if suite2p.is_output(arrays):
        return suite2p.items(arrays, float(arrays["ops/fs"].values()) if "ops/fs" in arrays else None)
    return items_of(found)


def _flattened(name: str, node: Any) -> Iterator[Variable | Collection]:
    """Cells and struct arrays count from 1, as in MATLAB."""
    if isinstance(node, Variable):
        yield replace(node, name=name)
    elif isinstance(node, dict):
        for field, child in node.items():
            yield from _flattened(f"{name}/{field}".lstrip("/"), child)
    elif isinstance(node, list) and node:
        holds_units = any(clues.names_unit(part) for part in name.split("/")) and "trial" not in name.lower()
        if all(isinstance(child, Variable) for child in node):
            members = [replace(child, name=f"{name}/{n}") for n, child in enumerate(node, start=1)]
            yield Collection(name, members, holds_units)
        elif len(node) == 1:
            yield from _flattened(name, node[0])
        else:
            fields = node[0] if all(isinstance(child, dict) for child in node) else ()
            across = [
                field for field in fields if all(isinstance(child.get(field), Variable) for child in node)
            ]
            for field in across:
                members = [
                    replace(child[field], name=f"{name}/{n}/{field}") for n, child in enumerate(node, 1)
                ]
                yield Collection(f"{name}/{field}", members, holds_units)
            for n, child in enumerate(node, start=1):
                rest = {k: v for k, v in child.items() if k not in across} if across else child
                yield from _flattened(f"{name}/{n}", rest)


def _as_list(cells: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """`cells` is in row order. A cell array with rows and columns becomes a list of its rows."""
    rows = [n for n in shape if n != 1]
    if len(rows) != 2:
        return cells
    return [cells[row * rows[1] : (row + 1) * rows[1]] for row in range(rows[0])]


def _from_scipy(value: Any) -> Any:
    from scipy.sparse import issparse

    if issparse(value):
        return _sparse(value)
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        structs = [{name: _from_scipy(one[name]) for name in value.dtype.names} for one in value.ravel()]
        return _as_list(structs, value.shape)
    if value.dtype == object:
        return _as_list([_from_scipy(cell) for cell in value.ravel()], value.shape)
    return Variable.of("", value) if value.dtype.kind in "biuf" else None


def _sparse(matrix: Any) -> Variable | None:
    matrix = matrix.tocsc()
    matrix.check_format(full_check=True)
    is_real = matrix.dtype.kind in "biuf"
    return Variable("", tuple(matrix.shape), lambda index: matrix[index].toarray()) if is_real else None


def _from_hdf5(path: Path, node: Any, depth: int, count: list[int]) -> Any:
    """HDF5 holds MATLAB's arrays transposed."""
    import h5py

    check_nesting(depth)
    count[0] += 1
    check_entries(count[0])
    kind, descend = (
        hdf5.text(node.attrs.get("MATLAB_class", "")),
        partial(_from_hdf5, path, depth=depth + 1, count=count),
    )
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs:
            return _sparse_from_hdf5(node)
        members = {name: child for name, child in hdf5.children(node) if not name.startswith("#")}
        if kind not in ("", "struct"):
            return None
        fields = {name: descend(child) for name, child in members.items()}
        # In an array of structs, each field is a list of references with no class of its own.
        is_array = all(
            isinstance(fields[n], list) and "MATLAB_class" not in c.attrs for n, c in members.items()
        )
        if kind == "struct" and fields and is_array:
            return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
        return fields
    if node.attrs.get("MATLAB_empty"):
        return None if kind == "char" else Variable.of("", np.empty(0))
    if h5py.check_ref_dtype(node.dtype) is h5py.Reference:
        check_entries(node.size)
        cells = [descend(hdf5.stored_here(node.file[reference])) for reference in node[()].T.ravel()]
        return _as_list(cells, node.shape[::-1]) if kind == "cell" else cells
    if kind not in _NUMERIC_CLASSES or node.dtype.kind not in "biuf":
        return None
    if node.size < 100_000:
        return Variable.of("", np.asarray(node[()]).T)
    load = hdf5.loader(path, node)
    return Variable("", node.shape[::-1], lambda index: load(index[::-1]).T)


def _sparse_from_hdf5(group: Any) -> Variable | None:
    from scipy.sparse import csc_array

    parts = dict(hdf5.children(group))
    check_values(sum(part.size for part in parts.values()), group.name)
    starts = parts["jc"][()].astype(np.int64)
    values, rows = (parts[name][()] if name in parts else np.zeros(0) for name in ("data", "ir"))
    shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
    return _sparse(csc_array((values, rows.astype(np.int64), starts), shape=shape))


def _check_v5(content: bytes) -> None:
    """Walk the tags first. SciPy trusts them, and a wrong one can crash it or take all the memory."""
    order, unpacked, count = "<" if content[126:128] == b"IM" else ">", 0, [0]
    for kind, body in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            declared = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body[:2000], 8))[1]
            check_unpacked(unpacked := unpacked + declared)
            inflated = inflater.decompress(body, min(declared + 16, MOST_UNPACKED_BYTES))
            kind, body = next(_elements(memoryview(inflated), order))
        if kind != _MATRIX:
            raise ValueError
        _check_matrix(body, order, 0, count)


def _elements(buffer: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(buffer):
        kind, size = struct.unpack_from(f"{order}II", buffer, at)
        if kind >> 16:
            kind, size, start, following = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, following = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(len(buffer), following):
            raise EOFError
        yield kind, buffer[start : start + size]
        at = following


def _check_matrix(body: memoryview, order: str, depth: int, count: list[int]) -> None:
    check_nesting(depth)
    count[0] += 1
    check_entries(count[0] // 10)
    parts = list(_elements(body, order))
    if not parts:
        return
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    kind, is_complex = flags & 0xFF, bool(flags & 0x800)
    inner = [part for part_kind, part in parts if part_kind == _MATRIX]
    is_valid = len(parts[0][1]) == 8 and all(own in _DATA_TYPES or own == _MATRIX for own, _ in parts)
    if kind <= _LAST_NUMERIC:
        dimensions = np.frombuffer(parts[1][1], f"{order}i4").tolist()
        size = math.prod(dimensions)
        is_valid &= len(dimensions) >= 2 and min(dimensions) >= 0 and kind > 0
        if kind == _CELL:
            is_valid &= size == len(inner) == len(parts) - 3
        elif kind in (_STRUCT, _OBJECT):
            width, names = (part for _, part in parts[kind + 1 : kind + 3])
            n_fields = len(names) // struct.unpack(f"{order}i", width)[0]
            is_valid &= size * n_fields == len(inner) == len(parts) - kind - 3 and size <= len(body)
        else:
            is_valid &= not inner and len(parts) == (6 if kind == _SPARSE else 4) + is_complex
            is_valid &= kind == _SPARSE or size <= len(body)
    if not is_valid:
        raise ValueError
    for part in inner:
        _check_matrix(part, order, depth + 1, count)
