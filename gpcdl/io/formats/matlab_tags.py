"""The tags of a MATLAB v5 to v7 file, checked before anything trusts them. A wrong one is damage."""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ...core.limits import MOST_UNPACKED_BYTES, check_entries, check_nesting, check_unpacked

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 5, 15


def check(content: bytes) -> None:
    """A wrong tag can crash SciPy, or make it take all the memory."""
    order, unpacked, count = "<" if content[126:128] == b"IM" else ">", 0, [0]
    for kind, body in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            declared = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body[:2000], 8))[1]
            check_unpacked(unpacked := unpacked + declared)
            inflated = inflater.decompress(body, min(declared + 16, MOST_UNPACKED_BYTES))
            kind, body = next(_elements(memoryview(inflated), order))
        if kind != _MATRIX:
            raise EOFError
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
        raise EOFError
    for part in inner:
        _check_matrix(part, order, depth + 1, count)
