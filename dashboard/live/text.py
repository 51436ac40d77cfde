"""The page's HTML. `Markup.format` escapes whatever is put in, so names from a file stay text."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup, escape

import gpcdl
from gpcdl.plots.columns import count_events, settings_of
from gpcdl.plots.results import Score
from gpcdl.plots.sizes import sharing_trials
from gpcdl.plots.units import count, number

CSS = (Path(__file__).parent / "assets/text.css").read_text(encoding="utf-8")


class Key(NamedTuple):
    """A legend entry. `shape` and `when` ("fitted" or "previewed") are classes in text.css."""

    label: str
    colour: str
    shape: str = "line"
    when: str = ""


def join(parts: Iterable[object]) -> Markup:
    return Markup().join(map(escape, parts))


def paragraph(words: object, kind: str = "") -> Markup:
    return Markup('<p class="{}">{}</p>').format(kind, words) if words else Markup()


@lru_cache(maxsize=256)
def help_mark(sentence: str) -> Markup:
    mark = Markup('<span class="help" tabindex="0" role="note">?<span class="tip">{}</span></span>')
    return mark.format(sentence)


def alert(words: str, kind: str = "") -> Markup:
    return Markup('<p class="problem {}" role="alert">{}</p>').format(kind, words) if words else Markup()


def preview_or(fitted: Markup, ending: str = "") -> Markup:
    """`fitted`, or while the browser draws its own curves, words that say so."""
    both = Markup('<span class="previewed"><b>Preview</b> {}</span><span class="fitted">{}</span>')
    return both.format(ending or "The same events under the new prior", fitted)


@lru_cache(maxsize=256)
def key(entry: Key) -> Markup:
    shown = Markup(
        '<span class="key {0.when}"><i class="{0.shape}" style="color:{0.colour}"></i>{0.label}</span>'
    )
    return shown.format(entry)


def caption(title: str, sentence: str, keys: Iterable[Key] = (), detail: str = "") -> Markup:
    """The heading of a plot, with its sentence of help and its legend."""
    return Markup(
        '<div class="caption"><h2>{}</h2>{}<span class="detail">{}</span><span class="keys">{}</span></div>'
    ).format(title, help_mark(sentence), detail, join(map(key, keys)))


def action(label: str, name: str, accessible_name: str, sentence: str = "") -> Markup:
    """A button inside text. A click sends `name` to the `Text` that shows it."""
    button = Markup('<button data-action="{}" aria-label="{}" title="{}">{}</button>')
    return button.format(name, accessible_name, sentence, label)


def table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    def line(cell: str, cells: Sequence[object]) -> Markup:
        return Markup("<tr>{}</tr>").format(join(Markup(f"<{cell}>{{}}</{cell}>").format(c) for c in cells))

    return Markup('<table aria-label="{}"><thead>{}</thead><tbody>{}</tbody></table>').format(
        name, line("th", header), join(line("td", row) for row in rows)
    )


def numbers(values: Iterable[float], digits: int = 3) -> str:
    return ", ".join(number(value, digits) for value in values)


def score_unit(unit: str) -> str:
    return unit.replace(" per ", "/")


def score_text(score: Score) -> str:
    """A score that is zero but for rounding reads as zero."""
    return f"{number(round(score.pll, 4) + 0)} {score_unit(score.unit)}"


def _events(fit: gpcdl.Fit) -> str:
    """Trials that share their events count them once, so say whose they are."""
    events = count(n_events := count_events(fit), "event")
    if not (n_events and fit.shared_codes and fit.recording.n_trials > 1):
        return events
    if settings_of(fit).group_by is None:
        return f"{events} per trial"
    return f"{events} in {count(len(set(sharing_trials(fit).tolist())), 'condition')}"


def fit_summary(fit: gpcdl.Fit, seconds: float = 0.0, score: Score | None = None) -> str:
    """Such as "iteration 7 · 0.2 s · 16 events · held-out 0.81 bits/spike · R² 0.25"."""
    parts = [f"iteration {fit.iteration}"]
    if seconds:
        parts.append(f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s")
    parts.append(_events(fit))
    if score is not None:
        parts += [f"held-out {score_text(score)}", f"R² {number(round(score.r2, 3) + 0, 2)}"]
    return " · ".join(parts)
