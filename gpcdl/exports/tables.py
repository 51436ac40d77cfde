"""A fit's results as CSV tables, or as a file for MATLAB."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from ..core.atomic import write_atomically
from ..core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ..result import Fit

_BAND = 1.959964


def export(fit: "Fit", target: str | os.PathLike[str] | BinaryIO, what: str) -> None:
    """Write `what` to a path or a binary file: "templates", "events" or "spectra" as CSV, or "mat" for all.

    Columns in seconds and hertz are added when the recording has a bin width.
    """
    if what == "mat":
        content = _matlab_file(fit)
    elif what in TABLES:
        content = csv_bytes(TABLES[what](fit))
    else:
        raise InputError(f"what must be 'templates', 'events', 'spectra' or 'mat', not {what!r}.")
    if isinstance(target, str | os.PathLike):
        write_atomically(Path(target), content)
    else:
        target.write(content)


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """`table` as CSV in which no text is taken for a formula."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    text = table.assign(**{name: texts[name].map(_inert) for name in texts}).to_csv(
        index=False, float_format="%.12g", lineterminator="\r\n"
    )
    # Excel reads UTF-8 only behind a byte-order mark, which other tools are better off without.
    return str(text).encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and (
        cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    )
    return f"'{cell}" if is_formula else cell


def _templates(fit: "Fit") -> "pd.DataFrame":
    import pandas as pd

    index = np.indices(fit.templates.shape).reshape(fit.templates.ndim, -1)
    value, sd = fit.templates.ravel(), fit.template_sd.ravel()
    columns: dict[str, Any] = {"template": index[0]}
    if fit.templates.ndim == 3:
        columns["channel"] = np.array(_channels(fit), dtype=object)[index[1]]
    columns["lag"] = index[-1]
    if fit.recording.bin_width:
        columns["lag_s"] = index[-1] * fit.recording.bin_width
    band = {"value": value, "sd": sd, "lower": value - _BAND * sd, "upper": value + _BAND * sd}
    return pd.DataFrame(columns | band | {"unsmoothed": fit.unsmoothed.ravel()})


def _events(fit: "Fit") -> "pd.DataFrame":
    events, recording = fit.events.copy(), fit.recording
    if recording.bin_width:
        onset = events["onset"].to_numpy()
        power = (fit.templates**2).reshape(len(fit.templates), -1, fit.templates.shape[-1]).sum(axis=1)
        peak = onset + power.argmax(axis=1)[events["template"].to_numpy(dtype=int)]
        column = events.columns.get_loc("onset")
        events.insert(column + 1, "onset_s", recording.start + onset * recording.bin_width)
        events.insert(column + 2, "peak_s", recording.start + peak * recording.bin_width)
    return events


def _spectra(fit: "Fit") -> "pd.DataFrame":
    import pandas as pd

    spectrum = fit.spectrum()
    template, point = np.indices(spectrum.psd.shape).reshape(2, -1)
    columns: dict[str, Any] = {"template": template, "frequency": spectrum.frequency[point]}
    if fit.recording.bin_width:
        columns["frequency_hz"] = columns["frequency"] / fit.recording.bin_width
    curves = {name: getattr(spectrum, name).ravel() for name in ("psd", "gain", "noise", "unsmoothed")}
    return pd.DataFrame(columns | curves)


TABLES = {"templates": _templates, "events": _events, "spectra": _spectra}


def _channels(fit: "Fit") -> tuple[str, ...]:
    return fit.recording.channels or tuple(map(str, range(fit.recording.n_channels)))


def _matlab_file(fit: "Fit") -> bytes:
    from scipy.io import savemat

    recording, spectrum = fit.recording, fit.spectrum()
    arrays = "templates template_sd unsmoothed mean baseline dispersion lengthscale variance objective"
    curves = {name: getattr(spectrum, name) for name in ("frequency", "psd", "gain", "noise", "unsmoothed")}
    variables = {name: np.asarray(getattr(fit, name), dtype=float) for name in arrays.split()} | {
        "data": recording.values,
        "events": {name: cells.to_numpy(dtype=float)[:, None] for name, cells in _events(fit).items()},
        "spectra": curves,
        "name": recording.name,
        "unit": recording.unit,
        "channels": np.array(_channels(fit), dtype=object),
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
    savemat(file, variables, do_compression=True)
    return file.getvalue()
