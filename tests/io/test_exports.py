"""Tables as programs and people write them: what each column is taken for, and how to overrule that."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gpcdl

COUNT = 200
RNG = np.random.default_rng(0)
TIMES, ROWS = np.arange(COUNT) / 20, np.arange(COUNT)
A, B = RNG.normal(size=(2, COUNT)).round(3)
SPIKES = np.sort(RNG.uniform(0, 30, COUNT)).round(4)
PULSES = (ROWS % 50 >= 30).astype(int) * (ROWS % 50 < 35)


@pytest.fixture
def table(tmp_path):
    def table(header, *columns, delimiter=",", times=1):
        rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
        (tmp_path / "table.csv").write_text("\n".join([header, *rows] * times), encoding="utf-8")
        return tmp_path / "table.csv"

    return table


def roles(path):
    return " ".join(gpcdl.describe(path)[0].table.columns.values())


@pytest.mark.parametrize(
    ("header", "columns", "expected"),
    [
        ("sender,time_ms", (ROWS % 5, 1000 * SPIKES), "unit time"),
        (",times,clusters,amps", (ROWS, SPIKES, ROWS % 4, A), "ignored time unit ignored"),
        ("session,unit,time", (ROWS % 2, ROWS % 3, SPIKES), "unit unit time"),
        ("Event,Time (ms),Rise (ms)", (ROWS + 1, 1000 * SPIKES, A), "ignored time ignored"),
        ("time,channel", (TIMES, (1000 * A).astype(int)), "time signal"),
        ("time,cell", (TIMES, A), "time signal"),
        ("time,region,value", (TIMES[:100].repeat(2), ["NAc", "VTA"] * 100, A), "time unit signal"),
        ("unit_id,frame,C", (ROWS // 50, ROWS % 50, A), "unit time signal"),
        ("t (ms),Vm (mV),stim (pA)", (1000 * TIMES, A, 100 * PULSES), "time signal marker"),
        ("Time,EMG,Keyboard", (TIMES, A, PULSES), "time signal marker"),
        ("time,dff,condition", (TIMES, A, ROWS // 100), "time signal label"),
        ("position (cm)", (SPIKES,), "signal"),
        (
            " ,Area1,Mean1,Area2,Mean2",
            (ROWS + 1, ROWS * 0, A, ROWS * 0, B),
            "ignored ignored signal ignored signal",
        ),
    ],
)
def test_roles_come_from_titles_and_then_from_values(table, header, columns, expected):
    assert roles(table(header, *columns)) == expected


@pytest.mark.parametrize(
    "titles", ["Vm (mV),Im (pA)", "CH1-410,CH1-470", "x,y", "Signal,Control", "F405,F465"]
)
def test_different_signals_are_never_trials_of_one_recording(table, titles):
    path = table(f"time,{titles}", TIMES, A, B)
    with pytest.raises(gpcdl.InputError, match="holds 2 series"):
        gpcdl.read(path)
    assert_array_equal(gpcdl.read(path, titles.split(",")[1]).values, [B])


def test_layout_still_reads_columns_together_and_overrules_spikes(table):
    path = table("time,Signal,Control", TIMES, A, B)
    assert_array_equal(gpcdl.read(path, layout="bins,trials").values, [A, B])
    assert_array_equal(gpcdl.read(path, "table").values, [A, B])
    rising = table("", SPIKES, SPIKES**2)
    assert gpcdl.describe(rising)[0].kind == "spikes"
    assert_allclose(gpcdl.read(rising, layout="bins,trials").values, [SPIKES, SPIKES**2])


def test_columns_overrules_by_title_or_position_and_names_its_mistakes(table):
    path = table("Time (s),size", SPIKES, A)
    with pytest.raises(gpcdl.InputError, match=r"not evenly spaced.*Give columns"):
        gpcdl.read(path, bin_width=0.1)
    for key in ("size", "SIZE", 1):
        assert gpcdl.read(path, bin_width=0.1, columns={key: "ignored"}).values.sum() == COUNT
    averaged = gpcdl.read(path, bin_width=10, columns={"size": "signal"})
    assert_allclose(averaged.values[0], [A[k == SPIKES // 10].mean() for k in range(3)])
    for columns, message in (
        ({"mass": "unit"}, "no column 'mass'.*size"),
        ({"size": "y"}, "Give one of time"),
    ):
        with pytest.raises(gpcdl.InputError, match=message):
            gpcdl.read(path, columns=columns)


@pytest.mark.parametrize("form", ["12:00:{:06.3f}", "2020-01-02T12:00:{:06.3f}", "1/2/2020 12:00:{:06.3f}"])
def test_times_of_day(table, form):
    recording = gpcdl.read(table("Time,pupil", map(form.format, TIMES), A))
    assert (recording.bin_width, recording.start) == pytest.approx((0.05, 12 * 3600))


def test_a_rate_above_the_table_and_frames_that_were_dropped(table):
    frames = np.delete(np.arange(1, COUNT + 4), [5, 6, 90])
    recording = gpcdl.read(table("Sampling rate,2 kHz\n\nFrame,EMG", frames, A))
    assert (recording.bin_width, recording.start) == (0.0005, 0)
    assert np.flatnonzero(np.isnan(recording.values)).tolist() == [5, 6, 90]


def test_a_sawtooth_with_no_column_of_leds_is_doubted(table):
    assert "interleaved" in gpcdl.describe(table("time,F", TIMES, A + 100 * (ROWS % 2)))[0].table.doubt
    assert not gpcdl.describe(table("time,F", TIMES, A))[0].table.doubt


def test_trials_on_one_running_clock_keep_their_onsets_and_labels(table):
    path = table("timestamp (s),trial,side,dff", TIMES, ROWS // 50 + 7, np.array(list("LRLR"))[ROWS // 50], A)
    recording = gpcdl.read(path)
    assert_array_equal(recording.values, A.reshape(4, 50))
    assert recording.trials[["id", "onset", "side"]].values.tolist()[1] == [8, 2.5, "R"]


def test_a_spike_list_aligns_to_its_own_onsets_and_keeps_its_labels(table):
    trials = SPIKES // 10
    path = table("trial,stim_onset,orientation,spike_time", trials, 10 * trials + 2.5, 45 * trials, SPIKES)
    recording = gpcdl.read(path, align="stim_onset", window=(-2.5, 7.5), bin_width=1)
    assert_array_equal(recording.values.ravel(), np.bincount(SPIKES.astype(int), minlength=30))
    assert recording.trials["orientation"].tolist() == [0, 45, 90]


@pytest.mark.parametrize(
    ("line", "align", "first", "count"),
    [
        (PULSES, "TTL", 30, 4),
        (PULSES, "TTL/falling", 35, 4),
        (5 * PULSES + A / 20, "TTL", 30, 4),
        (1 - PULSES, "TTL", 35, 4),
        (PULSES * (ROWS // 50 % 2 + 1), "TTL/2", 80, 2),
        (np.where(ROWS % 70 == 9, np.array(["tone", "puff", "tone"])[ROWS // 70], ""), "TTL/tone", 9, 2),
    ],
)
def test_markers_of_every_kind_align(table, line, align, first, count):
    path = table("Time (s),dff,TTL", TIMES, A, line)
    recording = gpcdl.read(path, "dff", align=align, window=(0, 0.5))
    assert recording.n_trials == count
    assert_array_equal(recording.values[0], A[first : first + 10])


def test_a_log_of_events_is_never_one_train(table):
    path = table("time,event", SPIKES, np.where(ROWS % 4, "lick", "tone"))
    with pytest.raises(gpcdl.InputError, match="event/lick, event/tone"):
        gpcdl.read(path, bin_width=0.1)
    assert gpcdl.read(path, "lick", bin_width=0.1).values.sum() == 150


def test_labchart_blocks_are_trials_and_comments_align(table):
    header = "Interval=\t50 ms\nChannelTitle=\tNerve\tPressure\nRange=\t2 V\t50.0 mmHg"
    commented = [f"{value}\t#* drug" if row == 70 else value for row, value in enumerate(B)]
    path = table(header, TIMES, A, commented, delimiter="\t", times=2)
    assert_array_equal(gpcdl.read(path, "Nerve").values, [A, A])
    pressure = gpcdl.read(path, "Pressure", align="Comment", window=(0, 1))
    assert pressure.unit == "mmHg" and pressure.values.tolist() == [B[70:90].tolist()] * 2
    assert gpcdl.read(table(header, A, B, delimiter="\t"), "Nerve").bin_width == 0.05


def test_acqknowledge_and_tdt(table):
    header = "a.acq\n5 msec/sample\n2 channels\nECG\nmV\nEDA\nuS\nCH1\tCH2\n200\t200"
    recording = gpcdl.read(table(header, A, B, delimiter="\t"), "CH2")
    assert recording.bin_width == 0.005 and recording.values.tolist() == [B.tolist()]
    header = "BLOCK,EVENT,TIME,CHAN,Sampling_Freq,NumOfPoints,D0,D1"
    recording = gpcdl.read(
        table(header, *np.tile([["b"], ["x465A"]], COUNT), TIMES, ROWS * 0, ROWS * 0 + 40, ROWS * 0 + 2, A, B)
    )
    assert recording.bin_width == pytest.approx(0.025)
    assert_array_equal(recording.values[0], np.column_stack([A, B]).ravel())


def test_a_quiet_unit_has_the_unit_of_time_of_its_neighbours(table):
    path = table("unit,time", np.where(ROWS % 70, 1, 2), SPIKES)
    assert gpcdl.read(path, 2, bin_width=1).values.sum() == 3


def test_rows_of_a_wide_table_are_split_by_their_unit(table):
    header = "neuron,trial," + ",".join(f"bin{k}" for k in range(50))
    path = table(header, ["a", "b", "a", "b"], [1, 1, 2, 2], *A.reshape(4, 50).T)
    assert_array_equal(gpcdl.read(path, "all").values, A.reshape(2, 2, 50))


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        (SPIKES, {}, {"bin_width": 0.01}),
        (np.unique(np.round(SPIKES * 30)) / 30, {}, {"bin_width": pytest.approx(1 / 30)}),
        (
            SPIKES,
            {"stim_on": np.arange(1.5, 28, 2)},
            {"align": "stim_on", "window": (-0.3, 1.7), "bin_width": 0.005},
        ),
        (SPIKES * 1000, {}, {"time_unit": "ms", "bin_width": 0.01}),
    ],
)
def test_spike_times_get_a_proposal_that_opens_them(tmp_path, times, options, expected):
    np.savez(path := tmp_path / "unit.npz", spike_times=times, **options)
    entry = gpcdl.describe(path)[0]
    assert entry.options == {"select": "spike_times"} | expected
    assert (
        bool(entry.question) == ("time_unit" in expected) and gpcdl.read(path, **entry.options).values.any()
    )


def padded(values, filler=""):
    return [*values, *[filler] * (COUNT - len(values))]


@pytest.mark.parametrize("onsets", [np.arange(1, 29, 2), np.arange(1.5, 29, 2)])
def test_regular_stimuli_beside_trains_are_not_their_clock(table, onsets):
    path = table("Neuron4a,Neuron5b,Event4", SPIKES, padded(SPIKES[::2]), padded(onsets))
    recording = gpcdl.read(path, "all", align="Event4", window=(0, 2), bin_width=2)
    assert_array_equal(recording.values[:, 1, 0], np.histogram(SPIKES[::2], [*onsets, onsets[-1] + 2])[0])


def test_zeros_after_trains_are_padding_unless_they_are_called_signals(table, tmp_path):
    trains = np.array([SPIKES, padded(SPIKES[::2], 0), padded(SPIKES[::4], 0)])
    np.save(tmp_path / "rows.npy", trains)
    for path in (tmp_path / "rows.npy", table("trial 1,trial 2,trial 3", *trains)):
        recording = gpcdl.read(path, bin_width=0.1)
        assert recording.values.sum(axis=1).tolist() == [200, 100, 50] and "padding" in str(recording.notes)
    assert_array_equal(gpcdl.read(path, columns=dict.fromkeys(range(3), "signal")).values, trains)


@pytest.mark.parametrize("title", ["X[s]", "bin_left"])
def test_an_axis_is_time_and_a_unit_does_not_hide_a_title(table, title):
    path = table(f"{title},Sweep 1 (pA),Sweep 2 (pA)\ns,-,-", TIMES, A, B)
    recording = gpcdl.read(path)
    assert (recording.bin_width, recording.unit, recording.n_trials) == (0.05, "pA", 2)
    assert not gpcdl.describe(path)[0].table.doubt
    assert gpcdl.read(table("dt = 0.1 ms\nVm", A)).bin_width == pytest.approx(1e-4)


def test_samples_timed_on_arrival_are_not_spread_over_an_empty_grid(table):
    path = table("Timestamp,EEG", ROWS // 10 * 0.04 + ROWS % 10 * 1e-5, A)
    with pytest.raises(gpcdl.InputError, match="short bursts"):
        gpcdl.read(path)
    assert_array_equal(gpcdl.read(path, columns={0: "ignored"}, time_unit=250).values, [A])
    assert_allclose(gpcdl.read(path, bin_width=0.04).values[0], A.reshape(-1, 10).mean(axis=1))


def test_what_each_spike_has_its_own_of_is_not_proposed_as_trials(table):
    header = "spike_time,stimulus_id,unit_id,time_since_onset"
    entry = gpcdl.describe(table(header, SPIKES, SPIKES // 2 + 7, ROWS % 2, SPIKES % 2))[0]
    assert "align" not in entry.options


@pytest.mark.parametrize(
    ("header", "columns", "select", "unit"),
    [
        (
            "Name,,Interval Start (S),Interval End (S),A1,A1_11",
            (["a,b"] * COUNT, TIMES, TIMES + 1),
            "A1_11",
            "",
        ),
        ("TimeStamp [µs],12 (ID=0) [pV],13 (ID=1) [pV]", (50_000 * ROWS,), "13 (ID=1) [pV]", "pV"),
        ("Time,AIN01xAOUT01-LockIn,AIN01xAOUT02-LockIn", (TIMES,), "AIN01xAOUT02-LockIn", ""),
        ('Sweep_1_1_1\n"Index","Time[s]","I-mon[A]","V-mon[V]"', (ROWS, TIMES), "V-mon[V]", "V"),
    ],
)
def test_axion_counts_data_manager_doric_and_patchmaster(table, header, columns, select, unit):
    n_sweeps = 2 if header.startswith("Sweep") else 1
    recording = gpcdl.read(table(header, *columns, A, B, times=n_sweeps), select)
    assert (recording.bin_width, recording.unit) == (0.05, unit)
    assert_array_equal(recording.values, [B] * n_sweeps)
