"""NumPy's .npy and .npz, and the folders of .npy files that Kilosort and phy write."""

import ast
import math
import zipfile
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ...core.errors import InputError
from ...core.limits import check_values
from ..interpret import tables
from ..interpret.variables import Variable, items_of
from ..items import Item, Times

_PICKLED = (
    "{} holds pickled Python objects, which can run code and are never loaded. Save plain numbers again: "
    "np.save of a NaN-padded array, or np.savez with arrays called time, trial and unit."
)


def refuse_pickle(name: str) -> InputError:
    return InputError(_PICKLED.format(name))


def header_of(file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and type of an .npy stream of `size` bytes, once they are known to fit in it."""
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - file.tell():
        raise EOFError
    return shape, dtype


def npy_items(path: Path) -> list[Item]:
    with path.open("rb") as file:
        shape, dtype = header_of(file, path.stat().st_size)
    if dtype.hasobject:
        raise refuse_pickle(path.name)
    if dtype.names:
        check_values(math.prod(shape) * len(dtype.names), path.name)
        return items_of(_variables("", np.load(path)))
    if dtype.kind not in "biuf":
        raise InputError(f"{path.name} holds {dtype.name} values. Save real numbers.")
    return items_of([Variable(path.stem, shape, lambda index: np.array(np.load(path, mmap_mode="r")[index]))])


def variable_in(path: Path) -> Variable:
    with path.open("rb") as file:
        shape, dtype = header_of(file, path.stat().st_size)
    if dtype.hasobject:
        raise refuse_pickle(path.name)
    return Variable(path.stem, shape, lambda index: np.array(np.load(path, mmap_mode="r")[index]))


def npz_items(path: Path) -> list[Item]:
    variables, pickled = [], []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as file:
                shape, dtype = header_of(file, member.file_size)
            name = member.filename.removesuffix(".npy")
            load = cache(partial(_member, path, member.filename))
            if dtype.hasobject:
                pickled.append(name)
            elif dtype.names:
                variables += _variables(f"{name}/", load())
            elif dtype.kind in "biuf":
                variables.append(Variable(name, shape, partial(lambda load, index: load()[index], load)))
    items = items_of(variables)
    if pickled and not any(item.main for item in items):
        raise refuse_pickle(f"{pickled[0]} in {path.name}")
    notes = (f"These hold pickled objects, and were skipped: {', '.join(pickled)}.",) * bool(pickled)
    return [replace(item, notes=item.notes + notes) for item in items]


def _member(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        return npy.read_array(file, allow_pickle=False)


def _variables(prefix: str, records: Any) -> list[Variable]:
    fields = [name for name in records.dtype.names if records[name].dtype.kind in "biuf"]
    return [Variable.of(prefix + name, records[name]) for name in fields]


def kilosort_items(folder: Path) -> list[Item]:
    sources = [folder / name for name in ("spike_clusters.npy", "spike_templates.npy")]
    clusters = next((source for source in sources if source.is_file()), None)
    if clusters is None:
        raise InputError(
            f"{folder.name} has spike_times.npy, but no spike_clusters.npy. Copy the whole folder."
        )
    columns = {"time": _column(folder / "spike_times.npy"), "cluster": _column(clusters)}
    if len(columns["time"]) != len(columns["cluster"]):
        raise InputError(f"spike_times.npy and {clusters.name} differ in length. Copy them from one sorting.")
    rate, labels = _sample_rate(folder / "params.py"), _labels(folder)
    items = tables.long_table("", columns)
    for item in items:
        assert isinstance(item, Times)
        item.seconds, item.unit_hint = rate and 1 / rate, 30_000.0
        if item.key in labels:
            item.labels = {"quality": labels[item.key]}
            item.notes += (f"The sorting labels this cluster {labels[item.key]!r}.",)
    return items


def _column(path: Path) -> Any:
    with path.open("rb") as file:
        shape, dtype = header_of(file, path.stat().st_size)
    if dtype.hasobject:
        raise refuse_pickle(path.name)
    check_values(math.prod(shape), path.name)
    return np.load(path).ravel()


def _sample_rate(path: Path) -> float | None:
    """Line by line, since a Windows path elsewhere in the file is often not valid Python."""
    for line in path.read_text("utf-8-sig", errors="replace").splitlines() if path.is_file() else ():
        name, _, value = line.partition("=")
        if name.strip() == "sample_rate":
            with suppress(ValueError, SyntaxError, TypeError):
                rate = float(ast.literal_eval(value.strip()[:100]))
                return rate if 0 < rate < math.inf else None
    return None


def _labels(folder: Path) -> dict[str, str]:
    labels: dict[str, str] = {}
    for path in (folder / "cluster_KSLabel.tsv", folder / "cluster_group.tsv"):
        rows = path.read_text("utf-8", errors="replace").splitlines() if path.is_file() else []
        labels |= {key: label.strip() for key, _, label in (row.partition("\t") for row in rows[1:])}
    return labels
