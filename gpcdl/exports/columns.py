"""The columns of each exported table. Every table says what its units are."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..evaluate.conditions import can_differ_by, conditions_of, labels_of
from ..evaluate.measurements import measure, units_of
from ..evaluate.responses import Z_95, peak_bins, responses
from ..evaluate.summaries import summarise
from ..result import Fit

if TYPE_CHECKING:
    import pandas as pd


def _templates(fit: Fit) -> "pd.DataFrame":
    import pandas as pd

    index = np.indices(fit.templates.shape).reshape(fit.templates.ndim, -1)
    value, sd = fit.templates.ravel(), fit.template_sd.ravel()
    table = pd.DataFrame({"template": index[0]})
    if fit.templates.ndim == 3:
        table["channel"] = np.array(channel_names(fit), dtype=object)[index[1]]
    table["lag"] = index[-1]
    if fit.recording.bin_width:
        table["lag_s"] = index[-1] * fit.recording.bin_width
    typical = responses(fit)
    return table.assign(
        value=value,
        sd=sd,
        lower=value - Z_95 * sd,
        upper=value + Z_95 * sd,
        unsmoothed=fit.unsmoothed.ravel(),
        value_unit="unit norm",
        response=typical.values.ravel(),
        response_lower=typical.lower.ravel(),
        response_upper=typical.upper.ravel(),
        response_unit=units_of(fit)["peak"],
    )


def _events(fit: Fit) -> "pd.DataFrame":
    import pandas as pd

    events, recording = fit.events, fit.recording
    if recording.bin_width:
        column = events.columns.get_loc("onset")
        events.insert(column + 1, "onset_s", recording.start + events["onset"] * recording.bin_width)
        events.insert(column + 2, "peak_s", recording.start + peak_bins(fit) * recording.bin_width)
    events["amplitude_unit"] = "times the unit-norm template"
    measured = measure(fit).drop(columns=["trial", "template", "probability"])
    units = units_of(fit)
    measured.insert(measured.columns.get_loc("peak") + 1, "peak_unit", units["peak"])
    measured.insert(measured.columns.get_loc("area") + 1, "area_unit", units["area"])
    measured.insert(measured.columns.get_loc("interval") + 1, "time_unit", units["interval"])
    if "channel" in measured:
        measured["channel"] = np.array(channel_names(fit), dtype=object)[measured["channel"]]
    return pd.concat([events, measured], axis=1)


def _summary(fit: Fit) -> "pd.DataFrame":
    """All trials together, and then each condition of each label by which the events can differ."""
    import pandas as pd

    parts = [summarise(fit)]
    parts[0].insert(1, "condition", "all")
    parts[0].insert(1, "label", "")
    for label in dict.fromkeys([fit.settings.group_by, *labels_of(fit.recording)]):
        if label is not None and can_differ_by(fit, label):
            names = [condition.name for condition in conditions_of(fit.recording, label)]
            parts.append(summarise(fit, label).assign(label=label, condition=names * len(fit.templates)))
    units = parts[0].attrs["units"]
    return pd.concat(parts, ignore_index=True).assign(
        rate_unit=units["rate"], peak_unit=units["peak"], area_unit=units["area"], time_unit=units["rise"]
    )


def _spectra(fit: Fit) -> "pd.DataFrame":
    import pandas as pd

    spectrum = fit.spectrum()
    template, point = np.indices(spectrum.psd.shape).reshape(2, -1)
    table = pd.DataFrame({"template": template, "frequency": spectrum.frequency[point]})
    if fit.recording.bin_width:
        table["frequency_hz"] = table["frequency"] / fit.recording.bin_width
    curves = {name: getattr(spectrum, name).ravel() for name in ("psd", "gain", "noise", "unsmoothed")}
    return table.assign(**curves)


TABLES: dict[str, Callable[[Fit], "pd.DataFrame"]] = {
    "summary": _summary,
    "events": _events,
    "templates": _templates,
    "spectra": _spectra,
}


def channel_names(fit: Fit) -> tuple[str, ...]:
    return fit.recording.channels or tuple(map(str, range(fit.recording.n_channels)))
