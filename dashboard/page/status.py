"""The lines under the plots: how the fit stands, and anything that the user should know."""

from collections.abc import Sequence

from markupsafe import Markup

from gpcdl.plots.units import count

from ..live import text
from ..live.pins import PIN_STYLES
from ..live.stops import LENGTHSCALE
from ..state import fitting
from ..state.scene import Pin
from ..state.session import State
from ..state.wording import in_page_words
from .components import Text

_COMPILING = "Compiling the solver, on this first launch only. The fit follows."
_SHOWN_BY_CONTROLS = ("The likelihood was chosen from the data",)


class StatusLines:
    def __init__(self, state: State) -> None:
        self._state = state
        self._status = Text(margin=(2, 8, 0, 8))
        self._messages = Text(on_action=self._act, margin=(0, 8))
        self.view = [self._status, self._messages]

    def refresh(self, cautions: Sequence[str], with_problem: bool) -> None:
        state = self._state
        self._status.write(_status(state))
        fit = state.fit
        warnings = fit.warnings if fit and state.frame and state.frame.final else ()
        notes = fit.notes if fit else state.recording.notes if state.recording else ()
        notes = tuple(note for note in notes if not any(note in warning for warning in warnings))
        notes = tuple(note for note in notes if not note.startswith(_SHOWN_BY_CONTROLS))
        parts = [
            text.alert(in_page_words(state.problem) * with_problem),
            *(text.paragraph(caution, "warning") for caution in cautions),
            *(text.paragraph(in_page_words(warning), "warning") for warning in warnings),
            Markup('<div class="pins">{}</div>').format(text.join(map(_chip, state.pins))) * bool(state.pins),
            text.paragraph(in_page_words(" ".join(notes)), "muted"),
        ]
        self._messages.write(Markup('<div class="messages">{}</div>').format(text.join(parts)))

    def _act(self, action: str) -> None:
        self._state.unpin(action)


def _status(state: State) -> Markup:
    frame, activity = state.frame, state.activity
    summary = "" if frame is None else text.fit_summary(frame.fit, frame.seconds, state.score)
    waiting = ""
    if activity == "Fitting" and fitting.is_compiling():
        phase, summary, waiting = "Fitting…", _COMPILING, _COMPILING
    elif activity:
        phase = "Paused" if state.paused and activity == "Fitting" else f"{activity}…"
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
