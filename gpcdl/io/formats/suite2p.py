"""suite2p's traces, from its folder or its Fall.mat. A row is a cell, and no pickle is ever loaded."""

import pickletools
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..interpret.stored import Variable
from ..items import Item, Samples
from . import numpy_files

_TRACES = ("F", "Fneu", "spks", "F_chan2", "Fneu_chan2")
_MOST_OPCODES = 100_000


def is_plane(folder: Path) -> bool:
    return (folder / "F.npy").is_file() and any((folder / f"{n}.npy").is_file() for n in ("Fneu", "iscell"))


def is_output(variables: Mapping[str, Variable]) -> bool:
    return "F" in variables and "iscell" in variables and len(variables["F"].shape) == 2


def folder_items(folder: Path) -> list[Item]:
    files = {name: folder / f"{name}.npy" for name in (*_TRACES, "iscell")}
    variables = {name: numpy_files.variable_in(path) for name, path in files.items() if path.is_file()}
    rates = (_pickled_rate(folder / name) for name in ("ops.npy", "settings.npy"))
    return items(variables, next(filter(None, rates), None))


def items(variables: Mapping[str, Variable], rate: float | None) -> list[Item]:
    n_cells = variables["F"].shape[0]
    verdicts = variables.get("iscell")
    labels: list[dict[str, str]] = []
    notes: tuple[str, ...] = ()
    if verdicts is not None and verdicts.shape[0] == n_cells:
        is_cell = np.reshape(verdicts.values(), (n_cells, -1))[:, 0] > 0
        labels = [{"iscell": "cell" if verdict else "not a cell"} for verdict in is_cell]
        rows = np.flatnonzero(is_cell).tolist()
        listed = ", ".join(map(str, rows[:12])) + ", ..." * (len(rows) > 12)
        notes = (f"iscell marks {len(rows)} of the {n_cells} rows as cells ({listed}). None was left out.",)
    return [
        Samples(
            name=name,
            load=variables[name].load,
            shape=variables[name].shape,
            layout="channels,bins",
            step=rate and 1 / rate,
            seconds=rate and 1.0,
            main=name == "F",
            notes=notes,
            part_labels=labels,
            holds_cells=True,
            unit="a.u.",
        )
        for name in _TRACES
        if name in variables and variables[name].shape == variables["F"].shape
    ]


def _pickled_rate(path: Path) -> float | None:
    """The number after the key "fs". Listing a pickle's instructions runs none of them."""
    with suppress(OSError, ValueError, EOFError), path.open("rb") as file:
        numpy_files.header_of(file, path.stat().st_size)
        is_next = False
        for _, (opcode, value, _) in zip(range(_MOST_OPCODES), pickletools.genops(file), strict=False):
            if opcode.name in ("BINPUT", "LONG_BINPUT", "MEMOIZE", "FRAME"):
                continue
            if is_next:
                is_number = opcode.name in ("BINFLOAT", "BININT", "BININT1", "BININT2")
                return float(value) if is_number and value and 0 < value < np.inf else None
            is_next = value == "fs"
    return None
