"""The folder of .npy files that Kilosort and phy write."""

import ast
import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.limits import check_entries
from ..items import Item, times_item
from . import numpy_files

_USUAL_RATE = 30_000.0


def is_sorting(folder: Path) -> bool:
    return (folder / "spike_times.npy").is_file()


def items(folder: Path) -> list[Item]:
    sources = [folder / name for name in ("spike_clusters.npy", "spike_templates.npy")]
    source = next((source for source in sources if source.is_file()), None)
    if source is None:
        raise InputError(
            f"{folder.name} has spike_times.npy, but no spike_clusters.npy. Copy the whole folder."
        )
    times, clusters = (
        numpy_files.variable_in(p).stored().ravel() for p in (folder / "spike_times.npy", source)
    )
    if len(times) != len(clusters):
        raise InputError(f"spike_times.npy and {source.name} differ in length. Copy them from one sorting.")
    rate, labels = _sample_rate(folder / "params.py"), _labels(folder)
    order = np.argsort(clusters, kind="stable")
    ids, firsts = np.unique(clusters[order], return_index=True)
    check_entries(len(ids))
    found: list[Item] = []
    for key, rows in zip(map(str, ids.astype(np.int64)), np.split(order, firsts[1:]), strict=False):
        item = times_item(f"units/{key}", [times[rows]])
        item.key, item.group, item.seconds, item.unit_hint = key, "units", rate and 1 / rate, _USUAL_RATE
        item.labels = {"quality": labels[key]} if labels.get(key) else {}
        found.append(item)
    return found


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
