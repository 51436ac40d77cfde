"""One tab's state: its data, its settings and its fit. It draws nothing, and imports no Panel."""

import string
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import param

import gpcdl
from gpcdl.plots.alignment import liveliest_channel
from gpcdl.plots.columns import settings_of
from gpcdl.plots.results import Score

from . import first_fit, fitting
from .allowance import Allowance
from .datasets import FILE, Dataset, FirstTrials, open_dataset
from .scene import Frame, Pin, Scene
from .worker import LIVE_POOL, SLOW_POOL, Post, Worker

MOST_PINS = 4


class Bookmark(NamedTuple):
    """What was in view, to come back to. `frame` is there if the fit had finished."""

    dataset: Dataset
    settings: gpcdl.Settings
    trials: int
    pins: tuple[Pin, ...]
    frame: Frame | None


class State(param.Parameterized):
    """Every method, and every watcher, runs on the page's own thread."""

    dataset: param.Parameter[Dataset | None] = param.Parameter(None, doc="In view, once one has loaded.")
    recording: param.Parameter[gpcdl.Recording | None] = param.Parameter(None, doc="The part that is fitted.")
    settings: param.Parameter[gpcdl.Settings] = param.Parameter(doc="Replaced, and never changed.")
    frame: param.Parameter[Frame | None] = param.Parameter(None, doc="The latest good iteration.")
    score: param.Parameter[Score | None] = param.Parameter(None, doc="The finished fit's held-out score.")
    pins: param.Parameter[tuple[Pin, ...]] = param.Parameter(())
    activity: param.Parameter[str] = param.Parameter("", doc="What is being waited for, if anything.")
    problem: param.Parameter[str] = param.Parameter("", doc="Why the last request could not be met.")
    paused: param.Parameter[bool] = param.Parameter(False)
    trial: param.Parameter[int] = param.Parameter(0)
    channel: param.Parameter[int] = param.Parameter(0)
    in_units: param.Parameter[bool] = param.Parameter(False, doc="Whether templates are in the data's units.")

    def __init__(self, post: Post, allowance: Allowance | None = None) -> None:
        super().__init__(settings=gpcdl.Settings())  # type: ignore[no-untyped-call]
        self.allowance = allowance or Allowance()
        # The setting whose change led to `problem`, if one did.
        self.blamed: str | None = None
        self._post = post
        self._workers: list[Worker] = []
        self.loader = self.worker()
        self._fitter = self.worker(LIVE_POOL)
        self._scorer = self.worker()
        self._splits = fitting.Splits()
        self._first_trials = FirstTrials()
        self._file_mark: Bookmark | None = None
        self._stored: Frame | None = None

    def worker(self, pool: ThreadPoolExecutor = SLOW_POOL) -> Worker:
        """A worker that stops when the tab closes."""
        self._workers.append(Worker(self._post, pool))
        return self._workers[-1]

    def redraw(self) -> None:
        """The page refreshes after whatever is posted to it."""
        self._post(lambda: None)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    @property
    def fit(self) -> gpcdl.Fit | None:
        return None if self.frame is None else self.frame.fit

    @property
    def is_settled(self) -> bool:
        """Whether the fit in view is the finished one for the present data and settings."""
        frame = self.frame
        if frame is None or not frame.final or self.activity:
            return False
        fit = frame.fit
        return fit.recording is self.recording and settings_of(fit).as_dict() == self.settings.as_dict()

    @property
    def scene(self) -> Scene | None:
        if self.dataset is None or self.recording is None:
            return None
        # While other trials are being fitted, the last fit stays in view with its own.
        recording = self.recording if self.fit is None else self.fit.recording
        return Scene(
            recording,
            self.fit,
            None if self.frame is None else self.frame.spectrum,
            self.dataset.truth,
            self.pins,
            trial=min(self.trial, recording.n_trials - 1),
            channel=min(self.channel, recording.n_channels - 1),
            spike_times=self.dataset.spike_times,
            in_units=self.in_units,
        )

    def choose(
        self,
        name: str,
        changes: Mapping[str, object] | None = None,
        trials: int | None = None,
        *,
        download: bool = True,
    ) -> None:
        """Open a sample or a public recording, with its own settings and then `changes`."""

        def show(dataset: Dataset) -> None:
            self.show(dataset, dataset.usual_settings.replace(**changes or {}), trials)

        if self.dataset is not None and self.dataset.name == name != FILE:
            self.loader.cancel()
            show(self.dataset)
        else:
            self.param.update(activity="Loading", problem="")
            self.loader.call(lambda _: open_dataset(name, download=download), show, self.fail)

    def show(
        self,
        dataset: Dataset,
        settings: gpcdl.Settings,
        trials: int | None = None,
        frame: Frame | None = None,
    ) -> None:
        """Put `dataset` in view and fit it, or show a `frame` that was saved."""
        self.blamed = None
        try:
            self.allowance.check(dataset.recording, settings)
        except gpcdl.InputError as error:
            self.fail(str(error))
            return
        with param.parameterized.batch_call_watchers(self):
            if dataset is not self.dataset:
                self._file_mark = self.file_mark
                self.param.update(dataset=dataset, frame=None, pins=(), trial=0, channel=0)
            recording = frame.fit.recording if frame else self._first_trials.of(dataset.recording, trials)
            self.param.update(settings=settings, recording=recording, problem="", score=None)
            self._scorer.cancel()
            if frame is not None:
                self._fitter.cancel()
                self._receive(frame)
            elif self.frame is None and (stored := first_fit.matching(recording, settings)):
                self.param.update(frame=stored.frame, score=stored.score, activity="")
                self._fitter.cancel()
                self._stored = stored.frame
            else:
                self._refit()

    @property
    def bookmark(self) -> Bookmark | None:
        if self.dataset is None or self.recording is None:
            return None
        frame = self.frame if self.is_settled else None
        return Bookmark(self.dataset, self.settings, self.recording.n_trials, self.pins, frame)

    @property
    def file_mark(self) -> Bookmark | None:
        """How the user's own file was last in view."""
        is_in_view = self.dataset is not None and self.dataset.name == FILE
        return self.bookmark if is_in_view else self._file_mark

    def keep_file(self, mark: Bookmark) -> None:
        self._file_mark = mark

    def return_to(self, mark: Bookmark) -> None:
        self.loader.cancel()
        self.show(mark.dataset, mark.settings, mark.trials, mark.frame)
        if self.dataset is mark.dataset:
            self.pins = mark.pins

    def show_again(self, dataset: Dataset) -> None:
        """Go back to the user's file, with the settings, trials and pins that it last had."""
        mark = self.file_mark
        if mark is not None and mark.dataset is dataset:
            self.return_to(mark)
        else:
            self.loader.cancel()
            self.show(dataset, dataset.usual_settings)

    def change(self, **changes: object) -> None:
        try:
            settings = self.settings.replace(**changes)
        except gpcdl.InputError as error:
            self.problem = str(error)
        else:
            if settings.as_dict() != self.settings.as_dict() and self.dataset and self.recording:
                self.show(self.dataset, settings, self.recording.n_trials)
        self.blamed = next(iter(changes)) if len(changes) == 1 else None

    def use_trials(self, count: int) -> None:
        if self.dataset and self.recording and count != self.recording.n_trials:
            self.show(self.dataset, self.settings, count)

    def renew_stored_fit(self) -> None:
        """Fit afresh behind a stored fit, which also loads or compiles the solver."""
        if self.frame is self._stored is not None and self.is_settled:
            self._stored = None
            self._start_fit(fitting.Showing.LAST)

    def _refit(self) -> None:
        self._scorer.cancel()
        self.param.update(activity="Fitting", problem="", score=None)
        self._start_fit(fitting.Showing.SOME)

    def _start_fit(self, showing: fitting.Showing) -> None:
        def now_showing() -> fitting.Showing:
            return fitting.Showing.ALL if self.paused and self.activity else showing

        assert self.recording is not None
        work = partial(fitting.frames, self.recording, self.settings, showing=now_showing)
        self._fitter.start(work, self._receive, self._fail_fit)

    def _receive(self, frame: Frame) -> None:
        channel = liveliest_channel(frame.fit.templates) if self.frame is None else self.channel
        # Data that are being read meanwhile are still waited for.
        is_loading = self.loader.busy and self.activity not in ("", "Fitting")
        activity = self.activity if is_loading else "" if frame.final else "Fitting"
        self.param.update(frame=frame, activity=activity, channel=channel)
        if frame.final:
            work = partial(fitting.held_out_score, frame.fit, self._splits)
            self._scorer.start(work, self._scored, lambda _: None)

    def _scored(self, score: Score) -> None:
        pins = tuple(replace(pin, score=score) if pin.frame is self.frame else pin for pin in self.pins)
        self.param.update(score=score, pins=pins)

    def fail(self, message: str) -> None:
        self.blamed = None
        self.param.update(problem=message, activity="Fitting" if self._fitter.busy else "")

    def _fail_fit(self, message: str) -> None:
        kept = " The last good fit is shown." * (self.frame is not None)
        self.param.update(problem=message + kept, activity="")

    def set_paused(self, paused: bool) -> None:
        self._fitter.set_paused(paused)
        self.paused = paused

    def step(self) -> None:
        """One more iteration. After the last, the fit begins again."""
        self.set_paused(True)
        if self._fitter.busy and self.activity:
            self._fitter.step()
        elif self.dataset is not None:
            self._refit()

    def pin(self) -> None:
        self.blamed = None
        if self.frame is None or not self.is_settled:
            self.problem = "Only a finished fit can be pinned."
        elif len(self.pins) >= MOST_PINS:
            self.problem = f"There are {MOST_PINS} pins already. Remove one first."
        elif all(pin.frame is not self.frame for pin in self.pins):
            taken = [pin.label for pin in self.pins]
            label = next(letter for letter in string.ascii_uppercase if letter not in taken)
            self.pins = (*self.pins, Pin(label, self.frame, self.score))

    def unpin(self, label: str) -> None:
        self.param.update(pins=tuple(pin for pin in self.pins if pin.label != label), problem="")
