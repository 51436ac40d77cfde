"""The two tables of a batch: a row for each unit, and a row for each unit, template and condition."""

import csv
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core.errors import InputError
from ..core.trial_table import Cell
from ..evaluate.activity import explained_by_events
from ..plots.spreadsheet import csv_bytes
from ..result import Fit

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Cell]

SUMMARY = "summary.csv"
MEASUREMENTS = "summary.measurements.csv"
WAY_OUT = "Give another folder after -o, or add --overwrite."
# Every version's summary begins with these.
_COLUMNS = (
    *("unit", "status", "file", "trials", "bins", "spikes", "likelihood", "events", "templates_used"),
    *("lengthscale", "variance", "code_snr", "log_evidence", "iterations", "converged", "message"),
)
_MEASURES = ("rate", "peak", "rise", "decay", "half_width", "area", "latency")
_UNITS = ("rate_unit", "peak_unit", "area_unit", "time_unit")
_COUNTS = ("trials", "bins", "spikes", "events", "templates_used", "iterations")


def fitted_row(result: Fit, measurements: "pd.DataFrame") -> Row:
    """`measurements` is the fit's exported summary, which begins with a row for each template."""
    recording = result.recording
    pooled = measurements.iloc[: len(result.templates)]
    row: Row = {
        "status": "fitted",
        "trials": recording.n_trials,
        "bins": recording.n_bins,
        "spikes": int(np.nansum(recording.values)) if result._likelihood.for_counts else None,
        "likelihood": result.likelihood,
        "events": len(result.events),
        "templates_used": int(result.used.sum()),
        "lengthscale": _each(result.lengthscale),
        "variance": _each(result.variance),
        "code_snr": _each(result.code_snr),
        "log_evidence": float(result.log_evidence),
        "iterations": result.iteration,
        "converged": bool(result.converged),
        "message": " ".join(result.warnings),
        "score": explained_by_events(result),
    }
    row |= {name: _each(pooled[name]) for name in _MEASURES if pooled[name].notna().any()}
    return row | {name: pooled[name].iloc[0] for name in _UNITS}


def _each(values: Iterable[float]) -> str:
    return " ".join(f"{value:.6g}" for value in values)


def summary_bytes(rows: list[Row], labels: list[Mapping[str, str]]) -> bytes:
    """`labels` are what a sorter or a curator said of each unit."""
    import pandas as pd

    columns = [*_COLUMNS, "score", *_MEASURES, *_UNITS]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_COUNTS, "Int64"))
    said = pd.DataFrame(labels, index=table.index)
    said.columns = [f"{name}_label" if name in columns else name for name in said]
    return csv_bytes(pd.concat([table, said], axis=1))


def measurements_bytes(tables: Mapping[str, "pd.DataFrame"]) -> bytes:
    import pandas as pd

    return csv_bytes(pd.concat(tables, names=["unit", None]).reset_index(level="unit"))


def holds_our_summary(folder: Path, units: Collection[str]) -> bool:
    """Raises `InputError` if a table in `folder` is from other work."""
    summary = folder / SUMMARY
    if not summary.exists():
        if (folder / MEASUREMENTS).exists():
            raise InputError(f"{folder / MEASUREMENTS} exists, and is not from this batch. {WAY_OUT}")
        return False
    try:
        with summary.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
    except (ValueError, csv.Error):
        header, rows = [], []
    names = {spelling for unit in units for spelling in (unit, f"'{unit}")}
    if tuple(header[: len(_COLUMNS)]) != _COLUMNS or not all(row[0] in names for row in rows if row):
        raise InputError(f"{summary} exists, and is not from this batch. {WAY_OUT}")
    return True
