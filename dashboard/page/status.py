"""The lines under the plots: how the fit stands, and anything that the user should know."""

from collections.abc import Sequence

from markupsafe import Markup

from ..live import text
from ..state import fitting
from ..state.session import State

_COMPILING = "Compiling the solver. This happens once, and takes about half a minute."


def status(state: State) -> Markup:
    frame, activity = state.frame, state.activity
    if activity == "Fitting" and fitting.compiling.is_set():
        phase = _COMPILING
    elif activity:
        phase = "Paused" if state.paused and activity == "Fitting" else f"{activity}…"
    else:
        phase = "" if frame is None else "Converged" if frame.fit.converged else "Stopped"
    summary = "" if frame is None else text.fit_summary(frame.fit, frame.seconds, state.score)
    line = Markup('<div class="status" role="status" aria-busy="{}"><b>{}</b> <span>{}</span></div>')
    return line.format("true" if activity else "false", phase, summary)


def messages(state: State, cautions: Sequence[str]) -> Markup:
    fit, parts = state.fit, []
    if state.problem:
        parts.append(Markup('<p class="problem" role="alert">{}</p>').format(state.problem))
    chips = [
        text.action(
            f"{pin.label}: lengthscale {text.numbers(pin.frame.fit.lengthscale)}, "
            f"{pin.frame.fit.recording.n_trials} trials ✕",
            pin.label,
            f"Unpin {pin.label}",
        )
        for pin in state.pins
    ]
    parts += [Markup('<div class="pins">{}</div>').format(text.join(chips))] * bool(chips)
    warnings = [*cautions, *(fit.warnings if fit and state.frame.final else ())]
    notes = fit.notes if fit else state.recording.notes if state.recording else ()
    notes = tuple(note for note in notes if not any(note in warning for warning in warnings))
    parts += [text.paragraph(" ".join(warnings), "warning"), text.paragraph(" ".join(notes), "muted")]
    return Markup('<div class="messages">{}</div>').format(text.join(parts))
