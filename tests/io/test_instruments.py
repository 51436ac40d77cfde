"""Binary formats, written here from their specifications or by their own libraries."""

import gc
import gzip
import shutil
import sys
from pathlib import Path

import edfio
import h5py
import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import gpcdl

RNG = np.random.default_rng(0)
DIGITAL = RNG.integers(-2000, 2000, (2, 101))
TRACE = RNG.normal(size=300)


def packed_212(samples):
    pairs = np.append(samples, [0] * (len(samples) % 2)).reshape(-1, 2) & 0xFFF
    first, second = pairs.T
    return (
        np.column_stack([first & 255, first >> 8 | (second >> 8) << 4, second & 255]).astype("u1").tobytes()
    )


@pytest.mark.parametrize(
    ("number", "pack"),
    [
        (16, lambda samples: samples.astype("<i2").tobytes()),
        (61, lambda samples: samples.astype(">i2").tobytes()),
        (24, lambda samples: samples.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()),
        (160, lambda samples: (samples + 32768).astype("<u2").tobytes()),
        (212, packed_212),
    ],
)
def test_wfdb(tmp_path, number, pack):
    digital = np.vstack([DIGITAL, DIGITAL[:1] // 2])
    (tmp_path / "r.dat").write_bytes(pack(digital.T.ravel()))
    lines = [f"r.dat {number} 100({at})/uV 12 0 0 0 0 lead {at}" for at in range(3)]
    (tmp_path / "r.hea").write_text("\n".join(["# made up", "r 3 100 101", *lines]))
    for at in range(3):
        part = gpcdl.read(tmp_path / "r.hea", f"lead {at}", crop=(0.33, 1.01))
        assert_allclose(part.values[0], (digital[at, 33:] - at) / 100)
    (tmp_path / "r.hea").write_text(f"r 1 100 5\n../r.dat {number}")
    with pytest.raises(gpcdl.InputError, match="must be beside it"):
        gpcdl.read(tmp_path / "r.hea")


def test_edf_with_annotations_a_pause_and_two_units(tmp_path):
    signals = [
        edfio.EdfSignal(TRACE, 100, label="Fz", physical_dimension="uV"),
        edfio.EdfSignal(TRACE[:30], 10, label="Temp", physical_dimension="degC"),
    ]
    marks = [edfio.EdfAnnotation(0.5, None, "tone"), edfio.EdfAnnotation(1.5, None, "puff")]
    edfio.Edf(signals, annotations=marks).write(path := tmp_path / "a.edf")
    trials = gpcdl.read(path, "Fz", align="annotations", window=(0, 0.2))
    assert_allclose(trials.values, [TRACE[50:70], TRACE[150:170]], atol=1e-3)
    assert trials.trials["annotation"].tolist() == ["tone", "puff"]
    with pytest.raises(gpcdl.InputError, match="different units"):
        gpcdl.read(path, "all")
    content = path.read_bytes()
    path.write_bytes(content.replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+7\x14\x14"))
    paused = gpcdl.read(path, "Fz").values[0]
    assert np.isnan(paused[200:700]).all()
    assert_allclose(paused[700:], TRACE[200:], atol=1e-3)
    path.write_bytes(content[:-100])
    with pytest.raises(gpcdl.InputError, match="cut short"):
        gpcdl.read(path, "Fz")


def test_plexon_blocks_of_unequal_length_with_a_pause(tmp_path):
    from neo.rawio import plexonrawio as plx

    def record(layout, **fields):
        one = np.zeros(1, layout)
        for name, value in fields.items():
            one[name] = value
        return one.tobytes()

    date = {"Year": 2020, "Month": 1, "Day": 1}
    scale = {"BitsPerSlowSample": 12, "BitsPerSpikeSample": 12, "SlowMaxMagnitudeMV": 2048}
    content = record(plx.GlobalHeader, Version=106, ADFrequency=40_000, NumSlowChannels=1, **date, **scale)
    content += record(plx.SlowChannelHeader, Name="FP01", ADFreq=1000, Gain=1, PreampGain=1, Enabled=1)
    for start, samples in ((0, DIGITAL[0, :40]), (0.04, DIGITAL[0, 40:50]), (2, DIGITAL[0, 50:])):
        sizes = {"NumberOfWaveforms": 1, "NumberOfWordsInWaveform": len(samples)}
        content += record(plx.DataBlockHeader, Type=5, TimeStamp=round(40_000 * start), **sizes)
        content += samples.astype("<i2").tobytes()
    (path := tmp_path / "a.plx").write_bytes(content)
    values = gpcdl.read(path).values[0]
    assert_array_equal(np.flatnonzero(~np.isnan(values)), np.r_[:50, 2000:2051])
    assert_allclose(values[~np.isnan(values)], DIGITAL[0])
    assert_allclose(gpcdl.read(path, crop=(0.045, 0.05)).values[0], DIGITAL[0, 45:50])


def cells(*items):
    array = np.empty((1, len(items)), object)
    for at, item in enumerate(items):
        array[0, at] = item
    return array


def test_matlab_rates_and_labels_beside_cells_and_structs(tmp_path):
    trials = TRACE.reshape(3, 100)
    savemat(path := tmp_path / "a.mat", {"sweeps": cells(*trials), "Fs": 500, "side": cells("L", "R", "L")})
    recording = gpcdl.read(path)
    assert recording.bin_width == 0.002 and recording.trials["side"].tolist() == list("LRL")
    records = np.array([(row, 250, angle) for row, angle in zip(trials, (0, 90, 0), strict=True)], object)
    structs = np.rec.fromarrays(records.T, [(name, object) for name in ("lfp", "fs", "angle")])
    savemat(path, {"trial": structs})
    recording = gpcdl.read(path)
    assert recording.bin_width == 0.004 and recording.trials["angle"].tolist() == [0, 90, 0]
    savemat(path, {"lfp": TRACE, "emg": TRACE, "lfp_fs": 100, "emgFs": 2000})
    assert [gpcdl.read(path, name).bin_width for name in ("lfp", "emg")] == [0.01, 0.0005]


def test_matlab_exports_of_labchart_and_eeglab(tmp_path):
    blocks = {"datastart": [[1, 201], [101, 251]], "dataend": [[100, 250], [200, 300]]}
    words = {"titles": ["Nerve", "Force"], "unittext": ["V ", "mN"], "unittextmap": [[1, 1], [2, 2]]}
    savemat(path := tmp_path / "a.mat", {"data": TRACE, "samplerate": np.full((2, 2), 50.0)} | blocks | words)
    force = gpcdl.read(path, "Force")
    assert (force.unit, force.bin_width) == ("mN", 0.02)
    assert_array_equal(force.values, [TRACE[100:200], np.append(TRACE[250:], np.full(50, np.nan))])
    epochs = TRACE.reshape(2, 50, 3)
    savemat(path, {"EEG": {"data": epochs, "srate": 100, "nbchan": 2, "xmin": -0.1}})
    assert_array_equal(gpcdl.read(path).values, epochs.transpose(2, 0, 1))


@pytest.fixture
def session(tmp_path):
    """Writes NWB series, each given as its members and then the attributes of its data."""

    def session(**series):
        with h5py.File(tmp_path / "a.nwb", "w") as file:
            file.attrs["nwb_version"] = "2.7.0"
            for name, (members, attributes) in series.items():
                group = file.create_group(f"acquisition/{name}")
                group.update(members)
                group["data"].attrs.update(attributes)
                if "starting_time" in group:
                    group["starting_time"].attrs["rate"] = 100.0
        return tmp_path / "a.nwb"

    return session


def test_nwb_series_that_start_apart_stay_at_their_times(session):
    early, late = ({"data": TRACE, "starting_time": start} for start in (1.0, 1.5))
    path = session(a=(early, {"unit": "V"}), b=(late, {"unit": "V"}), c=(late, {"unit": "A"}))
    both = gpcdl.read(path, ["a", "b"])
    gap = np.full(50, np.nan)
    assert both.start == 1
    assert_array_equal(both.values[0], [np.append(TRACE, gap), np.append(gap, TRACE)])
    with pytest.raises(gpcdl.InputError, match=r"different units \(V, A\)"):
        gpcdl.read(path, "all")


def test_nwb_steps_hold_and_uneven_samples_are_averaged_or_align(session):
    sparse = {"data": [1.0, 5, 2, 7], "timestamps": [0, 0.25, 0.3, 2.0]}
    trace = {"data": TRACE, "starting_time": 0.0}
    path = session(level=(sparse, {"continuity": "step"}), reward=(sparse, {}), dff=(trace, {}))
    assert gpcdl.read(path, "level", bin_width=0.5).values.tolist() == [[2, 2, 2, 2, 7]]
    assert_array_equal(gpcdl.read(path, "reward", bin_width=1).values[0], [8 / 3, np.nan, 7])
    with pytest.raises(gpcdl.InputError, match="not evenly sampled"):
        gpcdl.read(path, "reward")
    assert gpcdl.read(path, align="reward", window=(0, 0.5)).trials["reward"].tolist() == [1, 5, 2, 7]
    with h5py.File(path):
        assert gpcdl.read(path).n_bins == 300


def test_time_unit_goes_to_the_clock_that_needs_it(tmp_path):
    spikes, onsets = np.arange(0.105, 30, 0.1), np.array([5.0, 15, 25])
    for scale in (1, 30_000):
        np.savez(path := tmp_path / "a.npz", spike_times=np.round(30_000 * spikes), stim_times=scale * onsets)
        recording = gpcdl.read(path, time_unit=30_000, align="stim_times", window=(0, 1), bin_width=0.1)
        assert recording.trials["onset"].tolist() == pytest.approx(onsets) and (recording.values == 1).all()


@pytest.mark.skipif(sys.platform != "linux", reason="it lists mapped files as Linux does")
@pytest.mark.parametrize(
    "name",
    [
        "sweeps_no_synch.abf",
        "fragments.nex",
        "signal.edf",
        "h5_one_virtual.h5",
        "cue_times.npy",
        "neuroscope",
    ],
)
def test_no_file_stays_open(tmp_path, name):
    """On Windows an open file cannot be deleted, so an upload would be left behind."""
    source = Path(__file__).with_name("cases") / name
    path = (shutil.copytree if source.is_dir() else shutil.copy)(source, tmp_path / name)
    gc.disable()
    try:
        entries = gpcdl.describe(path)
        gpcdl.read(path, **entries[0].options)
        process = psutil.Process()
        held = [one.path for one in (*process.open_files(), *process.memory_maps())]
    finally:
        gc.enable()
    assert not [one for one in held if str(tmp_path) in one]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.parquet", b"PAR1\x15\x00\x15", "Parquet"),
        ("a.dat", bytes(range(256)), "not supported"),
        ("a.npy.gz", gzip.compress(bytes(range(256))), "gzip"),
    ],
)
def test_a_whole_file_in_another_format_is_not_called_damaged(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(gpcdl.InputError, match=message) as refusal:
        gpcdl.read(tmp_path / name)
    assert "damaged" not in str(refusal.value)


TRAINS = [np.sort(np.random.default_rng(count).uniform(0, 9, count)) for count in (60, 40, 20)]
MERGED, OWNERS = np.concatenate(TRAINS), np.repeat([0, 1, 2], [60, 40, 20])


@pytest.mark.parametrize(
    "arrays",
    [
        {"st": np.sort(MERGED), "clu": OWNERS[np.argsort(MERGED)]},
        {"t": MERGED, "i": OWNERS},
        {"spikes": MERGED, "sCount": [60, 40, 20]},
        {"spike_times": MERGED, "spike_times_index": [60, 100, 120]},
        {"spikes": np.rec.fromarrays([OWNERS, MERGED], names="channel,time")},
        {"spikes": {"times": cells(*TRAINS), "UID": [4, 5, 6], "amplitudes": cells(*TRAINS)}},
    ],
)
def test_the_spikes_of_several_units_are_never_one_train_or_its_trials(tmp_path, arrays):
    if isinstance(arrays.get("spikes"), dict):
        savemat(path := tmp_path / "a.mat", arrays)
    else:
        with h5py.File(path := tmp_path / "a.h5", "w") as file:
            file.update(arrays)
    recording = gpcdl.read(path, "all", bin_width=1, crop=(0, 9))
    assert_array_equal(recording.values, [[np.histogram(train, range(10))[0] for train in TRAINS]])
    assert ("spikes/amplitudes" in str(recording.notes)) == (path.suffix == ".mat")


def test_matlab_structs_keep_their_start_their_units_and_their_channels(tmp_path):
    columns = TRACE.reshape(100, 3)
    savemat(path := tmp_path / "a.mat", {"x465A": {"data": TRACE, "fs": 100, "startTime": 0.5, "dform": 0}})
    assert gpcdl.read(path).start == 0.5
    words = {"isi_units": "ms", "labels": ["ECG ", "Resp", "EDA "], "units": ["mV", "V ", "uS"]}
    savemat(path, {"data": columns, "isi": 2} | words)
    breath = gpcdl.read(path, "Resp")
    assert (breath.unit, breath.bin_width) == ("V", 0.002) and (breath.values == columns[:, 1]).all()
    savemat(path, {"lfp": {"data": columns, "timestamps": np.arange(100) / 50, "channels": [3, 4, 5]}})
    assert_array_equal(gpcdl.read(path).values, [columns.T])
