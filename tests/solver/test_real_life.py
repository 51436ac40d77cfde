"""What real traces do that the paper's model does not, in simulation."""

import threading

import numpy as np
import pytest

import gpcdl
from benchmarks import calcium, currents, spike_shapes, truth
from gpcdl.evaluate.scores import dictionary_error

LAGS = np.arange(60)
TRANSIENT = np.exp(-np.maximum(LAGS - 5, 0) / 10) - np.exp(-np.maximum(LAGS - 5, 0) / 1.5)


def trace(onsets, amplitude, n_bins=6000, **options):
    return gpcdl.simulate(
        TRANSIENT, n_trials=1, n_bins=n_bins, onsets=onsets, amplitude=amplitude, noise_variance=1, **options
    )


def noted(fit, words):
    return any(words in note for note in fit.notes)


def test_currents_that_vary_are_found_once_each():
    simulated = currents.simulate(currents.Task(), 7, seconds=8)
    fit = gpcdl.fit(simulated.recording, template_length=200)
    assert currents.f1(currents.peak_times(fit), simulated.peak_times) > 0.95
    assert noted(fit, "differ from their template") and not fit.warnings
    rigid = gpcdl.fit(simulated.recording, template_length=200, variation="off")
    assert not noted(rigid, "differ from their template")


def test_sizes_that_span_a_hundredfold():
    simulation = trace(
        np.arange(50, 5900, 100), np.random.default_rng(0).permutation(np.geomspace(8, 800, 59))
    )
    fit = gpcdl.fit(simulation.recording, template_length=60)
    assert truth.detection_f1(fit.events, simulation.events, 3) > 0.95


def test_a_burst_is_several_events_of_one_spikes_transient():
    # Each spike comes after the last one's rise, which is as close as events can be told apart.
    rng = np.random.default_rng(1)
    onsets = np.concatenate(
        [at + np.cumsum(rng.integers(8, 16, rng.integers(1, 5))) for at in range(50, 5800, 150)]
    )
    simulation = trace(onsets, (14, 18))
    fit = gpcdl.fit(simulation.recording, template_length=60)
    assert truth.detection_f1(fit.events, simulation.events, 3) > 0.95
    assert dictionary_error(fit.templates, simulation.templates)[0] < 0.1 and noted(fit, "burst")


@pytest.mark.parametrize("length", [60, "auto"])
def test_bleaching_is_not_taken_for_events(length):
    simulation = trace(np.arange(300, 5900, 700), (20, 25), baseline=12 * np.exp(-np.arange(6000) / 3000))
    fit = gpcdl.fit(simulation.recording, template_length=length)
    assert len(fit.events) == 8 and fit.settled.baseline == "drift"


def test_a_holding_level_that_moves_between_sweeps():
    levels = np.random.default_rng(2).normal(0, 6, (8, 1))
    simulation = gpcdl.simulate(
        TRANSIENT, n_trials=8, n_bins=1500, n_events=5, amplitude=(15, 20), noise_variance=1, baseline=levels
    )
    fit = gpcdl.fit(simulation.recording, template_length=60)
    assert truth.detection_f1(fit.events, simulation.events, 3) > 0.95


def sweeps_with(locked):
    simulation = gpcdl.simulate(
        -TRANSIENT, n_trials=6, n_bins=4000, n_events=8, amplitude=(20, 30), noise_variance=1, bin_width=1e-4
    )
    return simulation.recording.with_values(simulation.recording.values + locked)


@pytest.mark.parametrize(
    ("reason", "artefact"),
    [
        (
            "test pulse",
            -np.convolve(np.r_[1, np.zeros(299), -1], 30 + 300 * np.exp(-np.arange(4000) / 8))[:900],
        ),
        ("stimulus artefact", np.array([400.0, 300, -200, -50])),
    ],
)
def test_artefacts_are_left_out_named_and_can_be_kept(reason, artefact):
    recording = sweeps_with(np.pad(artefact, (500, 3500 - len(artefact))))
    fit = gpcdl.fit(recording, template_length=60)
    assert set(fit.left_out["reason"]) == {reason} and noted(fit, reason.split()[0])
    assert dictionary_error(fit.templates, -TRANSIENT[None])[0] < 0.15 and len(fit.events) >= 38
    assert gpcdl.fit(recording, template_length=60, artefacts="keep", max_iter=1).left_out.empty


def test_a_smooth_evoked_response_stays():
    fit = gpcdl.fit(sweeps_with(np.pad(-60 * TRANSIENT, (500, 3440))), template_length=60)
    assert fit.left_out.empty and (abs(fit.events["onset"] - 500) < 12).sum() >= 6


def test_clipped_peaks_are_left_out():
    simulation = trace(np.arange(50, 5900, 100), np.geomspace(20, 300, 59))
    fit = gpcdl.fit(np.minimum(simulation.recording.values, 40), template_length=60)
    assert set(fit.left_out["reason"]) == {"clipping"}
    assert dictionary_error(fit.templates, simulation.templates)[0] < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_a_sequence_in_data_that_are_mostly_zero(seed):
    rng = np.random.default_rng(seed)
    values = rng.exponential(1, (20, 1500)) * (rng.random((20, 1500)) < 0.01)
    for onset in range(20, 1450, 60):
        values[np.arange(20), onset + np.arange(20)] += rng.exponential(1, 20) * (rng.random(20) < 0.7)
    fit = gpcdl.fit(values[None], template_length=30)
    assert abs(len(fit.events) - 24) <= 1
    assert np.corrcoef(fit.templates[0].argmax(axis=1), np.arange(20))[0, 1] > 0.9


def test_units_do_not_take_in_the_small_spikes():
    spikes = spike_shapes.simulate(5, seconds=5)
    fit = gpcdl.fit(spikes.recording, template_length=spike_shapes.LENGTH, n_templates=4)
    assert np.min(spike_shapes.unit_scores(fit, spikes)) > 0.9 and fit.settled.sizes == "alike"


def test_a_start_that_is_cut_off_does_not_split_the_events():
    bump = np.hanning(22)[1:-1]
    simulation = gpcdl.simulate(
        bump, n_trials=1, n_bins=6000, n_events=30, amplitude=(25, 30), noise_variance=1
    )
    fit = gpcdl.fit(simulation.recording, template_length=80, init=np.r_[bump[10:], np.zeros(70)])
    assert len(fit.events) == 30


def test_encoding_can_be_cancelled():
    recording = trace(np.arange(50, 5900, 300), (15, 20)).recording
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(gpcdl.Cancelled):
        gpcdl.fit(recording, template_length=60).encode(recording, cancel=cancel)


def test_a_real_calcium_cell_is_fitted_as_well_as_by_oasis(recordings):
    cell = calcium.cell(10)
    ours = calcium.activity(gpcdl.fit(cell.trace, template_length=cell.length))
    assert calcium.correlation(ours, cell) > calcium.correlation(calcium.oasis(cell), cell) - 0.03


def test_dense_transients_are_not_all_taken_for_coloured_noise():
    rng = np.random.default_rng(4)
    spikes = rng.poisson(np.repeat(rng.choice([0.02, 0.4], 20, p=[0.7, 0.3]), 200))
    values = np.convolve(spikes, np.exp(-np.arange(200) / 35))[:4000] + 0.3 * rng.standard_normal(4000)
    found = calcium.activity(gpcdl.fit(values, template_length=60))
    assert calcium.correlation(found, calcium.Cell(values, spikes.astype(float), 1 / 30)) > 0.7
