import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpcdl

TRAIN = np.arange(3000) * 0.001


@pytest.fixture
def read(tmp_path):
    def read(times, **options):
        np.savez(tmp_path / "unit.npz", spike_times=times)
        return gpcdl.read(tmp_path / "unit.npz", **{"bin_width": 0.001} | options)

    return read


@pytest.mark.parametrize(
    "times", [TRAIN, TRAIN + 3600, TRAIN.astype(np.float32)], ids=["from 0", "from 1 h", "float32"]
)
def test_spikes_on_the_bin_edges_land_one_in_each(read, times):
    recording = read(times)
    np.testing.assert_array_equal(recording.values, np.ones((1, 3000)))
    assert recording.start == pytest.approx(times[0])


@pytest.mark.parametrize(("unit", "factor"), [("s", 1), ("ms", 1e3), ("us", 1e6), (30_000, 3e4)])
def test_every_unit_gives_the_same_raster(read, unit, factor):
    bins = np.flatnonzero(np.random.default_rng(0).random(3000) < 0.05)
    np.testing.assert_array_equal(np.flatnonzero(read(bins * factor / 1000, time_unit=unit).values), bins)


def test_an_unknown_unit_is_asked_for_and_an_absurd_one_refused(read):
    microseconds = np.arange(1, 900) * 11_000.0
    with pytest.raises(gpcdl.InputError, match="Give time_unit"):
        read(microseconds)
    for unit in ("s", 100):
        with pytest.raises(gpcdl.InputError, match="Check time_unit"):
            read(microseconds, time_unit=unit)
    with pytest.raises(gpcdl.InputError, match="Give bin_width"):
        read(TRAIN, bin_width=None)


def test_bins_are_half_open_and_what_is_dropped_is_counted(read):
    recording = read([0.3, -0.05, 1.0, 0.0, 0.95, np.nan], bin_width=0.1, crop=(0, 1), time_unit="s")
    assert recording.values.tolist() == [[1, 0, 0, 1, 0, 0, 0, 0, 0, 1]]
    assert (
        "2 of 5 spikes fell outside" in " ".join(recording.notes)
        and "1 spike times were NaN" in recording.notes[0]
    )
    partial = read([0.1, 0.2, 1.02], bin_width=0.1, crop=(0, 1.05))
    assert (
        partial.n_bins == 10
        and "did not fill a bin" in " ".join(partial.notes)
        and "1 of 3" in partial.notes[-1]
    )
    whole = read([0.3, -0.05, 1.0], bin_width=0.1, time_unit="s")
    assert whole.values.sum() == 3 and whole.start == pytest.approx(-0.1)


def test_a_trial_with_no_start_is_dropped_and_the_order_is_kept(read):
    recording = read([0.15, 4.05, 4.25], bin_width=0.1, align=[4, 0, np.nan], window=(0, 0.3))
    assert recording.values.tolist() == [[1, 0, 1], [0, 1, 0]]
    assert "1 of 3 trials had no alignment time" in " ".join(recording.notes)


def test_trial_length_cuts_a_long_train(read):
    assert read(TRAIN, trial_length=1).values.sum(axis=1).tolist() == [1000] * 3
    assert np.isnan(read(TRAIN, trial_length=2).values[1, 1100:]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"align": [1]}, "align needs window"),
        ({"align": "cue", "window": (0, 1)}, "no event times called 'cue'"),
        ({"crop": (2, 1)}, "crop must be"),
        ({"bin_width": -1}, "bin_width must be a positive"),
        ({"time_unit": "hours"}, "time_unit must be"),
        ({"select": "other"}, "nothing called 'other'.*spike_times"),
    ],
)
def test_a_bad_option_is_named(read, options, message):
    with pytest.raises(gpcdl.InputError, match=message):
        read(TRAIN, **options)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    times=st.lists(
        st.floats(-5, 20) | st.integers(-500, 2000).map(lambda k: k / 100),
        min_size=2,
        max_size=60,
        unique=True,
    ),
    width=st.sampled_from([0.01, 0.03, 0.25]),
    cut=st.sampled_from(
        [{}, {"crop": (0, 7.01)}, {"trial_length": 0.9}, {"align": [-3, 0.5, 9], "window": (-1, 2)}]
    ),
)
def test_every_spike_is_kept_or_accounted_for(tmp_path_factory, times, width, cut):
    np.savez(path := tmp_path_factory.getbasetemp() / "train.npz", spike_times=times)
    recording = gpcdl.read(path, bin_width=width, time_unit="s", **cut)
    dropped = sum(int(note.split()[0]) for note in recording.notes if "fell outside" in note)
    assert np.nansum(recording.values) + dropped == len(times) and (cut or not dropped)
