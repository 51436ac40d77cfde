"""What the figures and the page need to show a fit in the data's own units."""

from ..evaluate.activity import explained_by_events, promise_of
from ..evaluate.conditions import can_differ_by, labels_of, sharing_trials
from ..evaluate.measurements import units_of
from ..evaluate.responses import (
    Z_95,
    fitted_peaks,
    on_data_scale,
    peak_bins,
    peaks_of,
    response_label,
    responses,
    size_unit,
)
from ..evaluate.snippets import distinct_events

__all__ = [
    "Z_95",
    "can_differ_by",
    "distinct_events",
    "explained_by_events",
    "fitted_peaks",
    "labels_of",
    "on_data_scale",
    "peak_bins",
    "peaks_of",
    "promise_of",
    "response_label",
    "responses",
    "sharing_trials",
    "size_unit",
    "units_of",
]
