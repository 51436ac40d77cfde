"""EDF, EDF+ and BDF, through edfio."""

import re
import warnings
from collections import defaultdict
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from ...core.limits import check_unpacked
from .. import handles
from ..items import Index, Item, Samples, times_item

if TYPE_CHECKING:
    from edfio import Bdf, Edf

_BDF = b"\xffBIOSEMI"
_HEADER = 256
_MOST_KINDS = 50


def is_edf(head: bytes) -> bool:
    is_dated = re.fullmatch(rb"(\d\d\D\d\d\D\w\w){2}", head[168:184]) is not None
    return head.startswith((b"0       ", _BDF)) and is_dated


def _opened(path: Path) -> "Edf | Bdf":
    import edfio

    def parsed() -> "Edf | Bdf":
        with path.open("rb") as file:
            is_bdf = file.read(8) == _BDF
        # edfio only warns of a file that is cut short.
        with warnings.catch_warnings(record=True, action="always") as said:
            if is_bdf:
                check_unpacked(path.stat().st_size)
            recording = edfio.read_bdf(path) if is_bdf else edfio.read_edf(path, header_encoding="latin-1")
        if any("ncomplete" in str(warning.message) for warning in said or ()):
            raise EOFError
        return recording

    return handles.shared(("edf", path), lambda: nullcontext(parsed()))


def items(path: Path) -> list[Item]:
    recording = _opened(path)
    onsets = _record_onsets(path, recording.num_data_records) if "+D" in recording.reserved else None
    found: list[Item] = []
    for at in range(len(recording.signals)):
        signal = recording.signals[at]
        count, step = signal.samples_per_data_record, 1 / signal.sampling_frequency
        shape = (count * recording.num_data_records,)
        item = Samples(
            name=signal.label or f"signal {at + 1}", load=partial(_load, path, at, shape[0]), shape=shape
        )
        item.unit, item.seconds = signal.physical_dimension, 1.0
        if onsets is None:
            item.step = step
        else:
            item.stamps = partial(_stamps, onsets, count, step)
        found.append(item)
    by_text: dict[str, list[float]] = defaultdict(list)
    for annotation in recording.annotations:
        by_text[annotation.text].append(annotation.onset)
    if by_text:
        every = times_item("annotations", [[annotation.onset for annotation in recording.annotations]])
        every.trials = {"annotation": np.array([annotation.text for annotation in recording.annotations])}
        kinds = [times_item(f"annotations/{text}", [times]) for text, times in by_text.items()]
        events = [every, *kinds] if 1 < len(kinds) <= _MOST_KINDS else [every]
        found += [replace(item, kind="events", seconds=1.0) for item in events]
    return found


def _load(path: Path, at: int, count: int, index: Index) -> Floats:
    signal, part = _opened(path).signals[at], range(count)[index[0]]
    rate = signal.sampling_frequency
    if not part:
        return np.empty(0)
    return np.array(signal.get_data_slice(part.start / rate, part.stop / rate), dtype=float)


def _stamps(onsets: Floats, count: int, step: float, part: slice) -> Floats:
    records, within = np.divmod(np.arange(*part.indices(count * len(onsets))), count)
    return np.asarray(onsets[records] + within * step)


def _record_onsets(path: Path, n_records: int) -> Floats:
    """In a file with pauses, each record's first annotation is its time. edfio does not give them."""
    with path.open("rb") as file:
        head = file.read(_HEADER)
        n_signals, width = int(head[252:256]), 3 if head.startswith(_BDF) else 2
        fields = file.read(_HEADER * n_signals)
        sizes = [width * int(fields[216 * n_signals + 8 * at :][:8]) for at in range(n_signals)]
        at = next(at for at in range(n_signals) if b"DF Annotations" in fields[16 * at : 16 * at + 16])
        onsets = np.empty(n_records)
        for record in range(n_records):
            file.seek(_HEADER * (n_signals + 1) + record * sum(sizes) + sum(sizes[:at]))
            onsets[record] = float(file.read(sizes[at]).partition(b"\x14")[0])
    return np.asarray(onsets - onsets[0])
