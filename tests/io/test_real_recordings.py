"""Each public recording opens with the counts that its source gives."""

import numpy as np
import pytest

import gpcdl

SPIKES = {"bin_width": 0.01}
CASES = [
    ("whisker/thaldata.csv", {}, (1, 3000), 3056),
    ("nwb/alm_delayed_response.nwb", SPIKES | {"select": 1001}, None, 34591),
    ("nwb/alm_delayed_response.nwb", SPIKES | {"select": "all"}, None, 34591 + 9491 + 18814),
    (
        "nwb/alm_delayed_response.nwb",
        SPIKES | {"select": 1002, "align": "trials/start_time", "window": (0, 8)},
        (274, 800),
        None,
    ),
    ("nwb/no_trials.nwb", SPIKES | {"select": "all"}, None, 21354),
    ("traces/synaptic_currents.abf", {}, (8, 200_000), None),
    ("traces/ecg.dat", {}, (1, 108_000), None),
    ("traces/ca1_lfp.npy", {}, (1, 75_000), None),
    ("traces/suite2p_F.npy", {}, (219, 2000), None),
    ("traces/calcium_with_gaps.mat", {}, (1005, 260), None),
    ("mat/raster.mat", {}, (50, 2000), 4696),
    ("mat/spike_times.mat", SPIKES | {"select": "SpikesLow"}, None, 750),
    ("mat/spike_times.mat", SPIKES | {"select": "SpikesHigh"}, None, 969),
    ("mat/v73.mat", SPIKES | {"select": "cell_metrics/spikes/times"}, None, 849),
    ("mat/ragged_population.mat", {}, (112, 61, 1526), None),
    ("mat/spikes_and_stimuli.mat", SPIKES | {"select": "all"}, None, 9979 + 7425),
    (
        "mat/spikes_and_stimuli.mat",
        SPIKES | {"select": "sNeuron/2/SpikeTimes", "align": "StimOnTime", "window": (0, 1)},
        (960, 100),
        None,
    ),
    ("mat/songbird_population.mat", {"select": "NEURAL"}, (75, 666), None),
    ("text/unit_and_time.txt", {"select": "all", "bin_width": 1 / 30}, None, 3336),
    ("text/microseconds.txt", SPIKES | {"time_unit": "us"}, None, 929),
    ("text/wide_with_labels.csv", {}, (420, 1000), 1525),
    ("kilosort", SPIKES | {"select": "all", "time_unit": 30_000}, None, 94565),
]


@pytest.mark.parametrize(("file", "options", "shape", "total"), CASES)
def test_counts(recordings, file, options, shape, total):
    values = gpcdl.read(recordings / file, **options).values
    assert shape in (None, values.shape) and total in (None, np.nansum(values))


@pytest.mark.parametrize(
    ("file", "options", "missing"),
    [
        ("nwb/no_trials.nwb", SPIKES, "select"),
        ("text/microseconds.txt", SPIKES, "time_unit"),
        ("kilosort", SPIKES | {"select": 3}, "time_unit"),
        ("mat/cells_per_trial.mat", SPIKES | {"select": "data/1/times"}, "align"),
    ],
)
def test_an_ambiguous_file_names_the_option(recordings, file, options, missing):
    with pytest.raises(gpcdl.InputError, match=f"Give {missing}"):
        gpcdl.read(recordings / file, **options)


def test_trials_in_absolute_time_open_once_their_onsets_are_given(recordings):
    from scipy.io import loadmat

    path, n_trials = recordings / "mat/cells_per_trial.mat", 0
    for number, struct in enumerate(loadmat(path)["data"][0], start=1):
        trains = struct["times"][0]
        onsets = [train.min() - 0.1 if train.size else 0 for train in trains]
        values = gpcdl.read(path, f"data/{number}/times", align=onsets, window=(0, 5), **SPIKES).values
        assert values.sum(axis=1).tolist() == [train.size for train in trains]
        n_trials += len(values)
    assert n_trials == 100


def test_the_whisker_files_and_the_catalogue(recordings):
    for path in recordings.glob("whisker/*/*/*/*.mat"):
        raster = gpcdl.read(path, "y", bin_width=0.001, trial_length=3)
        assert raster.values.shape == (17 if "trng" in path.name else 33, 3000)
    assert all(item.read().bin_width and item.credit and item.licence for item in gpcdl.catalogue().values())


def test_the_calcium_cell_rises_after_its_recorded_spikes(recordings):
    item = gpcdl.catalogue()["calcium-cell"]
    recording, spikes = item.read(), item.spike_times()
    frames = np.round((spikes - recording.start) / recording.bin_width).astype(int)
    rises = recording.values[0, 6:] - recording.values[0, :-6]
    assert len(spikes) == 196 and rises[frames[frames < len(rises)]].mean() > 2 * rises.std()
    assert gpcdl.catalogue()["ecg"].spike_times() is None
