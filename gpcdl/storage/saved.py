"""The saved fit: one .npz of plain arrays and a JSON header. docs/saved-fits.md gives the format."""

import io
import json
import os
import zipfile
from pathlib import Path
from types import SimpleNamespace
from typing import BinaryIO

import numpy as np

from ..core.arrays import frozen
from ..core.atomic import write_atomically
from ..core.errors import InputError
from ..core.limits import check_values, reading
from ..core.recording import Recording, plain_trials
from ..core.settings import Settings
from ..io.formats.numpy_files import header_of
from ..model.artefacts import Stretch
from ..solution import FrozenModel, Remedy, Solution
from .upgrades import Header, upgrade_from_1

MARKER = "gpcdl_format"
VERSION = 2
_WORDS = ("likelihood", "shared_codes", "noise", "converged", "notes")
_ARRAYS = ("templates", "lengthscale", "variance", "min_gap", "used", "dispersion")
_DETAILS = ("template_sd", "unsmoothed", "code_snr", "effective_dof", "log_evidence", "mean", "baseline")
_LABELS = ("bin_width", "start", "name", "unit", "channels", "notes")
_EVENTS = ("trial", "template", "onset", "amplitude", "probability", "amplitude_se")


def save(fit: Solution, file: str | os.PathLike[str] | BinaryIO) -> None:
    header = {name: getattr(fit, name) for name in _WORDS} | {
        "warnings": fit.warnings,
        "remedies": fit.remedies,
        "choices": fit._choices,
        "left_out": fit._left_out,
        "settings": fit.settings.as_dict(),
        "recording": {name: getattr(fit.recording, name) for name in _LABELS}
        | {"trials": plain_trials(fit.recording)},
    }
    arrays = {name: np.asarray(getattr(fit, name)) for name in (*_ARRAYS, *_DETAILS, "objective")}
    if np.shape(fit._details.resting) != np.shape(fit.baseline):
        arrays["resting"] = np.asarray(fit._details.resting)
    for name in {"mean", "baseline", "resting"} & set(arrays):
        if fit.shared_codes and fit.settings.group_by is None and arrays[name].ndim > 1:
            arrays[name] = arrays[name][:1]
    arrays |= {f"events_{name}": fit._events[name] for name in _EVENTS} | fit._model._asdict()
    arrays |= {
        MARKER: np.array(VERSION),
        "header": np.array(json.dumps(header)),
        "values": fit.recording.values,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            # Noise does not compress, and trying takes longer than the fit.
            is_noise = name == "values" and not fit._likelihood.for_counts
            archive.compression = zipfile.ZIP_STORED if is_noise else zipfile.ZIP_DEFLATED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
    if isinstance(file, str | os.PathLike):
        write_atomically(Path(file), buffer.getvalue())
    else:
        file.write(buffer.getvalue())


def load_solution(file: str | os.PathLike[str] | BinaryIO) -> Solution:
    name = Path(file).name if isinstance(file, str | os.PathLike) else "The file"
    with reading(name):
        if isinstance(file, str | os.PathLike):
            file = Path(file).expanduser()
            with file.open("rb") as stream:
                if stream.read(2) != b"PK":
                    raise _not_a_fit(name)
        with zipfile.ZipFile(file) as archive:
            if f"{MARKER}.npy" not in archive.namelist():
                raise _not_a_fit(name)
            if (version := int(_array(archive, MARKER))) not in range(1, VERSION + 1):
                raise InputError(
                    f"{name} has format version {version}, and this GPCDL reads 1 to {VERSION}. Upgrade it."
                )
            header = json.loads(str(_array(archive, "header")))
            names = [member.removesuffix(".npy") for member in archive.namelist()]
            arrays = {name: _array(archive, name) for name in names}
            if version == 1:
                upgrade_from_1(header, arrays)
            return _solution_from(header, arrays)


def _not_a_fit(name: str) -> InputError:
    return InputError(f"{name} is not a saved fit. To open data, use gpcdl.read.")


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    member = archive.getinfo(f"{name}.npy")
    check_values(member.file_size // 8 - 1000, name)
    with archive.open(member) as stream:
        header_of(stream, member.file_size)
        stream.seek(0)
        array = np.lib.format.read_array(stream, allow_pickle=False)
        # The checksum is compared only at the end of the stream.
        stream.read()
    return frozen(array)


def _solution_from(header: Header, arrays: dict[str, np.ndarray]) -> Solution:
    stored: Header = {name: array if array.ndim else array.item() for name, array in arrays.items()}
    recording = Recording(stored["values"], **header["recording"])
    details = {name: stored[name] for name in _DETAILS}
    details["resting"] = stored.get("resting", stored["baseline"])
    for name in ("mean", "baseline", "resting"):
        if np.ndim(details[name]) > 1:
            details[name] = np.broadcast_to(details[name], recording.values.shape)
    remedies = {warning: Remedy(*remedy) for warning, remedy in header["remedies"].items()}
    warnings = {warning: remedies.get(warning) for warning in header["warnings"]}
    words: Header = {name: header[name] for name in _WORDS} | {"notes": tuple(header["notes"])}
    fit = Solution(
        recording=recording,
        **words,
        **{name: stored[name] for name in _ARRAYS},
        _settings=Settings(**header["settings"]).as_dict(changed_only=True),
        _choices=header["choices"],
        _left_out=tuple(Stretch(*row) for row in header["left_out"]),
        _events={name: arrays[f"events_{name}"] for name in _EVENTS},
        _objective=arrays["objective"],
        _model=FrozenModel(*(stored[name] for name in FrozenModel._fields)),
        _details=SimpleNamespace(**details, warnings=warnings, constant=0.0),
    )
    settings = fit.settled
    shape = (settings.n_templates, *recording.values.shape[1:-1], settings.template_length)
    if {fit.templates.shape, fit.template_sd.shape, fit.unsmoothed.shape} != {shape}:
        raise ValueError
    return fit
