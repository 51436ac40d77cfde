"""ABF, Spike2, Plexon and the other formats of neo's raw readers, none of which unpickles anything."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.limits import check_entries, check_values
from .. import handles
from ..items import Index, Item, Samples, Times, times_item
from . import acquisition_repairs

if TYPE_CHECKING:
    from neo.rawio.baserawio import BaseRawIO

# These guess at a headerless file, make data up, fetch a library from the web, or have a reader here.
_EXCLUDED = ("RawBinarySignalRawIO", "ExampleRawIO", "Plexon2RawIO", "PhyRawIO", "EDFRawIO")
_TEXT_SUFFIXES = ("csv", "tsv", "txt", "")
# A pause of over a millisecond starts a new segment. Later versions of neo refuse a paused file unless told.
_OPTIONS = {"gap_tolerance_ms": 1.0, "progress_bar": False}
_SIGNS_OF_DAMAGE = ("truncated", "corrupt")


@dataclass(frozen=True)
class Source:
    """A file and its reader. No reader outlives a `reading`, since each holds its files open."""

    path: Path
    reader: "type[BaseRawIO]"

    def opened(self) -> "BaseRawIO":
        return handles.shared(self, lambda: nullcontext(self._parsed()))

    def _parsed(self) -> "BaseRawIO":
        taken = inspect.signature(self.reader).parameters
        with warnings.catch_warnings(action="ignore"):
            raw = self.reader(str(self.path), **{k: v for k, v in _OPTIONS.items() if k in taken})
            raw.parse_header()
        acquisition_repairs.mend_reader(raw)
        return raw


def readers_for(path: Path) -> "list[type[BaseRawIO]]":
    suffixes = {file.suffix[1:].lower() for file in (path.iterdir() if path.is_dir() else [path])}
    suffixes -= {*_TEXT_SUFFIXES, "npy", *["xml", "dat"] * path.is_dir()}
    if not suffixes:
        return []
    from neo.rawio import rawiolist

    return [
        reader
        for reader in rawiolist
        if reader.__name__ not in _EXCLUDED
        and (reader.rawmode == "one-dir") == path.is_dir()
        and suffixes & {extension.lower() for extension in reader.extensions}
    ]


def items(path: Path, readers: "Sequence[type[BaseRawIO]]") -> list[Item]:
    acquisition_repairs.check(path)
    failures: list[Exception] = []
    for reader in readers:
        source = Source(path, reader)
        try:
            with warnings.catch_warnings(action="ignore"):
                raw = source.opened()
                found = [item for block in range(raw.block_count()) for item in _block(source, block)]
        except InputError:
            raise
        except Exception as error:
            failures.append(error.with_traceback(None))
        else:
            return acquisition_repairs.mended(path, raw, found)
    failure, formats = failures[0], " or ".join(reader.__name__.removesuffix("RawIO") for reader in readers)
    if isinstance(failure, ImportError):
        raise InputError(f"neo needs another package to read {path.name}: {failure}") from failure
    if len(readers) == 1 and any(sign in str(failure) for sign in _SIGNS_OF_DAMAGE):
        raise EOFError from failure
    if len(readers) > 1:
        raise InputError(
            f"The format of {path.name} is not supported: it is not {formats}, or a file that goes with it "
            "is missing. Save it as CSV, .npy, .mat or NWB."
        ) from failure
    raise InputError(f"neo cannot read {path.name} as {formats}: {handles.cause_of(failure)}.") from failure


def _block(source: Source, block: int) -> Iterator[Item]:
    """A block's segments are its trials, such as sweeps, or the stretches between pauses."""
    raw = source.opened()
    count = raw.segment_count(block)
    check_entries(count)
    prefix = f"block{block}/" if raw.block_count() > 1 else ""
    origins = np.array([raw.segment_t_start(block, at) if count > 1 else 0.0 for at in range(count)], float)
    for item in (*_signals(source, block, origins), *_trains(raw, block, origins)):
        yield replace(item, name=prefix + item.name)


def _name(channel: np.void) -> str:
    return str(channel["name"]).strip() or str(channel["id"])


def _signals(source: Source, block: int, origins: Floats) -> Iterator[Samples]:
    raw, segments = source.opened(), range(len(origins))
    for stream, stream_id in enumerate(raw.header["signal_streams"]["id"]):
        lengths = [int(raw.get_signal_size(block, segment, stream)) for segment in segments]
        lags = np.array([raw.get_signal_t_start(block, segment, stream) for segment in segments]) - origins
        channels = raw.header["signal_channels"][raw.header["signal_channels"]["stream_id"] == stream_id]
        if not any(lengths):
            continue
        step, start = 1 / float(channels[0]["sampling_rate"]), float(lags[np.array(lengths) > 0].min())
        # A signal need not begin with its segment, nor at the same lag in each.
        firsts = np.maximum(np.round((lags - start) / step), 0).astype(int).tolist()
        spans = [range(first, first + n) if n else range(0) for first, n in zip(firsts, lengths, strict=True)]
        for place, channel in enumerate(channels):
            load = partial(_signal, source, (block, stream, place), spans)
            item = Samples(name=_name(channel), load=load, shape=(len(spans), max(s.stop for s in spans)))
            item.layout, item.step, item.start, item.seconds = "trials,bins", step, start, 1.0
            item.unit, item.onsets = str(channel["units"]), origins if len(origins) > 1 else None
            yield item


def _signal(source: Source, where: tuple[int, int, int], spans: Sequence[range], index: Index) -> Floats:
    raw, (block, stream, channel) = source.opened(), where
    segments, bins = range(len(spans))[index[0]], range(max(span.stop for span in spans))[index[1]]
    check_values(len(segments) * len(bins), "The signal", "Give crop.")
    result = np.full((len(segments), len(bins)), np.nan)
    for row, segment in zip(result, segments, strict=True):
        span = spans[segment]
        low, high = max(bins.start, span.start), min(bins.stop, span.stop)
        if low < high:
            chunk = raw.get_analogsignal_chunk(
                block, segment, low - span.start, high - span.start, stream, [channel]
            )
            scaled = raw.rescale_signal_raw_to_float(chunk, "float64", stream, [channel])
            row[low - bins.start : high - bins.start] = scaled[:, 0]
    return result


def _trains(raw: "BaseRawIO", block: int, origins: Floats) -> Iterator[Times]:
    """Times are few, so they are read at once."""
    segments = range(len(origins))
    for kind, size_of in (("spike", raw.spike_count), ("event", raw.event_count)):
        for index, channel in enumerate(raw.header[f"{kind}_channels"]):
            if not (size := sum(size_of(block, segment, index) for segment in segments)):
                continue
            check_values(size, _name(channel))
            labels = []
            if kind == "spike":
                ticks = [raw.get_spike_timestamps(block, segment, index, None, None) for segment in segments]
                trains = [raw.rescale_spike_timestamp(own, "float64") for own in ticks]
            else:
                events = [raw.get_event_timestamps(block, segment, index) for segment in segments]
                trains = [raw.rescale_event_timestamp(own[0], "float64", index) for own in events]
                labels = [str(label) for own in events for label in own[2]]
            trains = [train - origin for train, origin in zip(trains, origins, strict=True)]
            item = replace(
                times_item(_name(channel), trains, is_nested=len(trains) > 1), kind=f"{kind}s", seconds=1.0
            )
            if kind == "spike":
                item.key, item.trials = str(channel["id"]), {"onset": origins} if len(trains) > 1 else {}
            elif len(labels) == item.size and len(set(labels)) > 1:
                item.trials = {"label": np.array(labels)}
            yield item
