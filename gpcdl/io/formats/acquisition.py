"""ABF, Spike2, Plexon and the other formats of neo's raw readers, none of which unpickles anything."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.limits import check_entries, check_values
from ..items import Item, Samples, Times

# These guess at a headerless file, make data up, or fetch a library from the web.
_EXCLUDED = ("RawBinarySignalRawIO", "ExampleRawIO", "Plexon2RawIO", "PhyRawIO")
_TEXT_SUFFIXES = ("csv", "tsv", "txt", "")


def readers_for(path: Path) -> list[Any]:
    suffixes = {file.suffix[1:].lower() for file in (path.iterdir() if path.is_dir() else [path])}
    suffixes -= {*_TEXT_SUFFIXES, "npy"}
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


def items(path: Path, readers: list[Any]) -> list[Item]:
    failure: Exception | None = None
    for reader in readers:
        try:
            with warnings.catch_warnings(action="ignore"):
                raw = reader(str(path))
                raw.parse_header()
                found = [item for block in range(raw.block_count()) for item in _block(raw, block)]
        except Exception as error:
            failure = failure or error
        else:
            return found
    if isinstance(failure, ImportError):
        raise InputError(f"neo needs another package to read {path.name}: {failure}") from failure
    assert failure is not None
    raise failure


def _block(raw: Any, block: int) -> Iterator[Item]:
    """A block's segments are its trials, such as the sweeps of a patch-clamp recording."""
    header, count = raw.header, raw.segment_count(block)
    check_entries(count)
    prefix = f"block{block}/" if raw.block_count() > 1 else ""
    origins = [raw.segment_t_start(block, segment) if count > 1 else 0.0 for segment in range(count)]
    for stream, stream_id in enumerate(header["signal_streams"]["id"]):
        lengths = [raw.get_signal_size(block, segment, stream) for segment in range(count)]
        channels = header["signal_channels"][header["signal_channels"]["stream_id"] == stream_id]
        for place, channel in enumerate(channels):
            yield Samples(
                name=prefix + (str(channel["name"]).strip() or str(channel["id"])),
                load=partial(_signal, raw, block, stream, place, lengths),
                shape=(count, int(max(lengths))),
                layout="trials,bins",
                step=1 / float(channel["sampling_rate"]),
                start=float(raw.get_signal_t_start(block, 0, stream) - origins[0]),
                seconds=1.0,
                unit=str(channel["units"]),
            )

    def spikes(index: int, segment: int) -> Any:
        return raw.rescale_spike_timestamp(
            raw.get_spike_timestamps(block, segment, index, None, None), "float64"
        )

    def events(index: int, segment: int) -> Any:
        return raw.rescale_event_timestamp(
            raw.get_event_timestamps(block, segment, index)[0], "float64", index
        )

    for kind, load, size_of in (("spikes", spikes, raw.spike_count), ("events", events, raw.event_count)):
        for index, channel in enumerate(header[f"{kind[:-1]}_channels"]):
            if size := sum(size_of(block, segment, index) for segment in range(count)):
                yield Times(
                    name=prefix + (str(channel["name"]).strip() or str(channel["id"])),
                    kind=kind,
                    key=str(channel["id"]) if kind == "spikes" else "",
                    load=partial(
                        lambda load, i: [load(i, s) - origins[s] for s in range(count)], load, index
                    ),
                    size=int(size),
                    n_trains=count,
                    is_nested=count > 1,
                    seconds=1.0,
                )


def _signal(
    raw: Any, block: int, stream: int, channel: int, lengths: list[int], index: tuple[slice, ...]
) -> Any:
    segments, bins = range(len(lengths))[index[0]], range(max(lengths))[index[1]]
    check_values(len(segments) * len(bins), "The signal", "Give crop.")
    result = np.full((len(segments), len(bins)), np.nan)
    for row, segment in zip(result, segments, strict=True):
        if (stop := min(bins.stop, lengths[segment])) > bins.start:
            chunk = raw.get_analogsignal_chunk(block, segment, bins.start, stop, stream, [channel])
            row[: stop - bins.start] = raw.rescale_signal_raw_to_float(chunk, "float64", stream, [channel])[
                :, 0
            ]
    return result
