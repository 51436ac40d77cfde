import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gpcdl
from gpcdl.core.counts import is_counts
from gpcdl.core.recording import plain_trials, take_trials

VALUES = np.arange(12.0).reshape(3, 4)
TRIALS = {"onset": [1, 2.5, None], "side": ["left", None, "=1"], "hit": [True, False, True], "n": [3, 4, 5]}


def test_every_recording_has_a_row_for_each_trial():
    trials = gpcdl.Recording(VALUES).trials
    assert list(trials) == ["id", "onset"] and trials.id.tolist() == [0, 1, 2] and trials.onset.isna().all()


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_the_table_survives_json_pickling_and_new_values(kind):
    recording = gpcdl.Recording(VALUES, trials=kind(TRIALS))
    assert recording.trials.side.tolist() == ["left", "", "=1"]
    saved = json.loads(json.dumps(plain_trials(recording), allow_nan=False))
    for same in (
        gpcdl.Recording(VALUES, trials=saved),
        gpcdl.Recording(recording),
        pickle.loads(pickle.dumps(recording)),
        recording.with_values(-VALUES),
    ):
        pd.testing.assert_frame_equal(same.trials, recording.trials)
    assert list(recording.with_values(VALUES[:2]).trials) == ["id", "onset"]


def test_trials_are_taken_with_their_rows_and_the_table_is_a_copy():
    recording = gpcdl.Recording(VALUES, trials=pd.DataFrame(TRIALS, index=[10, 11, 12]))
    table = recording.trials
    table.loc[0, "n"] = 99
    some = take_trials(recording, [2, 0])
    assert some.values[:, 0].tolist() == [8, 0]
    assert some.trials[["id", "n"]].to_numpy().tolist() == [[12, 5], [10, 3]]


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        ({"side": ["a", "b"]}, "there are 3 trials"),
        (["a"], "a DataFrame"),
        ({"onset": list("abc")}, "seconds"),
    ],
)
def test_a_wrong_table_is_named(trials, message):
    with pytest.raises(gpcdl.InputError, match=message):
        gpcdl.Recording(VALUES, trials=trials)


def test_a_table_of_trials_needs_no_pandas():
    code = "import gpcdl, sys; gpcdl.Recording([1, 2], trials={'a': [1]}); sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("seed", range(3))
def test_overdispersed_counts_are_counts_and_digitised_traces_are_not(seed):
    rng = np.random.default_rng(seed)
    for shape, mean in ((2, 0.5), (2, 20), (0.5, 50), (5, 8)):
        assert is_counts(rng.negative_binomial(shape, shape / (shape + mean), 5000))
    bumps = np.convolve(rng.random(5000) < 0.005, np.hanning(40), "same")
    for noise, height in ((1, 100), (10, 0), (10, 200), (100, 500)):
        trace = np.round(noise * rng.standard_normal(5000) + height * bumps)
        assert not is_counts(trace - trace.min())
    assert not is_counts(255 * (bumps > 0.5))
