"""One simulated recording, written in every layout. Each reads back the same, or is refused with a cause."""

import gzip
from dataclasses import dataclass

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

import gpcdl

TIME = {1: ["Time (s)", "time_s", "Timestamp [sec]", "t (s)"], 1000: ["Time (ms)", "time_ms", "t [msec]"]}
SIGNAL = ["dF/F", "Vm (mV)", "signal", "GCaMP", "Fluorescence", "I_pA", "zscore", "Zebra"]
TRIAL = ["trial", "Trial No", "sweep", "TRIAL_ID", "Repetition"]
UNIT = ["unit", "Cluster", "neuron_id", "Electrode", "cell"]
SEEDS = range(8)


@dataclass
class Traces:
    """`values` is (3, bins), with NaN in the bins that `kept` leaves out: dropped frames and a pause."""

    rng: np.random.Generator
    step: float
    start: float
    values: np.ndarray
    kept: np.ndarray
    times: np.ndarray

    @staticmethod
    def made(seed):
        rng = np.random.default_rng(seed)
        step, start, count = rng.choice([0.001, 1 / 30, 0.05]), rng.choice([0, 2.5, 3600]), 150
        is_kept = rng.random(count) > rng.choice([0, 0.06])
        pause = rng.integers(20, 100)
        is_kept[pause : pause + rng.choice([0, 30])] = False
        is_kept[[0, 1, -2, -1]] = True
        kept = np.flatnonzero(is_kept)
        jitter = rng.choice([0, 0.1]) * rng.uniform(-1, 1, len(kept)) * (kept > 0)
        values = np.where(is_kept, rng.normal(size=(3, count)).round(4), np.nan)
        return Traces(rng, step, start, values, kept, start + step * (kept + jitter))

    @property
    def rows(self):
        return self.values[:, self.kept]

    def clock(self):
        factor = self.rng.choice([1, 1000])
        return self.rng.choice(TIME[factor]), self.times * factor


def save_table(rng, folder, columns, *, shuffled=True):
    """In a random order of columns, and a random container."""
    frame = pd.DataFrame(columns)
    frame = frame[rng.permutation(frame.columns)] if shuffled else frame
    way = rng.choice(["csv", "tsv", "european", "gzip", "xlsx", "frame"])
    if way == "frame":
        return frame
    if way == "xlsx":
        workbook = openpyxl.Workbook()
        for row in (frame.columns.tolist(), *frame.astype(object).where(frame.notna(), None).values.tolist()):
            workbook.active.append([str(cell) if isinstance(cell, str) else cell for cell in row])
        workbook.save(folder / "table.xlsx")
        return folder / "table.xlsx"
    marks = {"tsv": {"sep": "\t"}, "european": {"sep": ";", "decimal": ","}}.get(way, {})
    content = frame.to_csv(index=False, **marks).encode()
    (folder / "table").write_bytes(gzip.compress(content) if way == "gzip" else content)
    return folder / "table"


def save_text(folder, header, *columns, delimiter="\t"):
    rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    (folder / "export.txt").write_text("\r\n".join([*header, *rows, ""]), encoding="latin-1", newline="")
    return folder / "export.txt"


def start_nwb(folder):
    file = h5py.File(folder / "session.nwb", "w")
    file.attrs["nwb_version"] = "2.7.0"
    return file


# Each of these writes the traces, and gives what to read and a selection for each of the three.


def wide(data, folder):
    (title, times), stem = data.clock(), data.rng.choice(["Sweep ", "cell_", "ROI", "ch"])
    names = [f"{stem}{number}" for number in (1, 2, 3)]
    extras = {"Frame": data.kept, "TTL": data.kept % 20 // 17} if data.rng.random() < 0.5 else {}
    return save_table(
        data.rng, folder, {title: times} | dict(zip(names, data.rows, strict=True)) | extras
    ), names


def named_signals(data, folder):
    (title, times), names = data.clock(), data.rng.choice(SIGNAL, 3, replace=False).tolist()
    return save_table(data.rng, folder, {title: times} | dict(zip(names, data.rows, strict=True))), names


def long(data, folder):
    (title, times), ids = data.clock(), data.rng.choice(TRIAL + UNIT)
    order = data.rng.permutation(3 * len(times)) if data.rng.random() < 0.5 else slice(None)
    columns = {title: np.tile(times, 3), ids: np.repeat([4, 5, 6], len(times))}
    columns[data.rng.choice(SIGNAL)] = data.rows.ravel()
    path = save_table(data.rng, folder, {name: column[order] for name, column in columns.items()})
    return path, gpcdl.describe(path)[0].parts


def stacked_sweeps(data, folder):
    title, times = data.clock()
    return save_table(data.rng, folder, {title: np.tile(times, 3), "signal": data.rows.ravel()}), [0, 1, 2]


def a_clock_each(data, folder):
    columns = {}
    for name, row in zip(("405nm", "470nm", "565nm"), data.rows, strict=True):
        columns |= {f"Time_{name} (s)": data.times, f"Mean_{name}": row}
    return save_table(data.rng, folder, columns), list(columns)[1::2]


def a_row_each(data, folder):
    bins = {f"{time:.7f} s": column for time, column in zip(data.times, data.rows.T, strict=True)}
    return save_table(data.rng, folder, {"condition": list("abc")} | bins, shuffled=False), [0, 1, 2]


def no_header(data, folder):
    return save_text(folder, [], data.times, *data.rows, delimiter=" "), [0, 1, 2]


def labchart(data, folder):
    header = [
        f"Interval=\t{data.step} s",
        "ChannelTitle=\tChannel 1\tChannel 2\tForce",
        "Range=\t2 V\t2 V\t9 N",
    ]
    return save_text(folder, header, data.times, *data.rows), ["Channel 1", "Channel 2", "Force"]


def atf(data, folder):
    titles = "\t".join(f'"Trace #{number} (pA)"' for number in (1, 2, 3))
    header = ["ATF\t1.0", "1\t4", '"Signals="\t"IN 0"\t"IN 0"\t"IN 0"', f'"Time (s)"\t{titles}']
    return save_text(folder, header, data.times, *data.rows), [0, 1, 2]


def inscopix(data, folder):
    header = [" , C0, C1, C2", "Time(s)/Cell Status, accepted, undecided, rejected"]
    return save_text(folder, header, data.times, *data.rows, delimiter=", "), ["C0", "C1", "C2"]


def doric(data, folder):
    names = ["AIn-1 - Dem (AOut-1)", "AIn-1 - Dem (AOut-2)", "AIn-2"]
    header = ["---,Analog In. | Ch.1,Analog In. | Ch.1,Analog In. | Ch.2", ",".join(["Time(s)", *names])]
    return save_text(folder, header, data.times, *data.rows, delimiter=","), names


def neurophotometrics(data, folder):
    """The other LEDs' frames lie between these, and an input line sets a high bit of the flags."""
    times = (data.times[:, None] + data.step * np.arange(2) / 2).ravel()
    flags = np.tile([2, 1], len(data.times)) + 16 * data.rng.integers(0, 2, len(times))
    regions = [np.column_stack([row, row + 100]).ravel() for row in data.rows]
    header = ["FrameCounter,Timestamp,Flags,Region0G,Region1R,Region2G"]
    path = save_text(folder, header, range(len(times)), times, flags, *regions, delimiter=",")
    return path, [f"{name}/Flags 2" for name in ("Region0G", "Region1R", "Region2G")]


def multi_channel_systems(data, folder):
    header = ["MC_DataTool ASCII conversion", "", "t   \tEl 12 \tEl 13 \tEl 14 ", "[ms]\t[µV]\t[µV]\t[µV]"]
    return save_text(folder, header, 1000 * data.times, *data.rows), ["El 12", "El 13", "El 14"]


def variables(data, folder):
    arrays = {data.rng.choice(["t", "time", "timestamps"]): data.times}
    arrays["traces"] = data.rows if data.rng.random() < 0.5 else data.rows.T
    way = data.rng.choice(["npz", "mat", "h5"])
    if way == "h5":
        with h5py.File(folder / "data.h5", "w") as file:
            file.create_group("session").update(arrays)
    else:
        np.savez(folder / "data.npz", **arrays) if way == "npz" else savemat(
            folder / "data.mat", {"s": arrays}
        )
    return folder / f"data.{way}", [0, 1, 2]


def fieldtrip(data, folder):
    trial, time = np.empty((2, 1, 3), object)
    for at, row in enumerate(data.rows):
        trial[0, at], time[0, at] = row[None], data.times[None]
    savemat(folder / "ft.mat", {"data": {"trial": trial, "time": time, "label": np.array(["Cz"], object)}})
    return folder / "ft.mat", None


def spike2(data, folder):
    fields = {"interval": data.step, "units": "mV", "times": data.times}
    savemat(
        folder / "s2.mat",
        {f"Ch{at}": fields | {"title": f"EMG{at}", "values": data.rows[at]} for at in range(3)},
    )
    return folder / "s2.mat", ["EMG0", "EMG1", "EMG2"]


def nwb(data, folder):
    with start_nwb(folder) as file:
        series = file.create_group("acquisition/dff")
        series.update({"data": 2 * data.rows.T, "timestamps": data.times})
        series["data"].attrs["conversion"] = 0.5
    return folder / "session.nwb", [0, 1, 2]


def pynapple(data, folder):
    import pynapple as nap

    return nap.TsdFrame(data.times, data.rows.T, columns=list("abc")), list("abc")


@pytest.mark.parametrize(
    "write",
    [
        *(wide, named_signals, long, stacked_sweeps, a_clock_each, a_row_each, no_header, labchart, atf),
        *(
            inscopix,
            doric,
            neurophotometrics,
            multi_channel_systems,
            variables,
            fieldtrip,
            spike2,
            nwb,
            pynapple,
        ),
    ],
)
def test_samples_read_back_at_their_own_times(write, tmp_path):
    for seed in SEEDS:
        data = Traces.made(seed)
        source, selections = write(data, tmp_path)
        recordings = [gpcdl.read(source, select) for select in selections or [None]]
        found = np.concatenate([recording.values.reshape(-1, recording.n_bins) for recording in recordings])
        np.testing.assert_allclose(found, data.values, atol=1e-9, err_msg=f"seed {seed}")
        assert recordings[0].bin_width == pytest.approx(data.step, rel=0.01)
        assert recordings[0].start == pytest.approx(data.start, abs=0.2 * data.step)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_wandering_clock_keeps_each_sample_within_a_bin_of_its_time(seed, tmp_path):
    rng = np.random.default_rng(seed)
    steps = (1 + 0.03 * np.sin(np.arange(3000) / rng.uniform(50, 500)) + rng.normal(0, 0.02, 3000)) / 30
    steps[rng.integers(3000, size=5)] += rng.uniform(0.1, 9, 5)
    times = np.cumsum(steps)
    with start_nwb(tmp_path) as file:
        file.create_group("acquisition/clock").update({"data": times, "timestamps": times})
    whole = gpcdl.read(tmp_path / "session.nwb")
    assert (
        np.nanmax(np.abs(whole.values[0] - whole.start - whole.bin_width * np.arange(whole.n_bins))) < 1 / 30
    )
    onsets = rng.choice(times[:2900], 20) + 0.004
    trials = gpcdl.read(tmp_path / "session.nwb", align=onsets, window=(0, 1))
    expected = onsets[:, None] + trials.bin_width * np.arange(trials.n_bins)
    assert np.nanmax(np.abs(trials.values - expected)) < 1 / 30


@dataclass
class Spikes:
    """`counts` is (trials, units, bins of 10 ms). There is a row for each spike, in order of time."""

    rng: np.random.Generator
    counts: np.ndarray
    trials: np.ndarray
    units: np.ndarray
    times: np.ndarray

    @staticmethod
    def made(seed, n_trials):
        rng = np.random.default_rng(seed)
        counts = rng.poisson(0.15, (n_trials, 3, 100))
        trials, units, bins = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0).T
        times = ((bins + rng.uniform(0.1, 0.9, len(bins))) / 100).round(6)
        order = np.lexsort((times, trials))
        return Spikes(rng, counts, trials[order], units[order], times[order])

    def clock(self):
        factor = self.rng.choice([1, 1000])
        return self.rng.choice(
            [*TIME[factor], "spike_time_ms" if factor > 1 else "SpikeTimes"]
        ), self.times * factor

    def train(self, unit, trial=0):
        return self.times[(self.units == unit) & (self.trials == trial)]

    def cells(self, unit):
        cells = np.empty((1, len(self.counts)), object)
        for trial in range(len(self.counts)):
            cells[0, trial] = self.train(unit, trial)
        return cells


def spike_list(data, folder):
    title, times = data.clock()
    columns = {title: times, data.rng.choice(TRIAL): data.trials + 1, data.rng.choice(UNIT): data.units + 7}
    extras = {
        "Amplitude (uV)": data.rng.normal(50, 9, len(times)),
        "condition": np.array(list("abab"))[data.trials],
    }
    return save_table(
        data.rng, folder, columns | {k: v for k, v in extras.items() if data.rng.random() < 0.5}
    )


def two_id_columns(data, folder):
    title, times = data.clock()
    ids = {"Channel": np.array([1, 1, 2])[data.units], "Unit": np.array([1, 2, 1])[data.units]}
    order = ids if data.rng.random() < 0.5 else ids | {"Channel": np.array(["ch1", "ch1", "ch2"])[data.units]}
    return save_table(data.rng, folder, order | {title: times, "trial": data.trials}, shuffled=False)


def trials_within_conditions(data, folder):
    title, times = data.clock()
    columns = {"stimulus": np.array(list("aabb"))[data.trials], "trial": data.trials % 2, "unit": data.units}
    return save_table(data.rng, folder, columns | {title: times})


def parallel_arrays(data, folder):
    np.savez(folder / "spikes.npz", trial=data.trials, cluster=data.units, spike_times=data.times)
    return folder / "spikes.npz"


def cells_of_trials(data, folder):
    savemat(folder / "cells.mat", {f"unit{unit}": {"spikes": data.cells(unit)} for unit in range(3)})
    return folder / "cells.mat"


def fieldtrip_spikes(data, folder):
    time, trial = np.empty((2, 1, 3), object)
    for unit in range(3):
        time[0, unit], trial[0, unit] = data.times[data.units == unit], data.trials[data.units == unit] + 1.0
    fields = {"label": np.array(list("abc"), object), "trialtime": np.tile([0.0, 1], (4, 1))}
    savemat(folder / "ft.mat", {"spike": fields | {"time": time, "trial": trial}})
    return folder / "ft.mat"


def a_column_each(data, folder):
    pattern = data.rng.choice(["sig00{}a", "Neuron0{}", "unit {}", "SPK0{}b", "A1_1{}"])
    columns = {pattern.format(unit + 1): pd.Series(data.train(unit)) for unit in range(3)}
    return save_table(data.rng, folder, columns, shuffled=False)


def name_and_time(data, folder):
    return save_text(folder, [], [f"Neuron0{unit}" for unit in data.units], data.times)


def axion(data, folder):
    remarks = ["Recording Name,a b", "#1 Description,", *[","] * (len(data.times) - 2)]
    electrodes = [f"A1_1{unit}" for unit in data.units]
    header = ["Investigator,,Time (s),Electrode,Amplitude(mV)"]
    return save_text(folder, header, remarks, data.times, electrodes, data.times % 0.07, delimiter=",")


def offline_sorter(data, folder):
    waveforms = data.rng.normal(size=(32, len(data.times))).round(3)
    ids = np.array([1, 1, 2])[data.units], np.array([0, 1, 1])[data.units]
    return save_text(folder, ["Channel,Unit,Timestamp,PC 1"], *ids, data.times, *waveforms, delimiter=",")


def cutouts(data, folder):
    lines = ["MC_DataTool ASCII conversion", ""]
    for unit in range(3):
        lines += [f"t \tSpikes 1 1{unit} \tUnit", "[ms]\t[µV]"]
        for time in 1000 * data.train(unit):
            lines += [f"{time + 0.0001 * lag:.4f}\t{level}\t0" for lag, level in ((-1, 2), (0, -30), (1, 9))]
            lines += [""]
    return save_text(folder, lines)


def kilosort(data, folder):
    np.save(folder / "spike_times.npy", (data.times * 30_000).astype(np.uint64))
    np.save(folder / "spike_clusters.npy", data.units)
    (folder / "params.py").write_text("sample_rate = 30000.0\n")
    return folder


def nwb_units(data, folder):
    trains = [data.train(unit) for unit in range(3)]
    with start_nwb(folder) as file:
        columns = {
            "spike_times": np.concatenate(trains),
            "spike_times_index": np.cumsum(list(map(len, trains))),
        }
        file.create_group("units").update(columns | {"id": [3, 5, 8]})
    return folder / "session.nwb"


WITH_TRIALS = (
    *(
        spike_list,
        two_id_columns,
        trials_within_conditions,
        parallel_arrays,
        cells_of_trials,
        fieldtrip_spikes,
    ),
)


@pytest.mark.parametrize(
    "write", [*WITH_TRIALS, a_column_each, name_and_time, axion, offline_sorter, cutouts, kilosort, nwb_units]
)
def test_spikes_read_back_in_their_own_trial_unit_and_bin(write, tmp_path):
    for seed in SEEDS:
        data = Spikes.made(seed, 4 if write in WITH_TRIALS else 1)
        recording = gpcdl.read(write(data, tmp_path), "all", bin_width=0.01, crop=(0, 1))
        np.testing.assert_array_equal(recording.values, data.counts, err_msg=f"seed {seed}")


@pytest.mark.parametrize("seed", range(20))
def test_titles_that_say_nothing_give_a_doubt_or_a_refusal_and_columns_put_it_right(seed, tmp_path):
    rng = np.random.default_rng(seed)
    titles = ["".join(rng.choice(list("bdjkqxz"), 6)) for _ in range(3)]
    if seed % 2:
        data = Traces.made(seed)
        roles, options, expected = ("time", "trial", "signal"), {"time_unit": "s"}, data.values
        columns = np.tile(data.times, 3), np.repeat([1, 2, 3], len(data.times)), data.rows.ravel()
    else:
        data = Spikes.made(seed, 4)
        options = {"select": "all", "bin_width": 0.01, "crop": (0, 1)}
        roles, expected, columns = (
            ("time", "trial", "unit"),
            data.counts,
            (data.times, data.trials, data.units),
        )
    source = save_table(rng, tmp_path, dict(zip(titles, columns, strict=True)))
    assert gpcdl.describe(source)[0].table.doubt
    try:
        assert gpcdl.read(source, **options).notes
    except gpcdl.InputError as refusal:
        assert "select" in str(refusal).lower() or "columns" in str(refusal)
    recording = gpcdl.read(source, columns=dict(zip(titles, roles, strict=True)), **options)
    np.testing.assert_allclose(recording.values, expected, atol=1e-9)
