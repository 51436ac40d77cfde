"""`fit`, `encode`, `score` and `cross_validate` use one model, however it was asked for."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpcdl
import gpcdl_sample_data
from gpcdl.model.likelihoods import LIKELIHOODS

K = 30
BUMP = np.exp(-0.5 * ((np.arange(K) - 14.5) / 3) ** 2)


def structure(fit):
    return fit.likelihood, fit.shared_codes, fit.noise, fit.templates.shape, fit.settled.baseline


@pytest.mark.parametrize("onsets", ["none", "one list", "a list for each trial"])
@pytest.mark.parametrize("timing", ["soft", "hard"])
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@settings(max_examples=2, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 1000), missing=st.sampled_from([0.05, 0]), locked=st.booleans())
def test_every_way_to_a_score_uses_the_fitted_model(likelihood, timing, onsets, seed, missing, locked):
    model = {"likelihood": likelihood, "n_draws": 5 if likelihood == "binomial" else None}
    locked = {"none": locked, "one list": True, "a list for each trial": False}[onsets]
    level, size = (-3.5, (14, 16)) if likelihood == "bernoulli" else (-1.5, (9, 11))
    design = {"n_trials": 12, "n_bins": 500, "n_events": 5, "noise_variance": 1, "dispersion": 0.2}
    simulation = gpcdl.simulate(
        BUMP, amplitude=size, baseline=level, shared_codes=locked, seed=seed, **design, **model
    )
    gaps = np.random.default_rng(seed).random((12, 500)) < missing
    data = gpcdl.Recording(np.where(gaps, np.nan, simulation.recording.values))
    lists = simulation.events["onset"].to_numpy().reshape(12, 5)
    known = {"none": None, "one list": lists[0], "a list for each trial": lists}[onsets]
    options = gpcdl.Settings(template_length=K, timing=timing, onsets=known, **model)

    fit = gpcdl.fit(data, options)
    assert fit.shared_codes == (locked and likelihood != "gaussian")
    encoded = fit.encode(data)
    assert structure(encoded) == structure(fit)
    assert len(encoded.events) == pytest.approx(len(fit.events), abs=3 if known is None else 0)
    assert np.corrcoef(encoded.mean.ravel(), fit.mean.ravel())[0, 1] > 0.98

    folds = gpcdl.split(data, options)
    parts = [gpcdl.fit(train, options) for train, _ in folds]
    assert {structure(part) for part in parts} == {structure(fit)}
    scores = [part.score(test).pll for part, (_, test) in zip(parts, folds, strict=True)]
    np.testing.assert_allclose(gpcdl.cross_validate(data, options, values=["auto"]).fold_pll[0], scores)
    # The whole fit has seen more of the data than its folds have.
    assert 0.5 < np.mean(scores) / fit.score(data).pll < 1.1


@pytest.mark.parametrize("missing", [0, 0.05])
def test_events_of_single_trials_are_scored_as_such(missing):
    sample = gpcdl_sample_data.load("poisson")
    assert "shared_codes" not in sample.settings
    values = sample.recording.values
    values = np.where(np.random.default_rng(0).random(values.shape) < missing, np.nan, values)
    results = {name: (model, score) for name, model, score in gpcdl.compare(values, **sample.settings)}
    assert not results["GPCDL"][0].shared_codes
    assert results["GPCDL"][1].pll > results["Smoothed trials"][1].pll > 0.1


def test_known_onsets_serve_encode_and_score():
    onsets = list(range(20, 950, 70))
    values = gpcdl.simulate(BUMP, n_trials=1, onsets=onsets, noise_variance=0.2).recording.values
    known, free = gpcdl.fit(values, template_length=K, onsets=onsets), gpcdl.fit(values, template_length=K)
    assert known.encode(values).events["onset"].tolist() == onsets
    assert free.encode(values, onsets=onsets).events["onset"].tolist() == onsets
    assert known.score(values).r2 > 0.85


def conditions(seed=0):
    sizes = {"weak": 3.0, "middling": 5.0, "strong": 7.0}
    options = {"n_bins": 100, "onsets": [30], "likelihood": "poisson", "baseline": -1.5}
    parts = [
        gpcdl.simulate(BUMP, n_trials=12, amplitude=size, seed=seed + index, **options).recording.values
        for index, size in enumerate(sizes.values())
    ]
    order = np.random.default_rng(seed).permutation(36)
    labels = np.repeat(list(sizes), 12)[order]
    return gpcdl.Recording(np.concatenate(parts)[order], trials={"kind": labels}), sizes


def test_conditions_share_templates_and_have_their_own_events():
    data, sizes = conditions()
    fit = gpcdl.fit(data, template_length=K, group_by="kind")
    events = fit.events.assign(kind=data.trials["kind"][fit.events["trial"]].to_numpy())
    assert events["trial"].tolist() == list(range(36)) and len(events.drop_duplicates("amplitude")) == 3
    assert (np.abs(events["amplitude"] - events["kind"].map(sizes)) < 3 * events["amplitude_se"] + 0.3).all()
    train, test = gpcdl.split(data, fit.settings)[0]
    assert test.trials["kind"].value_counts().tolist() == [4, 4, 4]
    grouped = gpcdl.fit(train, fit.settings).score(test).pll
    assert grouped > gpcdl.fit(train.values, template_length=K).score(test).pll
    with pytest.raises(gpcdl.InputError, match=r"no such column.*kind"):
        gpcdl.fit(data, group_by="colour")

    fit.save(file := io.BytesIO())
    loaded = gpcdl.load(file)
    assert loaded.events.equals(fit.events) and loaded.recording.trials.equals(data.trials)
    np.testing.assert_array_equal(loaded.mean, fit.mean)


def test_edits_change_what_they_name_and_nothing_else():
    simulation = gpcdl.simulate(BUMP, n_trials=2, onsets=[100, 300, 500, 700], noise_variance=0.5)
    plain = gpcdl.fit(simulation.recording, template_length=K)
    edits = {"rejected": [(1, plain.events["onset"][5] + 1)], "added": [(0, 900, 0)]}
    edited = gpcdl.fit(simulation.recording, template_length=K, **edits)
    assert edited.events.drop(4).reset_index(drop=True).equals(plain.events.drop(5).reset_index(drop=True))
    assert edited.events["onset"][4] == 900 and edited.events["amplitude"][4] < 3

    cut = gpcdl.fit(simulation.recording, template_length=K, leave_out=[(0, 250, 400)])
    assert len(cut.events) == 7 and cut.left_out.to_numpy().tolist() == [[0, 250, 400, "by request"]]
    train, test = gpcdl.split(simulation.recording, cut.settings)[0]
    assert np.isnan(train.values[0, 250:400]).all() and np.isnan(test.values[0, 250:400]).all()
    assert "were ignored" in " ".join(gpcdl.fit(simulation.recording, rejected=[(2, 5)]).notes)
