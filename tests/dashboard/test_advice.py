"""What the page proposes for a user's file, and that it is silent where nothing would help."""

import queue

import numpy as np
import pytest

import gpcdl
from gpcdl_dashboard.state.advice import proposals_for, warnings_of
from gpcdl_dashboard.state.files import OpenFile
from gpcdl_dashboard.state.session import State


def bump(length, width):
    return np.exp(-0.5 * ((np.arange(length) - length / 2) / width) ** 2)


def spikes(shape, bin_width=None, wander=0.0):
    """A train with a response every 300 bins."""
    log_rate = np.log(0.2) + wander * np.sin(np.arange(12_000) / 700)
    for onset in range(100, 11_800, 300):
        log_rate[onset : onset + len(shape)] += 3 * shape
    return gpcdl.Recording(np.random.default_rng(0).poisson(np.exp(log_rate)), bin_width)


def proposed(recording, from_spike_times=True, **settings):
    found = proposals_for(gpcdl.fit(recording, **settings), from_spike_times)
    return [{**one.settings, **one.options} for one in found]


def test_a_drift_is_proposed_only_for_a_rate_that_wanders_and_it_predicts_better():
    assert proposed(spikes(bump(20, 3)), template_length=20) == []
    wandering = spikes(bump(20, 3), wander=0.7)
    assert proposed(wandering, template_length=20) == [{"baseline": "drift"}]
    assert proposed(wandering, template_length=20, baseline="drift") == []
    train, test = gpcdl.split(wandering, gpcdl.Settings(template_length=20))[0]
    level, drift = (gpcdl.fit(train, template_length=20, baseline=kind) for kind in ("auto", "drift"))
    assert drift.score(test).pll > level.score(test).pll


def test_finer_bins_are_proposed_only_where_the_times_have_them():
    sharp = bump(10, 0.3)
    assert proposed(spikes(sharp, 0.02), template_length=10) == [{"bin_width": 0.005}]
    assert proposed(spikes(sharp, 0.02), False, template_length=10) == []
    assert proposed(spikes(sharp, 1 / 30), template_length=10) == []
    assert proposed(spikes(bump(20, 3), 0.02), template_length=20) == []


@pytest.mark.parametrize(("width", "expected"), [(60, [{"bin_width": 0.0005}]), (1.5, [])])
def test_wider_bins_are_proposed_only_if_they_keep_the_shape(width, expected):
    values = 20 * bump(500, width) + np.random.default_rng(0).standard_normal((8, 500))
    settings = {"template_length": 500, "onsets": [0], "max_iter": 3, "artefacts": "keep"}
    assert proposed(gpcdl.Recording(values, 0.0001), False, **settings) == expected


def test_a_warning_that_asks_for_wider_bins_offers_some_that_mend_it(monkeypatch):
    monkeypatch.setattr("gpcdl.solver.start.length._MOST_ENTRIES", 50**2)
    values = 5 * bump(200, 30) + np.random.default_rng(0).standard_normal((30, 200))
    fit = gpcdl.fit(gpcdl.Recording(values, 0.001), template_length="auto")
    (offer,) = (one for one in warnings_of(fit, can_read_again=True) if one.options)
    assert (offer.label, offer.options) == ("Use 5 ms bins", {"bin_width": 0.005})
    assert not gpcdl.fit(values.reshape(30, -1, 5).mean(axis=2), template_length="auto").warnings
    assert not any(one.options for one in warnings_of(fit, can_read_again=False))
    unclocked = warnings_of(gpcdl.fit(values, template_length="auto"), can_read_again=True)
    assert any("Give the sampling rate" in one.words and not one.label for one in unclocked)


@pytest.fixture
def opened():
    posted = queue.Queue()
    state = State(posted.put)
    file = OpenFile(state)

    def until_read():
        while state.activity == "Reading":
            posted.get(timeout=60)()
        return state

    yield file, until_read
    state.close()


def test_a_length_that_was_typed_keeps_its_time_on_other_bins(opened, tmp_path):
    file, until_read = opened
    np.savetxt(path := tmp_path / "spike_times.txt", np.sort(np.random.default_rng(0).uniform(0, 30, 200)))
    file.open(path, path.name)
    assert until_read().settings.template_length == "auto"
    file.change(bin_width=0.02)
    until_read().change(template_length=10, lengthscale=4)
    file.change(bin_width=0.005)
    assert until_read().settings.as_dict(changed_only=True) == {"template_length": 40, "lengthscale": 16}
    file.change(bin_width=0.5)
    assert until_read().settings.template_length == "auto"


def test_a_matrix_of_cells_opens_on_one_that_is_active(opened, tmp_path):
    file, until_read = opened
    cells = np.random.default_rng(0).standard_normal((8, 1000))
    cells[0], cells[1], cells[2] = 0, np.nan, np.round(cells[2] + 20)
    cells[5] += 6 * np.tile(bump(100, 5), 10)
    np.save(path := tmp_path / "F.npy", cells)
    file.open(path, path.name)
    np.testing.assert_array_equal(until_read().recording.values[0], cells[5])


@pytest.mark.parametrize(("n_units", "n_spikes", "n_channels"), [(12, 30, 12), (12, 400, 1), (4, 30, 1)])
def test_only_many_sparse_units_open_as_a_population(opened, tmp_path, n_units, n_spikes, n_channels):
    file, until_read = opened
    times = np.sort(np.random.default_rng(0).uniform(0, 20, (n_units, n_spikes)))
    rows = [f"{unit},{time:.4f}" for unit, train in enumerate(times) for time in train]
    (path := tmp_path / "units.csv").write_text("\n".join(["unit,time (s)", *rows]))
    file.open(path, path.name)
    assert until_read().recording.n_channels == n_channels
