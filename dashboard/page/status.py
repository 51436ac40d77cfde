"""The lines under the plots: how the fit stands, and anything that the user should know."""

import re
from collections.abc import Sequence

from markupsafe import Markup

import gpcdl
from gpcdl.plots.units import count

from ..live import text
from ..live.pins import PIN_STYLES
from ..live.plot import Changes
from ..live.stops import LENGTHSCALE
from ..state import advice, compiling
from ..state.advice import Advice
from ..state.datasets import FILE
from ..state.files import OpenFile
from ..state.scene import Pin
from ..state.session import State
from ..state.wording import in_page_words, with_times
from .components import Text

_COMPILING = "Compiling the solver, on this first launch only. The fit follows."
_SHOWN_BY_CONTROLS = re.compile(r"The (likelihood|template length) was chosen from the data: [^.]*\. ?")
_CHOOSING = "Choosing the template's length. To skip this, type one."
_ADVICE, _NOTES = "advice: ", "notes"


class StatusLines:
    def __init__(self, state: State, file: OpenFile) -> None:
        self._state = state
        self._file = file
        self._offered: dict[str, Advice] = {}
        self._changed = Changes()
        self._wants_notes = False
        self._proposed: tuple[Advice, ...] = ()
        self._status = Text(margin=(2, 8, 0, 8))
        self._messages = Text(on_action=self._act, margin=(0, 8))
        self.view = [self._status, self._messages]

    def refresh(self, cautions: Sequence[str], with_problem: bool) -> None:
        state = self._state
        self._status.write(_status(state))
        fit = state.fit if state.frame and state.frame.final else None
        warnings = advice.warnings_of(fit, self._can_read_again) if fit else []
        offers = [*advice.overruling(fit), *self._proposals(fit)] if fit else []
        self._offered = {one.label: one for one in (*warnings, *offers) if one.label}
        parts = [
            text.alert(in_page_words(state.problem) * with_problem),
            *(text.paragraph(caution, "warning") for caution in cautions),
            *(text.paragraph(self._with_button(warning), "warning") for warning in warnings),
            Markup('<div class="pins">{}</div>').format(text.join(map(_chip, state.pins))) * bool(state.pins),
            text.paragraph(Markup(" ").join(map(self._with_button, offers)), "offer"),
            text.paragraph(self._folded(self._notes(warnings)), "muted"),
        ]
        self._messages.write(Markup('<div class="messages">{}</div>').format(text.join(parts)))

    @property
    def _can_read_again(self) -> bool:
        """A sample cannot be, nor a saved fit, nor a notebook's array."""
        dataset = self._state.dataset
        return dataset is not None and dataset.name == FILE and bool(self._file.entries)

    def _proposals(self, fit: gpcdl.Fit) -> tuple[Advice, ...]:
        dataset, file = self._state.dataset, self._file
        if dataset is None or dataset.name != FILE:
            return ()
        if self._changed("fit", fit):
            found = advice.proposals_for(fit, bool(file.entries) and file.entry.kind == "spikes")
            self._proposed = tuple(one for one in found if self._can_read_again or not one.options)
        return self._proposed

    def _with_button(self, one: Advice) -> Markup:
        assert self._state.recording is not None
        button = text.action(one.label, _ADVICE + one.label, one.label) if one.label else ""
        return Markup("{} {}").format(with_times(one.words, self._state.recording), button)

    def _notes(self, warnings: Sequence[Advice]) -> str:
        fit, recording = self._state.fit, self._state.recording
        if recording is None:
            return ""
        # How the model was chosen matters more than how the file was read.
        notes = sorted(fit.notes, key=recording.notes.__contains__) if fit else recording.notes
        unsaid = " ".join(note for note in notes if not any(note in warning.words for warning in warnings))
        return with_times(_SHOWN_BY_CONTROLS.sub("", unsaid), recording).strip()

    def _folded(self, notes: str) -> str:
        """A sample is there to be played with, so its notes wait to be asked for."""
        dataset = self._state.dataset
        if self._wants_notes or not notes or dataset is None or dataset.truth is None:
            return notes
        return text.action("Notes", _NOTES, "Notes", "What the fit chose for these data.")

    def _act(self, action: str) -> None:
        if action == _NOTES:
            self._wants_notes = True
            self._state.redraw()
        elif not action.startswith(_ADVICE):
            self._state.unpin(action)
        elif (chosen := self._offered.get(action.removeprefix(_ADVICE))) is None:
            return
        elif chosen.options:
            self._file.change(**chosen.options)
        else:
            self._state.change(**chosen.settings)


def _status(state: State) -> Markup:
    frame, activity = state.frame, state.activity
    summary = "" if frame is None else text.fit_summary(frame.fit, frame.seconds, state.score)
    waiting = ""
    if activity == "Fitting" and compiling.is_compiling():
        phase, summary, waiting = "Fitting…", _COMPILING, _COMPILING
    elif activity:
        phase = "Paused" if state.paused and activity == "Fitting" else f"{activity}…"
        if frame is None and activity == "Fitting" and state.settings.template_length == "auto":
            summary = _CHOOSING
    else:
        phase = "" if frame is None else "Converged" if frame.fit.converged else "Stopped"
    words = text.preview_or(Markup("<b>{}</b> {}").format(phase, summary), waiting)
    line = Markup('<div class="status" role="status" aria-busy="{}">{}</div>')
    return line.format("true" if activity else "false", words)


def _chip(pin: Pin) -> Markup:
    fit = pin.frame.fit
    style = PIN_STYLES[pin.label]
    lengthscale = LENGTHSCALE.reading(LENGTHSCALE.fitted(fit), fit.recording, 2)
    label = f"{pin.label}: {lengthscale}, {count(fit.recording.n_trials, 'trial')} ✕"
    return text.action(text.key(text.Key(label, style.colour, style.dash)), pin.label, f"Unpin {pin.label}")
