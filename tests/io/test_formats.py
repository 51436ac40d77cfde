import pickle
import struct

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import gpcdl

RASTER = np.random.default_rng(1).random((4, 30)) < 0.2
TRIALS = [np.array([0.1, 0.2]), np.array([]), np.array([0.3])]


def test_numpy_files_are_known_by_content(tmp_path):
    for save, name in ((np.save, "a.csv"), (np.savez, "b.dat"), (np.savez_compressed, "c")):
        with (tmp_path / name).open("wb") as file:
            save(file, RASTER)
        np.testing.assert_array_equal(gpcdl.read(tmp_path / name).values, RASTER)
    np.testing.assert_array_equal(gpcdl.read(tmp_path / "c", [2, 0]).values, RASTER[None, [2, 0]])
    assert gpcdl.read(tmp_path / "c", "all").values.shape == (1, 4, 30)


def test_parallel_arrays_of_trial_time_and_unit(tmp_path):
    np.savez(path := tmp_path / "a.npz", trial=[0, 0, 1, 1], time=[0.15, 0.05, 0.25, 0.05], unit=[3, 4, 3, 3])
    assert gpcdl.read(path, 3, bin_width=0.1).values.tolist() == [[0, 1, 0], [1, 0, 1]]


def test_pickles_are_refused_unopened(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "b.npz", trains=np.array([Trap()]))
    (tmp_path / "c.pkl").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "b.npz", "c.pkl"):
        with pytest.raises(gpcdl.InputError, match=r"pickled.*Save plain numbers"):
            gpcdl.read(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("version", ["5", "7", "7.3"])
def test_matlab_versions_read_alike(tmp_path, save_v73, version):
    def cell(items):
        if version == "7.3":
            return items
        array = np.empty((1, len(items)), object)
        array[0, :] = items if len(items) > 1 else None
        array[0, 0] = items[0]
        return array

    variables = {
        "name": "cell 4",
        "data": {"raster": RASTER, "inner": {"trials": cell(TRIALS), "one": cell([TRIALS[0]])}},
        "thin": sparse.csc_array(RASTER.astype(float)),
    }
    path = tmp_path / "a.mat"
    save_v73(path, variables) if version == "7.3" else io.savemat(
        path, variables, do_compression=version == "7"
    )
    assert {entry.name for entry in gpcdl.describe(path)} == {
        "data/raster",
        "data/inner/trials",
        "data/inner/one",
        "thin",
    }
    for name in ("data.raster", "thin"):
        np.testing.assert_array_equal(gpcdl.read(path, name).values, RASTER)
    assert gpcdl.read(path, "trials", bin_width=0.1).values.sum(axis=1).tolist() == [2, 0, 1]
    assert gpcdl.read(path, "one", bin_width=0.1).values.tolist() == [[0, 1, 1]]


def test_a_function_handle_is_skipped(tmp_path, save_v73):
    save_v73(path := tmp_path / "a.mat", {"raster": RASTER, "handle": {"code": np.arange(50.0)}})
    with h5py.File(path, "r+") as file:
        file["handle"].attrs["MATLAB_class"] = np.bytes_("function_handle")
    assert [entry.name for entry in gpcdl.describe(path)] == ["raster"]


def test_nwb_alignment_masks_and_conversion(nwb_file):
    def read(select, align, window=(0, 1)):
        return gpcdl.read(nwb_file, select, align=align, window=window, bin_width=0.1)

    by_start = read(5, "trials/start_time").values
    assert np.argwhere(by_start > 0).tolist() == [[0, 2], [0, 5], [1, 6], [2, 0]]
    assert np.isnan(by_start[2, 5:]).all() and np.isnan(by_start).sum() == 5
    by_cue = read(5, "trials/cue_time")
    assert (
        np.argwhere(by_cue.values > 0).tolist() == [[0, 0], [1, 1]]
        and "counts from each trial" in by_cue.notes[0]
    )
    assert read(8, "flashes/start_time").values[0, 1] == 1 and read(5, "licks").n_trials == 3
    voltage = read("voltage", "trials/start_time", (-0.1, 0.2))
    assert voltage.values[0].tolist() == [[50.5, 51, 51.5], [-48.5, -49, -49.5]] and voltage.unit == "V"
    assert gpcdl.read(nwb_file, 8, bin_width=0.1).values.sum() == 1
    with pytest.raises(gpcdl.InputError, match="no usable times"):
        read(5, "trials/stop_time")


def test_nwb_reads_only_what_is_chosen_and_follows_no_link_out(nwb_file, tmp_path):
    (path := tmp_path / "huge.nwb").write_bytes(nwb_file.read_bytes())
    with h5py.File(path, "r+") as file:
        group = file.create_group("acquisition/raw")
        group.create_dataset("data", (10**9, 384), np.int16, chunks=(1000, 1))
        group.create_dataset("starting_time", data=0.0).attrs["rate"] = 30_000.0
        file["acquisition/elsewhere"] = h5py.ExternalLink(nwb_file, "processing/ephys/voltage")
        file["acquisition/through"] = h5py.SoftLink("/acquisition/elsewhere")
    assert not any("elsewhere" in entry.name or "through" in entry.name for entry in gpcdl.describe(path))
    assert gpcdl.read(path, "acquisition/raw[3]", crop=(100, 101)).values.shape == (1, 30_000)
    with pytest.raises(gpcdl.InputError, match="Give crop"):
        gpcdl.read(path, "raw")


def test_kilosort_with_and_without_params(tmp_path):
    np.save(tmp_path / "spike_times.npy", np.array([[3000], [9000], [9100]], np.uint64))
    np.save(tmp_path / "spike_clusters.npy", np.array([2, 2, 4]))
    with pytest.raises(gpcdl.InputError, match="Give time_unit"):
        gpcdl.read(tmp_path, 2, bin_width=0.1)
    assert gpcdl.read(tmp_path, 2, bin_width=0.1, time_unit=30_000).values.tolist() == [[0, 1, 0, 1]]
    code = (
        f"dat_path = 'C:\\Users\\x.dat'\nopen({str(tmp_path / 'ran')!r}, 'w')\nsample_rate = 30000.  # Hz\n"
    )
    (tmp_path / "params.py").write_text(code)
    assert (
        gpcdl.read(tmp_path, 2, bin_width=0.1).values.tolist() == [[0, 1, 0, 1]]
        and not (tmp_path / "ran").exists()
    )


def test_a_neuroexplorer_file_through_neo(tmp_path):
    ticks = np.array([1000, 2500, 2600], "<i4")
    header = struct.pack("<4si256sdiii", b"NEX1", 104, b"", 10_000.0, 0, 4000, 1).ljust(544, b"\0")
    variable = struct.pack("<ii64sii", 0, 100, b"neuron1", 544 + 208, len(ticks)).ljust(208, b"\0")
    (path := tmp_path / "a.nex").write_bytes(header + variable + ticks.tobytes())
    assert gpcdl.read(path, "neuron1", bin_width=0.1).values.tolist() == [[0, 1, 2]]


def test_pandas_objects():
    import pandas as pd

    values = np.random.default_rng(0).standard_normal((3, 60))
    np.testing.assert_array_equal(gpcdl.Recording(pd.DataFrame(values)).values, values)
    np.testing.assert_array_equal(gpcdl.Recording(pd.Series(values[0], name="Vm")).values, values[:1])
    for index in (np.arange(60) / 100, pd.to_timedelta(np.arange(60) * 10, "ms")):
        recording = gpcdl.Recording(pd.DataFrame(values.T, index=index))
        assert recording.bin_width == pytest.approx(0.01) and np.array_equal(recording.values, values)
    table = pd.DataFrame({"trial": [1, 1, 2], "time": [0.05, 0.25, 0.15]})
    assert gpcdl.Recording(table, 0.1).values.tolist() == [[1, 0, 1], [0, 1, 0]]


def test_neo_and_pynapple_objects():
    import neo
    import pynapple as nap
    import quantities as pq

    trains = [neo.SpikeTrain(1000 * times * pq.ms, t_stop=400 * pq.ms) for times in TRIALS]
    assert gpcdl.Recording(trains, 0.1).values.tolist() == [[0, 1, 1, 0], [0, 0, 0, 0], [0, 0, 0, 1]]
    assert gpcdl.fit(trains[0]).recording.bin_width == 0.001
    signal = gpcdl.Recording(neo.AnalogSignal(np.arange(8.0).reshape(4, 2), "mV", sampling_rate=2 * pq.kHz))
    assert signal.values.tolist() == [[[0, 2, 4, 6], [1, 3, 5, 7]]] and (signal.bin_width, signal.unit) == (
        0.0005,
        "mV",
    )
    group = nap.TsGroup(
        {3: nap.Ts(TRIALS[0]), 6: nap.Ts(np.array([0.05, 0.35]))}, time_support=nap.IntervalSet(0, 0.5)
    )
    assert gpcdl.Recording(group, 0.1).values.tolist() == [[[0, 1, 1, 0, 0], [1, 0, 0, 1, 0]]]
    trace = gpcdl.Recording(nap.Tsd(5 + np.arange(4) / 10, np.array([1.0, 3, 2, 5])))
    assert trace.values.tolist() == [[1, 3, 2, 5]] and (trace.bin_width, trace.start) == pytest.approx(
        (0.1, 5)
    )


def test_trials_laid_end_to_end_are_proposed_when_a_stimulus_beside_them_repeats(tmp_path):
    rng = np.random.default_rng(0)
    spikes, stimulus = (rng.random(1800) < 0.1).astype(float), rng.standard_normal(1800)
    np.savez(tmp_path / "joined.npz", spikes=spikes, stimulus=np.tile(stimulus[:300], 6))
    np.savez(tmp_path / "long.npz", spikes=spikes, stimulus=stimulus)
    joined, long = (
        next(entry for entry in gpcdl.describe(tmp_path / name) if entry.name == "spikes")
        for name in ("joined.npz", "long.npz")
    )
    assert "6 trials of 300 bins" in joined.question and "trial_length" not in long.options
    assert (gpcdl.read(tmp_path / "joined.npz", **joined.options).values == spikes.reshape(6, 300)).all()
