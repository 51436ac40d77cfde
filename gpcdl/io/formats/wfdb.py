"""PhysioNet's WFDB records: a .hea header, and the signal files beside it."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ..items import Index, Item, Samples

_RECORD = re.compile(r"\S+?(/\d+)?\s+(\d+)(?:\s+([\d.eE+-]+)\S*(?:\s+(\d+))?.*)?")
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    r"(?:\s+(?P<gain>[\d.eE+-]+)(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S+))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:(?:\s+-?\d+){1,3}(?:\s+(?P<name>.+))?)?)?)?)?"
)
# Each format's bits, its NumPy type if it has one, and what is added to make it unsigned.
_FORMATS = {
    16: (16, "<i2", 0),
    61: (16, ">i2", 0),
    32: (32, "<i4", 0),
    80: (8, "u1", 128),
    160: (16, "<u2", 32768),
    24: (24, "", 0),
    212: (12, "", 0),
}
_DEFAULT_RATE, _DEFAULT_GAIN = 250.0, 200.0


@dataclass(frozen=True)
class _File:
    """`width` samples make a frame, with some for each signal."""

    path: Path
    format: int
    offset: int
    width: int

    @property
    def n_frames(self) -> int:
        return (self.path.stat().st_size - self.offset) * 8 // _FORMATS[self.format][0] // self.width

    def samples(self, first: int, stop: int) -> Ints:
        bits, dtype, excess = _FORMATS[self.format]
        skipped = first % 2 if bits == 12 else 0
        with self.path.open("rb") as file:
            file.seek(self.offset + (first - skipped) * bits // 8)
            content = file.read(-(-(stop - first + skipped) * bits // 8))
        if dtype:
            return np.frombuffer(content, dtype).astype(np.int64) - excess
        low, middle, high = (
            np.frombuffer(content + bytes(-len(content) % 3), "u1").reshape(-1, 3).T.astype(np.int64)
        )
        if bits == 24:
            values = low | middle << 8 | high << 16
        else:
            values = np.column_stack([low | (middle & 15) << 8, high | (middle >> 4) << 8]).ravel()
        signed = values - ((values >> (bits - 1)) << bits)
        return np.asarray(signed[skipped : skipped + stop - first])


def header_for(path: Path) -> Path | None:
    header = path.with_suffix(".hea")
    return header if path.suffix.lower() in (".hea", ".dat") and header.is_file() else None


def items(header: Path) -> list[Item]:
    with header.open(encoding="latin-1") as file:
        lines = [line.strip() for line in file.read(1_000_000).splitlines()]
    first, *rest = [line for line in lines if line and not line.startswith("#")] or [""]
    record, signals = _RECORD.fullmatch(first), [_SIGNAL.fullmatch(line) for line in rest]
    if record is not None and record[1]:
        raise InputError(f"{header.name} lists the segments of a WFDB record. Open one segment's .hea.")
    if record is None or len(signals) < int(record[2]) or not all(signals[: int(record[2])]):
        raise InputError(f"{header.name} is not a WFDB header that GPCDL can read. Convert it with rdsamp.")
    described = [signal for signal in signals[: int(record[2])] if signal]
    rate, n_frames = float(record[3] or _DEFAULT_RATE), int(record[4] or 0)
    return [_item(header, described, at, rate, n_frames) for at in range(len(described))]


def _item(header: Path, signals: list[re.Match[str]], at: int, rate: float, n_frames: int) -> Samples:
    signal, path = signals[at], header.parent / signals[at]["file"]
    if int(signal["format"]) not in _FORMATS or int(signal["skew"] or 0):
        raise InputError(
            f"{header.name} is WFDB in format {signal['format']}, or has skew, which is not supported. "
            "Convert it to format 16 with xform."
        )
    if re.search(r"[/\\:]", signal["file"]) or not path.is_file():
        raise InputError(f"{header.name} is a WFDB header. Its signals, {signal['file']}, must be beside it.")
    widths = [int(other["frame"] or 1) * (other["file"] == signal["file"]) for other in signals]
    file = _File(path, int(signal["format"]), int(signal["offset"] or 0), sum(widths))
    if file.n_frames < n_frames:
        raise EOFError
    gain = float(signal["gain"] or 0) or _DEFAULT_GAIN
    baseline, count = int(signal["baseline"] or signal["zero"] or 0), (n_frames or file.n_frames) * widths[at]
    columns = range(sum(widths[:at]), sum(widths[: at + 1]))
    load = partial(_load, file, columns, count, gain, baseline)
    item = Samples(name=signal["name"] or f"signal {at + 1}", load=load, shape=(count,), seconds=1.0)
    item.step, item.unit = 1 / (rate * widths[at]), signal["unit"] or "mV"
    return item


def _load(file: _File, columns: range, count: int, gain: float, baseline: int, index: Index) -> Floats:
    part = range(count)[index[0]]
    first, stop = part.start // len(columns), -(-part.stop // len(columns))
    frames = file.samples(first * file.width, stop * file.width).reshape(-1, file.width)
    digital = frames[:, columns.start : columns.stop].ravel()[part.start % len(columns) :][: len(part)]
    # The lowest value of each format marks a sample that is not valid.
    is_invalid = digital == -(1 << (_FORMATS[file.format][0] - 1))
    return np.where(is_invalid, np.nan, (digital - baseline) / gain)
