"""`read`: from a file, or an object of another library, to a `Recording`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.recording import CONVERTERS, Recording
from ..core.trial_table import Columns
from . import aligning, handles, selecting
from .contents import contents_of, name_of
from .formats import objects
from .grid import binning, sampling
from .grid.cutting import Cuts, Options, period, positive, unit_of_time
from .items import Item, Samples, Times, listed
from .options import ColumnRoles, Selection, Source

_OBJECT_BIN_WIDTH = 0.001


def read(
    path: Source,
    select: Selection | None = None,
    *,
    bin_width: float | None = None,
    time_unit: str | float | None = None,
    align: str | ArrayLike | None = None,
    window: Sequence[float] | None = None,
    trial_length: float | None = None,
    crop: Sequence[float] | None = None,
    layout: str | None = None,
    columns: ColumnRoles | None = None,
) -> Recording:
    """Read one series of samples or spikes, as trials on a grid of bins.

    It guesses only where the file leaves little doubt, and lists each guess, and all that it left out, in
    the recording's `notes`. Otherwise its `InputError` names the option to give. `describe` lists what a
    file holds, and proposes these options. All times given here are in seconds.

    Parameters
    ----------
    path
        A file; a folder of Kilosort, suite2p, Open Ephys or the like; or a pandas, neo or pynapple object.
    select
        What to read: a name from `describe`, a column's title, a unit's or an ROI's id, or a matrix's row
        as 75 or "F[75]". A list of them, or "all", gives channels. Not needed if there is one candidate.
    bin_width
        The width of a bin. Spike times need it. Samples with a known rate are rebinned to it: counts are
        summed, and other values averaged. Samples with no rate are taken to be this far apart.
    time_unit
        The unit of the file's times: "s", "ms", "us", or the rate in Hz of the clock that they count. For
        samples with no times, their sampling rate. It overrules what the file says.
    align
        Cut a trial around each of these events: a list of times, or a name from an entry's `alignments`.
        A marker or TTL line gives its rising edges, or with "/falling" or "/CODE" after its name, those.
    window
        Each trial's (start, stop) around its event in `align`, such as (-0.5, 2).
    trial_length
        Cut a long series into trials of this length.
    crop
        Keep only the period (start, stop). Of a large file, only that part is read.
    layout
        What the axes are, such as "trials,bins", "bins,channels" or "trials,channels,bins". For trains of
        times, "trials,times", "channels,times", or "times" for one long train.
    columns
        What each column of a table is, by its title or its position from 0, such as {"t": "time", "id":
        "unit"}. The roles are "time", "signal", "unit", "trial", "label", "marker" and "ignored". Columns
        that are not named keep the role that their title and values suggest.
    """
    if layout is not None and not isinstance(layout, str):
        raise InputError(f"layout must name the axes, as 'trials,bins' does, not {layout!r}.")
    options = Options(
        bin_width=positive("bin_width", bin_width),
        time_unit=unit_of_time(time_unit),
        window=period("window", window),
        trial_length=positive("trial_length", trial_length),
        crop=period("crop", crop),
        layout=layout and layout.replace(" ", "").lower(),
    )
    notes: list[str] = []
    with handles.reading(name_of(path)):
        contents = contents_of(path, columns)
        chosen, options = selecting.chosen(contents, select, options, notes)
        if align is not None:
            options = aligning.aligned(contents, align, chosen, options, notes)
        names = listed([item.name for item in chosen], 3)
        is_all = sum(item.is_listed for item in contents.items) == 1 and names == contents.items[0].name
        return _assembled(contents.name if is_all else f"{contents.name}: {names}", chosen, options, notes)


def _from_object(source: object, bin_width: float | None) -> Recording | None:
    """With no way to ask, every unit becomes a channel, and spikes get bins of 1 ms."""
    if not objects.library_of(source):
        return None
    with handles.reading(name_of(source)):
        items = [item for item in contents_of(source, None).items if item.main and item.kind != "events"]
    is_default = bin_width is None and any(isinstance(item, Times) for item in items)
    width = _OBJECT_BIN_WIDTH if is_default else bin_width
    recording = read(source, "all" if len(items) > 1 else None, bin_width=width)
    if is_default:
        vars(recording)["notes"] += ("Spikes were counted in bins of 1 ms. Give bin_width to change that.",)
    return recording


CONVERTERS.append(_from_object)


def _assembled(title: str, chosen: Sequence[Item], options: Options, notes: list[str]) -> Recording:
    notes = [*(note for item in chosen for note in item.notes), *_verdicts(chosen), *notes]
    trains = [item for item in chosen if isinstance(item, Times)]
    arrays = [item for item in chosen if isinstance(item, Samples)]
    if trains and arrays:
        raise InputError("select mixes spike times with samples. Select one kind.")
    labels: Sequence[str] = [item.key or item.name for item in chosen]
    labels = labels if len(set(labels)) == len(labels) else [item.name for item in chosen]
    own = dict(chosen[0].trials)
    if trains:
        if options.layout not in (None, *binning.LAYOUTS):
            raise InputError(
                f"{trains[0].name} holds spike times. Give layout: {' or '.join(map(repr, binning.LAYOUTS))}."
                " If they are a table's samples, give columns."
            )
        (values, cuts), width, unit = binning.binned(trains, options, notes), options.bin_width, ""
        own = own if trains[0].is_nested else {}
    else:
        series = [sampling.Series.of(item, options, notes) for item in arrays]
        (values, width, cuts), unit = sampling.sampled(series, options, notes), arrays[0].unit
        labels = arrays[0].titles if len(arrays) == 1 else labels
        own |= {} if series[0].onsets is None else {"onset": series[0].onsets}
    return Recording(
        _without_channel_axis(values),
        width,
        start=cuts.origin,
        name=title,
        unit=unit,
        channels=labels if len(labels) == values.shape[1] > 1 else (),
        notes=dict.fromkeys(notes),
        trials=_trial_table(own, options.align.labels if options.align else {}, cuts),
    )


def _without_channel_axis(values: Floats) -> Floats:
    # A single bin keeps it, or its trials would be taken for a column of samples.
    return values[:, 0] if values.shape[1] == 1 and values.shape[2] > 1 else values


def _verdicts(chosen: Sequence[Item]) -> list[str]:
    """What a sorter or a curator said, so that a rejected cell is not fitted unawares."""
    said = [(item.name, item.labels) for item in chosen]
    for item in chosen:
        if isinstance(item, Samples):
            said += zip(item.titles, item.part_labels, strict=False)
    if len(said) == 1 and said[0][1]:
        return [f"The file marks {said[0][0]}: {listed([f'{k} {v}' for k, v in said[0][1].items()], 4)}."]
    bad = [name for name, labels in said if {"rejected", "noise", "not a cell"} & set(labels.values())]
    return [f"The file marks these as rejected or as noise: {listed(bad)}. They were read too."] * bool(bad)


def _trial_table(own: Columns, events: Columns, cuts: Cuts) -> Columns:
    """The labels of the trial that each was cut from, and of the event that it was cut around."""
    table = {name: column[cuts.sources] for name, column in own.items() if len(column) == cuts.n_sources}
    is_cut = cuts.events is not None or len(cuts.starts) > cuts.n_sources
    if cuts.events is not None:
        table |= {"id": cuts.events} if cuts.n_sources == 1 else {}
        table |= {name: column[cuts.events] for name, column in events.items()}
    if is_cut and (cuts.n_sources == 1 or "onset" in table):
        table["onset"] = np.asarray(table.get("onset", 0), dtype=float) + cuts.starts - cuts.origin
    return table
