"""Quick versions of `python -m benchmarks.accuracy`."""

import numpy as np
import pytest

import gpcdl
from benchmarks import real_traces, truth
from gpcdl.comparison import paper
from gpcdl.evaluate.scores import dictionary_error
from gpcdl.io.public_recordings import whisker_stimulus

BUMP = np.exp(-0.5 * ((np.arange(50) - 24.5) / 4) ** 2)


@pytest.mark.parametrize("cell", paper.TABLE_1)
def test_hard_timing_is_within_the_papers_table(cell):
    errors = np.mean([paper.table_1_errors(*cell, seed) for seed in range(10)], axis=0)
    assert (errors <= np.array(paper.TABLE_1[cell]) + 0.03).all()


@pytest.mark.parametrize("name", truth.SHAPES)
def test_with_no_hints_the_error_is_near_the_oracles(name):
    errors = []
    for seed in range(4):
        simulation = gpcdl.simulate(truth.SHAPES[name], seed=seed)
        estimates = gpcdl.fit(simulation.recording, n_templates=2).templates, truth.oracle(simulation, 5)
        errors.append([dictionary_error(estimate, simulation.templates).mean() for estimate in estimates])
    ours, oracle = np.mean(errors, axis=0)
    assert ours <= 1.5 * oracle


@pytest.mark.parametrize("likelihood", ["gaussian", "bernoulli"])
def test_the_band_covers_the_truth(likelihood):
    shares = []
    for seed in range(10):
        simulation = (
            gpcdl.simulate(seed=seed)
            if likelihood == "gaussian"
            else truth.bernoulli_raster(seed, shared=True)
        )
        fit = gpcdl.fit(simulation.recording, n_templates=len(simulation.templates))
        shares.append(truth.coverage(fit, simulation.templates))
    assert 0.9 <= np.mean(shares) <= 0.99


@pytest.mark.parametrize("likelihood", ["gaussian", "bernoulli", "binomial", "poisson"])
def test_pure_noise_gives_no_events_and_says_so(likelihood):
    fits = [
        gpcdl.fit(data, **options)
        for data, options in (truth.pure_noise(likelihood, seed) for seed in range(10))
    ]
    assert sum(fit.events.empty and "No events" in fit.notes[-1] for fit in fits) >= 9


def test_downward_events_in_coloured_noise_with_drift():
    simulation, settings = truth.low_passed_trace(0, 100), {"template_length": 100, "baseline": "drift"}
    fit = gpcdl.fit(simulation.recording, **settings)
    assert fit.noise == "coloured" and truth.detection_f1(fit.events, simulation.events, 10) >= 0.95
    assert dictionary_error(fit.templates, simulation.templates)[0] < 0.15 and fit.templates.sum() < 0
    assert fit.spectrum().noise[0, 0] > 30 * fit.spectrum().noise[0, -1]
    assert len(gpcdl.fit(truth.low_passed_trace(0, 0).recording, **settings).events) <= 5


@pytest.mark.parametrize("likelihood", ["gaussian", "bernoulli", "binomial", "poisson"])
def test_drift_and_channels_for_every_likelihood(likelihood):
    model = {"likelihood": likelihood, "n_draws": 5 if likelihood == "binomial" else None}
    drift = np.array([[-2], [-3], [-2.5]]) + np.sin(np.arange(20_000) / [[1500], [2500], [2000]])
    shapes = [[np.roll(BUMP, lag) for lag in (-8, 0, 8)]]
    simulation = gpcdl.simulate(
        shapes, n_trials=1, n_bins=20_000, n_events=40, amplitude=(15, 20), baseline=drift, **model
    )
    fit = gpcdl.fit(simulation.recording, baseline="drift", **model)
    assert truth.detection_f1(fit.events, simulation.events, 5) >= 0.95
    assert np.sqrt(np.mean((fit.baseline - drift) ** 2)) < 0.2 and fit.templates.shape == (1, 3, 50)


def test_each_channel_has_its_own_noise_level():
    simulation = gpcdl.simulate([[BUMP, -BUMP]], noise_variance=0, baseline=[[5], [-20]])
    noise = np.random.default_rng(0).standard_normal((10, 2, 1000)) * [[0.5], [3]]
    fit = gpcdl.fit(simulation.recording.values + noise)
    np.testing.assert_allclose(fit.dispersion, [0.25, 9], rtol=0.06)
    np.testing.assert_allclose(fit.baseline, [5, -20], atol=0.15)


def test_a_sequence_of_twenty_neurons():
    simulation = truth.sequence(0)
    assert truth.detection_f1(gpcdl.fit(simulation.recording).events, simulation.events, 5) >= 0.95


def test_noise_in_many_channels_does_not_push_a_template_off_centre():
    shifts = []
    for simulation in map(truth.sequence, range(8)):
        found = gpcdl.fit(simulation.recording).templates[0]
        shifts.append(np.median(found.argmax(axis=1) - simulation.templates[0].argmax(axis=1)))
    assert np.abs(shifts).mean() <= 1


@pytest.mark.parametrize("shared", [True, False])
def test_code_sharing_is_chosen_from_the_raster(shared):
    assert gpcdl.fit(truth.bernoulli_raster(0, shared=shared).recording).shared_codes == shared


@pytest.mark.parametrize("timing", ["soft", "hard"])
def test_any_sign_known_onsets_and_the_baseline_period_rule(timing):
    sizes, onsets = np.array([12, -15, 18, -12, 14.0]), [300, 420, 560, 700, 900]
    data = gpcdl.simulate(BUMP, onsets=onsets, amplitude=sizes, noise_variance=1).recording
    for options in ({}, {"onsets": onsets}, {"baseline": (0, 300)}):
        found = gpcdl.fit(data, sign="any", timing=timing, **options).events["amplitude"].to_numpy()
        found = found[np.abs(found) > 6].reshape(10, 5).mean(axis=0)
        np.testing.assert_allclose(found * np.sign(found[0]), sizes, atol=1.2)
    # Against a louder baseline period, the same trials count as explained by fewer events.
    loud = data.values + 2 * np.random.default_rng(0).standard_normal((10, 1000)) * (np.arange(1000) < 300)
    counts = [
        len(gpcdl.fit(loud, sign="any", timing=timing, noise="white", baseline=b).events)
        for b in ("auto", (0, 300))
    ]
    assert counts[1] < 0.5 * counts[0]


def test_the_real_whisker_rasters(recordings):
    scores = []
    for number in range(1, 7):
        item = gpcdl.catalogue()[f"whisker-{number}"]
        (few, test), (many, _) = (paper.whisker_split(item.read(), count, 20) for count in (10, 30))
        settings = paper.whisker_settings(whisker_stimulus(item))
        fits = [gpcdl.fit(train, template_length=125) for train in (few, many)]
        fits += [gpcdl.fit(many, lengthscale=scale, **settings) for scale in (25, 0.01)]
        extremes = [
            gpcdl.fit(many, **settings | {"lengthscale": s, "nu": nu})
            for s in (0.01, 1000)
            for nu in (0.5, np.inf)
        ]
        assert min(fit.score(test).pll for fit in extremes) > 0
        scores.append([model.score(test).pll for model in (*fits, gpcdl.smoothed_psth(many))])
    from_10, from_30, smooth, rough, psth = np.mean(scores, axis=0)
    assert from_10 >= 1.15 > psth > 1.05 and from_30 >= 1.25 and smooth >= 1.24 > rough


def test_the_real_traces(recordings):
    currents = gpcdl.read(recordings / "traces/synaptic_currents.abf", crop=(1, 4))
    shape = -gpcdl.fit(currents, template_length=300, baseline="drift").templates[0]
    above = np.flatnonzero(shape > shape.max() / 2)
    assert shape.max() > 5 * -shape.min() and above[-1] - shape.argmax() > 2 * (shape.argmax() - above[0])

    ecg = gpcdl.read(recordings / "traces/ecg.dat").values[0]
    fit = gpcdl.fit(ecg, template_length=200, n_templates=2, baseline="drift")
    widths = sorted((fit.templates > fit.templates.max(axis=1, keepdims=True) / 2).sum(axis=1))
    assert (
        len(fit.events) == pytest.approx(real_traces.heartbeats(ecg), rel=0.03) and widths[1] > 2 * widths[0]
    )
    assert not fit.warnings

    shape = gpcdl.fit(
        gpcdl.read(recordings / "traces/suite2p_F.npy", 97), template_length=60, baseline="drift"
    ).templates[0]
    above = np.flatnonzero(shape > shape.max() / 2)
    assert above[-1] - shape.argmax() > shape.argmax() - above[0]

    population = gpcdl.read(recordings / "text/unit_and_time.txt", "all", bin_width=1 / 30)
    sequence = gpcdl.fit(population, template_length=30).templates[0]
    peaks = sequence.argmax(axis=1)[sequence.max(axis=1) > 0.5 * sequence.max()]
    assert len(peaks) >= 12 and np.ptp(peaks) >= 8


@pytest.mark.parametrize("noise_variance", [0, 1e-4, 0.01])
def test_nearly_clean_data_are_recovered_almost_exactly(noise_variance):
    simulation = gpcdl.simulate(noise_variance=noise_variance)
    fit = gpcdl.fit(simulation.recording, n_templates=2)
    assert fit.noise == "white" and len(fit.events) == 80
    assert dictionary_error(fit.templates, simulation.templates).max() < 0.01
