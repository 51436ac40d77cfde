"""A fit as MATLAB variables."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..evaluate.measurements import units_of
from ..evaluate.responses import responses
from ..result import Fit
from .columns import TABLES, channel_names

if TYPE_CHECKING:
    import pandas as pd

_ARRAYS = "templates template_sd unsmoothed mean baseline dispersion lengthscale variance objective"
_LONGEST_FIELD = 58


def matlab_file(fit: Fit) -> bytes:
    from scipy.io import savemat

    recording, spectrum = fit.recording, fit.spectrum()
    curves = {name: getattr(spectrum, name) for name in ("frequency", "psd", "gain", "noise", "unsmoothed")}
    variables: dict[str, object] = {name: np.asarray(getattr(fit, name), float) for name in _ARRAYS.split()}
    variables |= {
        "data": recording.values,
        "events": _struct(TABLES["events"](fit)),
        "summary": _struct(TABLES["summary"](fit)),
        "trials": _struct(recording.trials),
        "responses": responses(fit).values,
        "response_unit": units_of(fit)["peak"],
        "spectra": curves,
        "name": recording.name,
        "unit": recording.unit,
        "channels": np.array(channel_names(fit), dtype=object),
        "likelihood": fit.likelihood,
        "converged": bool(fit.converged),
        "notes": np.array([*fit.notes, *fit.warnings], dtype=object),
    }
    if recording.bin_width:
        curves["frequency_hz"] = spectrum.frequency / recording.bin_width
        variables |= {
            "bin_width": recording.bin_width,
            "lag_s": np.arange(fit.templates.shape[-1]) * recording.bin_width,
            "time_s": recording.start + np.arange(recording.n_bins) * recording.bin_width,
        }
    file = io.BytesIO()
    savemat(file, variables, do_compression=True, long_field_names=True)
    return file.getvalue()


def _struct(table: "pd.DataFrame") -> dict[str, NDArray[np.generic]]:
    """Columns of numbers or cells of text, all of one length, so that struct2table takes them."""
    fields: dict[str, NDArray[np.generic]] = {}
    for name, cells in table.items():
        field = stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))[
            :_LONGEST_FIELD
        ]
        copy = 1
        while field in fields:
            copy += 1
            field = f"{stem}_{copy}"
        fields[field] = cells.to_numpy(dtype=float if cells.dtype.kind in "biuf" else object)[:, None]
    return fields
