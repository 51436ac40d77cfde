"""One tab's state: its data, its settings and its fit. It draws nothing, and imports no Panel."""

import string
from dataclasses import replace
from functools import partial
from typing import Any

import param

import gpcdl

from . import fitting
from .datasets import FILE, Dataset, open_dataset
from .scene import Frame, Pin, Scene, liveliest_channel
from .worker import SLOW_POOL, Post, Worker

MOST_PINS = 4
_PRIOR = ("lengthscale", "variance", "nu", "kernel")


class State(param.Parameterized):
    """Every method, and every watcher, runs on the page's own thread."""

    dataset: Any = param.Parameter(doc="The `Dataset` in view, once one has loaded.")
    recording: Any = param.Parameter(doc="The part of it that is fitted.")
    settings: Any = param.Parameter(doc="Replaced, never changed, so that a running fit keeps its own.")
    frame: Any = param.Parameter(doc="The latest good iteration.")
    spectrum: Any = param.Parameter(doc="Follows the settings at once, ahead of the fit.")
    score: Any = param.Parameter(doc="The finished fit's held-out score.")
    pins: Any = param.Parameter(())
    activity: Any = param.Parameter("", doc="What is being waited for, if anything.")
    problem: Any = param.Parameter("", doc="Why the last thing asked for could not be done.")
    paused: Any = param.Boolean(False)
    trial: Any = param.Integer(0)
    channel: Any = param.Integer(0)

    def __init__(self, post: Post) -> None:
        super().__init__(settings=gpcdl.Settings())  # type: ignore[no-untyped-call]
        self._post, self._workers = post, list[Worker]()
        self.loader, self._fitter, self._scorer = self.worker(), self.worker(slow=False), self.worker()
        self._splits = fitting.Splits()
        self._subsets: dict[int, gpcdl.Recording] = {}

    def worker(self, *, slow: bool = True) -> Worker:
        """A worker that stops when the tab closes."""
        self._workers.append(Worker(self._post, SLOW_POOL) if slow else Worker(self._post))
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
        return (
            self.frame is not None and self.frame.final and not self.activity and self._shows(self.settings)
        )

    def _shows(self, settings: gpcdl.Settings) -> bool:
        fit = self.frame.fit
        return fit.recording is self.recording and fit.settings.as_dict() == settings.as_dict()

    @property
    def scene(self) -> Scene | None:
        if self.recording is None:
            return None
        # While other trials are being fitted, the last fit stays in view with its own.
        recording = self.recording if self.fit is None else self.fit.recording
        trial, channel = min(self.trial, recording.n_trials - 1), min(self.channel, recording.n_channels - 1)
        return Scene(recording, self.fit, self.spectrum, self.dataset.truth, self.pins, trial, channel)

    def choose(
        self,
        name: str,
        changes: dict[str, Any] | None = None,
        trials: int | None = None,
        *,
        download: bool = True,
    ) -> None:
        """Open a sample or a public recording, with its own settings and then `changes`."""

        def show(dataset: Dataset) -> None:
            self.show(dataset, gpcdl.Settings(**dataset.settings | (changes or {})), trials)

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
        with param.parameterized.batch_call_watchers(self):
            if dataset is not self.dataset:
                self._subsets = {dataset.recording.n_trials: dataset.recording}
                self.param.update(dataset=dataset, frame=None, spectrum=None, pins=(), trial=0, channel=0)
            self.param.update(settings=settings, recording=self._first(trials))
            if frame is None:
                self._refit()
            else:
                self._fitter.cancel()
                self.param.update(problem="", score=None)
                self._receive(frame)

    def change(self, **changes: Any) -> None:
        try:
            settings = self.settings.replace(**changes)
        except gpcdl.InputError as error:
            self.problem = str(error)
            return
        if settings.as_dict() != self.settings.as_dict() and self.dataset is not None:
            self.show(self.dataset, settings, self.recording.n_trials)

    def use_trials(self, count: int) -> None:
        if self.dataset is not None and count != self.recording.n_trials:
            self.show(self.dataset, self.settings, count)

    def _first(self, count: int | None) -> gpcdl.Recording:
        whole = self.dataset.recording
        count = min(max(count or whole.n_trials, 1), whole.n_trials)
        if count not in self._subsets:
            recent = list(self._subsets.items())[1:][-3:]
            self._subsets = {
                whole.n_trials: whole,
                **dict(recent),
                count: whole.with_values(whole.values[:count]),
            }
        return self._subsets[count]

    def _refit(self) -> None:
        self._scorer.cancel()
        self.param.update(activity="Fitting", problem="", score=None, spectrum=self._preview())
        work = partial(fitting.frames, self.recording, self.settings, show_all=lambda: self._fitter.paused)
        self._fitter.start(work, self._receive, self._fail_fit)

    def _preview(self) -> Any:
        if self.frame is None:
            return None
        try:
            return self.frame.fit.spectrum(**{name: getattr(self.settings, name) for name in _PRIOR})
        except gpcdl.InputError:
            return self.frame.spectrum

    def _receive(self, frame: Frame) -> None:
        channel = liveliest_channel(frame.fit) if self.frame is None else self.channel
        spectrum = self.spectrum if frame.glimpse and self.frame is not None else frame.spectrum
        activity = "" if frame.final else "Fitting"
        self.param.update(frame=frame, spectrum=spectrum, activity=activity, channel=channel)
        if frame.final:
            work = partial(fitting.held_out_score, frame.fit, self._splits)
            self._scorer.start(work, self._scored, lambda _: None)

    def _scored(self, score: Any) -> None:
        pins = tuple(replace(pin, score=score) if pin.frame is self.frame else pin for pin in self.pins)
        self.param.update(score=score, pins=pins)

    def fail(self, message: str) -> None:
        self.param.update(problem=message, activity="Fitting" if self._fitter.busy else "")

    def _fail_fit(self, message: str) -> None:
        if self.frame is None:
            self.param.update(problem=message, activity="")
        else:
            kept = f"{message} The last good fit is shown."
            self.param.update(problem=kept, activity="", spectrum=self.frame.spectrum)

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
        if not self.is_settled:
            self.problem = "Only a finished fit can be pinned."
        elif len(self.pins) >= MOST_PINS:
            self.problem = f"There are {MOST_PINS} pins already. Remove one first."
        elif all(pin.frame is not self.frame for pin in self.pins):
            taken = [pin.label for pin in self.pins]
            label = next(letter for letter in string.ascii_uppercase if letter not in taken)
            self.pins = (*self.pins, Pin(label, self.frame, self.score))

    def unpin(self, label: str) -> None:
        self.param.update(pins=tuple(pin for pin in self.pins if pin.label != label), problem="")
