"""Whatever array comes in gives a finite fit or a plain message."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpcdl
from gpcdl.evaluate.scores import dictionary_error

BUMP = np.exp(-0.5 * ((np.arange(50) - 24.5) / 4) ** 2)
TRACE = gpcdl.simulate(BUMP, n_trials=1, n_bins=3000, n_events=15, noise_variance=1).recording.values[0]


def assert_finite(fit):
    spectrum = fit.spectrum()
    arrays = (
        fit.templates,
        fit.template_sd,
        fit.mean,
        fit.baseline,
        fit.objective,
        fit.unsmoothed,
        fit.dispersion,
    )
    for array in (*arrays, spectrum.gain, spectrum.psd, fit.events.to_numpy(float), fit.log_evidence):
        assert np.isfinite(array).all()
    np.testing.assert_allclose((fit.templates**2).reshape(len(fit.templates), -1).sum(axis=1), 1)


@pytest.mark.parametrize("options", [{}, {"timing": "hard"}, {"baseline": "drift", "noise": "coloured"}])
@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1000), (1e-6, 1000), (1e6, 1000)])
def test_units_and_offset_do_not_matter(scale, offset, options):
    plain, other = gpcdl.fit(TRACE, **options), gpcdl.fit(TRACE * scale + offset, **options)
    np.testing.assert_allclose(other.templates, plain.templates, atol=1e-5)
    assert other.events["onset"].tolist() == plain.events["onset"].tolist()
    np.testing.assert_allclose(other.events["amplitude"] / scale, plain.events["amplitude"], rtol=1e-4)
    np.testing.assert_allclose((other.baseline - offset) / scale, plain.baseline, atol=1e-4)


def test_shapes_types_and_strides_give_the_same_fit_and_leave_the_array_alone():
    spikes = gpcdl.simulate(BUMP, n_trials=1, n_bins=3000, n_events=15, likelihood="bernoulli", baseline=-3)
    row = spikes.recording.values[0]
    expected = gpcdl.fit(row).templates
    types = [row.astype(kind) for kind in (bool, np.uint8, np.int16, np.float32)]
    for array in (row[None].copy(), row[:, None].copy(), np.repeat(row, 2)[::2], *types):
        before = array.copy()
        np.testing.assert_array_equal(gpcdl.fit(array).templates, expected)
        np.testing.assert_array_equal(array, before)
        assert array.flags.writeable


@pytest.mark.parametrize(
    "options", [{}, {"timing": "hard"}, {"sparsity": 3}, {"baseline": "drift"}, {"onsets": [5, 200]}]
)
@pytest.mark.parametrize(
    "values",
    [
        np.zeros((5, 400)),
        np.eye(1, 2000, 777).reshape(5, 400),
        np.ones((5, 400)),
        np.full(400, 3.7),
        np.random.default_rng(0).poisson(50, (5, 400)),
    ],
    ids=["no spikes", "one spike", "all ones", "constant", "counts near 50"],
)
def test_degenerate_data_give_a_finite_fit(values, options):
    fit = gpcdl.fit(values, **options)
    assert_finite(fit)
    if not options:
        assert fit.events.empty and "No events were found" in " ".join(fit.notes)


@pytest.mark.parametrize("seeded", [False, True])
@pytest.mark.parametrize(
    ("values", "n_used"), [(TRACE, 1), (np.random.default_rng(0).standard_normal(3000), 0)]
)
def test_spare_templates_are_labelled_unused(values, n_used, seeded):
    ripples = [BUMP * np.cos(np.arange(50) * rate) for rate in (0, 1, 2, 3)]
    fit = gpcdl.fit(values, n_templates=4, init=ripples if seeded else None)
    assert fit.used.sum() == n_used and "unused" in " ".join(fit.notes)
    assert_finite(fit)


def test_a_useless_starting_template_is_reseeded():
    simulation = gpcdl.simulate([BUMP, np.gradient(BUMP)], noise_variance=1)
    fit = gpcdl.fit(simulation.recording, n_templates=2, init=[BUMP, (-1.0) ** np.arange(50)])
    assert dictionary_error(fit.templates, simulation.templates).max() < 0.15


def test_one_iteration_is_a_fit_that_has_not_converged():
    fit = gpcdl.fit(TRACE, max_iter=1)
    assert fit.iteration == len(fit.objective) == 1 and not fit.converged
    assert_finite(fit)


@pytest.mark.parametrize("timing", ["soft", "hard"])
@pytest.mark.parametrize(
    "shape", [BUMP, np.exp(-np.arange(50) / 8), np.roll(BUMP, -10)], ids=["bump", "decay", "early"]
)
def test_events_at_the_first_and_last_position_are_found(shape, timing):
    onsets = [0, 200, 400, 700, 950]
    values = gpcdl.simulate(shape, n_trials=3, onsets=onsets, noise_variance=0.1).recording
    found = gpcdl.fit(values, timing=timing).events["onset"]
    np.testing.assert_allclose(found, onsets * 3, atol=1)
    assert found[::5].tolist() == [0] * 3 and found[4::5].tolist() == [950] * 3


def test_short_trials_and_gaps_are_masked():
    trials = [TRACE[:300] + 100, TRACE[300:800] + 100, TRACE[800:820] + 100]
    trials[1][200:260] = np.nan
    fit = gpcdl.fit(trials, template_length=50)
    assert fit.baseline == pytest.approx(100, abs=0.3) and fit.dispersion == pytest.approx(1, abs=0.2)
    assert dictionary_error(fit.templates, [BUMP])[0] < 0.25 and fit.mean.shape == (3, 500)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([0, 2] * 50, {"likelihood": "bernoulli"}, "one spike in a bin.*poisson"),
        ([0, 0.5] * 50, {"likelihood": "poisson"}, "fractions.*gaussian"),
        ([0, 2] * 50, {"likelihood": "binomial"}, "needs n_draws"),
        ([0, np.inf] * 50, {}, "infinite.*NaN"),
        ([np.nan] * 100, {}, "nothing to fit"),
        (np.zeros(20), {}, "only 20 bins.*Lower template_length"),
        (TRACE, {"lengthscale": -1}, "lengthscale must be"),
        (TRACE, {"lenghtscale": 1}, "Did you mean 'lengthscale'"),
        (TRACE, {"lengthscale": (1, 2)}, "2 values, but n_templates is 1"),
        (TRACE, {"init": np.ones(7)}, "init has shape"),
        (TRACE, {"onsets": [2990]}, "fits only up to bin 2950"),
        (TRACE, {"onsets": [[1], [2]]}, "2 lists, but there are 1 trials"),
        (TRACE, {"baseline": (0, 9000)}, "end by bin 3000"),
    ],
)
def test_bad_input_names_the_cause_and_the_way_out(values, options, message):
    with pytest.raises(gpcdl.InputError, match=message):
        gpcdl.fit(values, **options)


def test_encode_and_score_leave_the_templates_bit_for_bit():
    fit, new = gpcdl.fit(TRACE), gpcdl.simulate(BUMP, n_trials=3, n_bins=700, noise_variance=1, seed=5)
    before, encoded = fit.templates.tobytes(), fit.encode(new.recording)
    assert fit.score(new.recording).pll > 0.3
    assert fit.templates.tobytes() == encoded.templates.tobytes() == before
    assert len(encoded.events) == 12 and np.ptp(encoded.events["onset"] - new.events["onset"]) <= 3


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    likelihood=st.sampled_from(["gaussian", "bernoulli", "binomial", "poisson"]),
    shape=st.tuples(st.integers(1, 4), st.integers(1, 3), st.integers(0, 200)),
    length=st.integers(2, 30),
    missing=st.sampled_from([0, 0, 0.05, 0.6]),
    options=st.fixed_dictionaries(
        {},
        optional={
            "n_templates": st.integers(1, 3),
            "timing": st.just("hard"),
            "sign": st.just("any"),
            "sparsity": st.sampled_from([0, 1, 5, 1000]),
            "min_gap": st.sampled_from([0, 7, 10**6]),
            "shared_codes": st.booleans(),
            "noise": st.sampled_from(["white", "coloured"]),
            "baseline": st.sampled_from(["drift", 0.0]),
            "lengthscale": st.sampled_from([1e-3, 5, 1e5]),
            "variance": st.sampled_from([1e-8, 1, 1e5]),
            "nu": st.sampled_from([0.1, 2.5, np.inf]),
            "kernel": st.just("white"),
        },
    ),
)
def test_any_valid_call_gives_a_finite_fit_that_keeps_its_constraints(
    likelihood, shape, length, missing, options
):
    (n_trials, n_channels, extra), rng = shape, np.random.default_rng(length)
    model = {"likelihood": likelihood, "n_draws": 5 if likelihood == "binomial" else None}
    size = {"n_trials": n_trials, "n_bins": length + extra, "n_events": 1 + extra // 60, "overlap": extra > 0}
    templates = rng.standard_normal((1, n_channels, length)).cumsum(axis=-1)
    values = gpcdl.simulate(
        templates, amplitude=(4, 8), noise_variance=0.2, baseline=-1, **size, **model
    ).recording.values
    values = np.where((rng.random(values.shape) < missing) & (np.arange(length + extra) > 0), np.nan, values)
    fit = gpcdl.fit(values, template_length=length, max_iter=6, **model, **options)
    assert_finite(fit)
    events = fit.events
    # Under soft timing an event's tail may run past the trial's end, but its peak may not.
    peaks = np.abs(fit.templates).reshape(len(fit.templates), -1, length).max(axis=1).argmax(axis=1)
    last = (
        extra if "timing" in options else max(extra, length + extra - 1 - peaks[fit.used].min(initial=length))
    )
    assert events["onset"].between(0, last).all() and fit.sparsity <= options.get("sparsity", 10**6)
    assert "sign" in options or (events["amplitude"] >= 0).all()
    gaps = events.groupby(["trial", "template"])["onset"].diff().dropna()
    assert (gaps >= fit.min_gap[events["template"][gaps.index]]).all()
