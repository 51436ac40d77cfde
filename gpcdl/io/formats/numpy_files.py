"""NumPy's .npy and .npz."""

import math
import zipfile
from functools import cache, partial
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...core.errors import InputError
from ...core.limits import check_values
from ..interpret.stored import Named, Variable, fields_of, strings_of
from ..interpret.variables import items_of
from ..items import Index, Refused, Stored
from ..table import Found

_MOST_STRINGS = 5_000_000
_PICKLED = (
    "{} holds pickled Python objects, which can run code and are never loaded. Save plain numbers again: "
    "np.save of a NaN-padded array, or np.savez with arrays called time, trial and unit."
)


def refuse_pickle(name: str) -> InputError:
    return InputError(_PICKLED.format(name))


def header_of(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[np.generic]]:
    """The shape and type of an .npy stream of `size` bytes, once they are known to fit in it."""
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - file.tell():
        raise EOFError
    return shape, dtype


def npy_items(path: Path) -> list[Found]:
    shape, dtype = _header(path)
    if dtype.names:
        check_values(math.prod(shape) * len(dtype.names), path.name)
        return items_of(fields_of("", np.load(path)))
    return items_of([variable_in(path)])


def _header(path: Path) -> tuple[tuple[int, ...], np.dtype[np.generic]]:
    with path.open("rb") as file:
        shape, dtype = header_of(file, path.stat().st_size)
    if dtype.hasobject:
        raise refuse_pickle(path.name)
    return shape, dtype


def variable_in(path: Path) -> Variable:
    shape, dtype = _header(path)
    if dtype.kind not in "biuf":
        raise InputError(f"{path.name} holds {dtype.name} values. Save real numbers.")
    return Variable(path.stem, shape, lambda index: np.array(np.load(path, mmap_mode="r")[index]))


def npz_items(path: Path) -> list[Found]:
    variables: list[Named] = []
    refused: list[Found] = []
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError(f"{path.name} is a zip archive of other files. Unpack it, and open one of them.")
        for member in members:
            with archive.open(member) as file:
                shape, dtype = header_of(file, member.file_size)
            name = member.filename.removesuffix(".npy")
            if dtype.hasobject:
                refused.append(Refused(name=name, problem=str(refuse_pickle(f"{name} in {path.name}"))))
            elif dtype.names:
                variables += fields_of(f"{name}/", _member(path, member.filename))
            elif dtype.kind in "biuf":
                variables.append(_lazy(path, name, shape))
            elif dtype.kind in "US" and math.prod(shape) <= _MOST_STRINGS:
                variables.append(strings_of(name, _member(path, member.filename)))
    return [*items_of(variables), *refused]


def _lazy(path: Path, name: str, shape: tuple[int, ...]) -> Variable:
    whole = cache(partial(_member, path, f"{name}.npy"))

    def load(index: Index) -> Stored:
        return whole()[index]

    return Variable(name, shape, load)


def _member(path: Path, name: str) -> Stored:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        return np.asarray(npy.read_array(file, allow_pickle=False))
