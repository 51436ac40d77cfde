"""Editing a fit and filling a gallery, with no browser."""

import queue

import numpy as np
import pytest

import gpcdl
from gpcdl_dashboard.page.tabs.event_table import headline
from gpcdl_dashboard.page.tabs.gallery import short_names
from gpcdl_dashboard.state import url
from gpcdl_dashboard.state.edits import Edits
from gpcdl_dashboard.state.files import OpenFile
from gpcdl_dashboard.state.gallery import Gallery, units_in
from gpcdl_dashboard.state.review import Findings, Review
from gpcdl_dashboard.state.session import State

BUMP = np.hanning(30)
N_EVENTS = (0, 3, 12, 0, 7, 9)


class Page:
    """A suite2p folder of six rows, of which the last is not a cell, opened on the third."""

    def __init__(self, folder):
        rows = [
            gpcdl.simulate(BUMP, n_trials=1, n_events=count, amplitude=(40, 60), seed=row).recording.values[0]
            for row, count in enumerate(N_EVENTS)
        ]
        rows[3] = np.zeros(1000)
        np.save(folder / "F.npy", rows)
        np.save(folder / "iscell.npy", [[1, 0.9]] * 5 + [[0, 0.1]])
        self.posted = queue.Queue()
        self.state = State(self.posted.put)
        self.file = OpenFile(self.state)
        self.review = Review(self.state)
        self.file.open(folder, str(folder), changes={"template_length": 30})
        self.settle()
        self.file.change(select="F[2]")
        self.settle()

    def settle(self):
        while self.state.activity:
            self.posted.get(timeout=120)()
        assert not self.state.problem
        self.review.show(Findings.of(self.state.fit))
        return self.state.fit

    def fill(self, gallery):
        gallery.keep_up()
        while not set(gallery.shown) <= set(gallery.cards):
            self.posted.get(timeout=120)()
            gallery.keep_up()


@pytest.fixture
def page(tmp_path):
    page = Page(tmp_path)
    yield page
    page.state.close()


def test_a_choice_made_while_an_undo_is_being_fitted_stands(page):
    review = page.review
    review.reject()
    page.settle()
    review.undo()
    review.choose(5)
    chosen = review.chosen
    page.settle()
    assert review.chosen == chosen


def test_edits_are_settings_that_survive_a_refit_saving_and_python_and_can_be_undone(page, tmp_path):
    review, state, before = page.review, page.state, page.state.fit
    onsets = before.events["onset"].tolist()
    review.sort("peak")
    smallest = review.chosen.onset
    assert smallest == onsets[before.measure()["peak"].argmin()]
    review.reject()
    review.leave_out([0], onsets[onsets.index(smallest) - 1] - 0.2, onsets[onsets.index(smallest) - 1] + 29.2)
    state.change(lengthscale=9)
    fit = page.settle()
    assert len(fit.events) == 10 and np.abs(fit.events["onset"] - smallest).min() > 20

    exec(url.python_for(state), names := {})
    assert names["fit"].events.equals(fit.events)
    fit.save(tmp_path / "fit.npz")
    assert Edits.of(gpcdl.load(tmp_path / "fit.npz").settings) == review.edits
    review.undo()
    assert len(page.settle().events) == 11
    review.undo()
    assert len(page.settle().events) == 12 and not review.can_undo and state.settings.lengthscale == 9
    assert abs(review.chosen.onset - smallest) <= 1


def test_adding_finds_the_event_near_the_click_and_is_the_opposite_of_rejecting(page):
    review, state = page.review, page.state
    every = state.fit.events["onset"]
    state.change(sparsity=11)
    kept = page.settle().events["onset"].to_numpy()
    (missed,) = [onset for onset in every if np.abs(kept - onset).min() > 5]
    review.add(0, missed + state.fit.templates[0].argmax() + 2)
    assert len(page.settle().events) == 12 and abs(review.chosen.onset - missed) <= 1
    review.reject()
    assert len(page.settle().events) == 11 and not any(review.edits)
    struck = review.chosen.onset
    review.reject()
    review.add(0, struck + page.settle().templates[0].argmax())
    assert not any(review.edits)


def test_edits_stay_with_their_own_cell(page):
    page.review.reject()
    page.settle()
    page.file.change(select="F[4]")
    assert len(page.settle().events) == 7 and not page.review.can_undo
    page.file.change(select="F[2]")
    assert len(page.settle().events) == 11 and page.review.can_undo


def test_the_gallery_is_what_each_cell_gives_alone_and_follows_filters_and_settings(page):
    assert list(units_in(page.state, page.file)) == [f"F[{row}]" for row in range(6)]
    page.review.reject()
    gallery = Gallery(page.state, page.file)
    gallery.keep_up()
    assert gallery.filters == [("iscell", "cell"), ("iscell", "not a cell")]
    gallery.toggle(gallery.filters[1])
    gallery.sort("events")
    page.fill(gallery)
    table = gallery.table()
    assert table["unit"].tolist() == ["F[2]", "F[4]", "F[1]", "F[0]", "F[3]"] and "F[5]" not in gallery.cards
    assert table["events"].tolist() == [12, 7, 3, 0, 0] and set(table["iscell"]) == {"cell"}
    alone = gpcdl.fit(page.file.reader("F[4]")(), template_length=30)
    assert table["peak"][1] == alone.measure()["peak"].median()

    page.state.change(sparsity=2)
    gallery.keep_up()
    assert set(gallery.table()["status"]) == {"pending"} and gallery.stale["F[2]"].events == 12
    page.fill(gallery)
    assert gallery.cards["F[2]"].events == 2


def test_the_gallery_stops_when_the_page_closes(page, monkeypatch):
    read, opened = page.file.reader, []

    def reader(name):
        def close_and_read():
            opened.append(name)
            page.state.close()
            page.posted.put(opened.copy)
            return read(name)()

        return close_and_read

    monkeypatch.setattr(page.file, "reader", reader)
    gallery = Gallery(page.state, page.file)
    gallery.keep_up()
    while not opened:
        page.posted.get(timeout=120)()
    gallery.keep_up()
    with pytest.raises(queue.Empty):
        while True:
            page.posted.get(timeout=0.8)()
    assert len(opened) == 1 and not gallery.cards


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["F[1]", "F[12]"], ["F[1]", "F[12]"]),
        (["plane0_F[1]", "plane0_F[12]"], ["[1]", "[12]"]),
        (["units/1001", "units/1002"], ["1001", "1002"]),
        (["neuron/1/spike_times", "neuron/11/spike_times"], ["1", "11"]),
        (["left_whisker", "right_forepaw"], ["…whisker", "…forepaw"]),
    ],
)
def test_a_card_keeps_the_part_of_a_name_that_tells_it_from_the_others(names, short):
    assert short_names(names) == short


def test_the_headline_of_a_grouped_fit_follows_the_chosen_condition(page):
    labels = np.tile([0, 1], 20)
    response = np.outer(1 + labels, np.pad(10 * np.hanning(21), 40))
    values = np.random.default_rng(0).normal(response, 0.01)
    recording = gpcdl.Recording(values, unit="mV", trials={"dose": np.array(["low", "top"])[labels]})
    page.review.show(Findings.of(gpcdl.fit(recording, template_length=31, onsets=[35], group_by="dose")))
    assert "dose low: median peak <b>10 (" in headline(page.review)
    page.review.choose(1)
    assert "top: median peak <b>20 (" in headline(page.review)
