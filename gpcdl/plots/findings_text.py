"""A fit's summary in words and short numbers, for the page, the report and the terminal."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..evaluate.conditions import name_of
from .units import Scale, number

if TYPE_CHECKING:
    import pandas as pd

TITLES = {
    "rate": "Event rate",
    "peak": "Peak",
    "largest_peak": "Largest peak",
    "rise": "Rise",
    "decay": "Decay",
    "half_width": "Half-width",
    "area": "Area",
    "interval": "Interval",
    "latency": "Latency",
    "template_rise": "Template's rise",
    "template_decay": "Template's decay",
    "template_half_width": "Template's half-width",
}
_USUAL = ("rate", "peak", "largest_peak", "rise", "decay", "latency")


def readable_scale(values: "pd.Series", unit: str) -> Scale:
    """Milliseconds for times that are mostly under a second."""
    return Scale(1000.0, "ms") if unit == "s" and not values.abs().median() >= 1 else Scale(1.0, unit)


def with_interval(row: Mapping[str, float], name: str, scale: Scale) -> str:
    """Such as "22.1 (21.4 to 22.9)"."""
    value, lower, upper = scale.show([row[name], row[f"{name}_lower"], row[f"{name}_upper"]])
    return number(value) + ("" if math.isnan(lower) else f" ({number(lower)} to {number(upper)})")


def summary_rows(
    summary: "pd.DataFrame", label: str | None, names: tuple[str, ...] = _USUAL, first_template: int = 1
) -> tuple[list[str], list[list[str]]]:
    """The header and rows of what `Fit.summarise(label)` gave. A column that holds nothing is left out."""
    units = summary.attrs["units"]
    scales = {
        name: readable_scale(summary[name], units[name]) for name in names if summary[name].notna().any()
    }
    if label is None or summary["largest_peak"].equals(summary["peak"]):
        scales.pop("largest_peak", None)
    columns = {"Trials": summary["trials"].map("{:,}".format), "Events": summary["events"].map("{:,}".format)}
    if summary["template"].any():
        columns = {"Template": (summary["template"] + first_template).map(str)} | columns
    header = [*columns, *(f"{TITLES[name]} ({scale.unit})" for name, scale in scales.items())]
    rows = [
        [*counts, *(with_interval(row, name, scale) for name, scale in scales.items())]
        for row, *counts in zip(summary.to_dict("records"), *columns.values(), strict=True)
    ]
    if label is None:
        return header, rows
    conditions = map(name_of, summary["condition"].tolist())
    return [label, *header], [[name, *row] for name, row in zip(conditions, rows, strict=True)]
