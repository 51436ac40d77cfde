"""What a file says and neo passes over: old sweeps, fragments, and the rate of an LFP.

Where only a reader's private attributes have it, a version that lacks them gets a note instead.
"""

import json
import math
import re
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ..items import Index, Item, Samples

if TYPE_CHECKING:
    from neo.rawio.baserawio import BaseRawIO

_EPISODIC = (2, 4, 5)
_NEX_HEADER, _NEX_VARIABLE, _NEX_CONTINUOUS = 544, 208, 5
_PLEXON_SIGNALS = 5


def check(path: Path) -> None:
    """Refusals that neo would not put plainly, or at all."""
    if path.suffix.lower() == ".wcp":
        with path.open("rb") as file:
            if re.search(rb"\bNR=\s*0\s", file.read(1024)):
                raise InputError(f"{path.name} is a WinWCP file with no records.")
    for structure in path.rglob("structure.oebin") if path.is_dir() else ():
        streams = json.loads(structure.read_text("utf-8"))
        for stream in (*streams.get("continuous", ()), *streams.get("events", ())):
            if re.search(r"\.\.|^[/\\]|:", stream["folder_name"]):
                raise InputError(f"{path.name} names a folder outside itself, which is never followed.")


def mend_reader(raw: "BaseRawIO") -> None:
    """neo counts a Plexon signal's samples as if all its blocks were as long, and gives zeros for the last.

    So they are counted again, and an empty block is put last.
    """
    is_plexon = type(raw).__name__ == "PlexonRawIO"
    signals = getattr(raw, "_data_blocks", {}).get(_PLEXON_SIGNALS, {}) if is_plexon else {}
    for channel, own in signals.items():
        blocks = signals[channel] = np.append(own, np.zeros(1, own.dtype))
        blocks["cumsum"] = np.cumsum(blocks["size"] // 2) - blocks["size"] // 2


def mended(path: Path, raw: "BaseRawIO", items: Sequence[Item]) -> list[Item]:
    repair = _REPAIRS.get(type(raw).__name__)
    try:
        return [repair(path, raw, item) if repair and isinstance(item, Samples) else item for item in items]
    except (AttributeError, LookupError):
        note = "This version of neo does not show the file's sweeps or gaps, so they were not checked."
        return [replace(item, notes=(*item.notes, note)) for item in items]


def _axon(path: Path, raw: "BaseRawIO", item: Samples) -> Samples:
    """A file with no table of its sweeps still says how many it has."""
    header = raw._axon_info
    mode, count = header.get("protocol", header)["nOperationMode"], int(header["lActualEpisodes"])
    if mode in _EPISODIC and item.shape[0] == 1 and count > 1 and item.shape[1] % count == 0:
        whole, shape = item, (count, item.shape[1] // count)

        def load(index: Index) -> Floats:
            return whole.block().reshape(shape)[index]

        item = replace(item, load=load, shape=shape)
    return replace(item, quiet_from=_end_of_commands(raw, item)) if mode in _EPISODIC else item


def _end_of_commands(raw: "BaseRawIO", item: Samples) -> float | None:
    """When the steps of a test pulse have settled, if they are all early in the sweep."""
    header, last = raw._axon_info, 0
    for output, epochs in header.get("dictEpochInfoPerDAC", {}).items():
        # Clampex holds for a 64th of the sweep before the first epoch.
        settings, end = header["listDACInfo"][output], item.shape[1] // 64
        for epoch in epochs.values() if settings["nWaveformEnable"] else ():
            end += epoch["lEpochInitDuration"] + max(epoch["lEpochDurationInc"], 0) * item.shape[0]
            is_step = epoch["fEpochInitLevel"] != settings["fDACHoldingLevel"] or epoch["fEpochLevelInc"]
            last = max(last, end) if epoch["nEpochType"] and is_step else last
    if not item.step or not 0 < last < 0.15 * item.shape[1]:
        return None
    settled = 1.3 * last * item.step
    digit = 10.0 ** math.floor(math.log10(settled))
    return float(f"{math.ceil(settled / digit) * digit:.3g}")


def _neuroscope(path: Path, raw: "BaseRawIO", item: Samples) -> Samples:
    if path.suffix.lower() not in (".lfp", ".eeg"):
        return item
    rate = ElementTree.parse(path.with_suffix(".xml")).findtext("fieldPotentials/lfpSamplingRate")
    if rate and float(rate) > 0:
        return replace(item, step=1 / float(rate))
    note = f"{path.stem}.xml does not give the rate of the LFP. Give it as time_unit."
    return replace(item, step=None, seconds=None, notes=(note,))


def _neuroexplorer(path: Path, raw: "BaseRawIO", item: Samples) -> Samples:
    """A continuous variable begins with each fragment's time in ticks, and then each one's first sample."""
    with path.open("rb") as file:
        frequency, _, _, count = struct.unpack_from("<diii", file.read(_NEX_HEADER), 264)
        for _ in range(count):
            kind, _, name, offset, n_fragments = struct.unpack_from("<ii64sii", file.read(_NEX_VARIABLE))
            if kind == _NEX_CONTINUOUS and name.partition(b"\0")[0].decode("latin-1").strip() == item.name:
                file.seek(offset)
                ticks, firsts = np.frombuffer(file.read(8 * n_fragments), "<i4").reshape(2, -1)
                return _in_fragments(item, ticks / frequency, firsts.astype(np.int64))
    return item


def _plexon(path: Path, raw: "BaseRawIO", item: Samples) -> Samples:
    channels = raw.header["signal_channels"]
    channel = channels[np.char.strip(channels["name"]) == item.name][0]
    blocks = raw._data_blocks[_PLEXON_SIGNALS][int(channel["id"])][:-1]
    return _in_fragments(item, blocks["timestamp"] / raw._global_ssampling_rate, blocks["cumsum"])


def _in_fragments(item: Samples, starts: Floats, firsts: Ints) -> Samples:
    """Fragment i begins at the time `starts[i]`, with sample `firsts[i]`."""
    step, count = item.step or 0.0, item.shape[1]
    origins = starts - firsts * step
    if np.ptp(origins) < 0.5 * step:
        return replace(item, start=float(starts[0]))

    def stamps(part: slice) -> Floats:
        samples = np.arange(*part.indices(count))
        return np.asarray(origins[np.searchsorted(firsts, samples, side="right") - 1] + samples * step)

    return replace(item, step=None, stamps=stamps)


def _open_ephys(path: Path, raw: "BaseRawIO", item: Samples) -> Samples:
    """Samples that the acquisition dropped show as a jump in the numbers beside the data."""
    jumps = [
        file
        for file in path.rglob("continuous/*/sample_numbers.npy")
        if len(numbers := np.load(file, mmap_mode="r")) == item.shape[1] > 0
        and numbers[-1] - numbers[0] != len(numbers) - 1
    ]
    if not jumps:
        return item
    if len(jumps) > 1 or item.shape[0] > 1:
        return replace(
            item, notes=("Open Ephys dropped samples, so later ones are early. Open one recording.",)
        )
    numbers = np.load(jumps[0])
    firsts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 2) != 1)
    return _in_fragments(item, item.start + (numbers[firsts] - numbers[0]) * (item.step or 0), firsts)


_REPAIRS: dict[str, Callable[[Path, "BaseRawIO", Samples], Samples]] = {
    "AxonRawIO": _axon,
    "NeuroScopeRawIO": _neuroscope,
    "NeuroExplorerRawIO": _neuroexplorer,
    "PlexonRawIO": _plexon,
    "OpenEphysBinaryRawIO": _open_ephys,
}
