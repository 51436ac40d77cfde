"""What the figures and the page need to show a fit in the data's own units."""

from ..evaluate.conditions import Condition, can_differ_by, conditions_of, labels_of
from ..evaluate.measurements import label_columns, units_of
from ..evaluate.responses import Responses, fitted_peaks, peak_bins, peaks_of, responses, size_unit

__all__ = [
    "Condition",
    "Responses",
    "can_differ_by",
    "conditions_of",
    "fitted_peaks",
    "label_columns",
    "labels_of",
    "peak_bins",
    "peaks_of",
    "responses",
    "size_unit",
    "units_of",
]
