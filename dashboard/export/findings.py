"""The report's section on what was found: the summary in the data's units, and its figures."""

import base64
from functools import partial

from markupsafe import Markup

import gpcdl
from gpcdl.plots import sizes
from gpcdl.plots.findings_text import summary_rows
from gpcdl.plots.units import count

from ..live import text
from ..state.arrangement import labels_for
from ..state.edits import Edits

_MOST_LABELS = 3


def findings_of(fit: gpcdl.Fit) -> Markup:
    if fit.events.empty:
        return Markup()
    grouped = fit.settings.group_by
    labels = [label for label in labels_for(fit.recording, fit.settings) if sizes.can_differ_by(fit, label)]
    words = "Medians over the events, in the data's units, with 95% intervals. " + _edits(fit)
    words += " A shared event counts once for each trial." * fit.shared_codes
    parts = [Markup("<h2>Findings</h2>"), text.paragraph(words, "muted")]
    parts.append(text.table("Findings", *summary_rows(fit.summarise(), None)))
    intervals = ("intervals",) * bool(fit.measure()["interval"].notna().any())
    parts.append(_figures(fit, ("events", "sizes", *intervals, *("conditions", "tuning") * bool(grouped))))
    for label in labels[:_MOST_LABELS]:
        parts.append(text.table(f"Findings by {label}", *summary_rows(fit.summarise(label), label)))
    return text.join(parts)


def _edits(fit: gpcdl.Fit) -> str:
    edits = Edits.of(fit.settings)
    made = (
        f"{count(len(edits.rejected), 'event')} rejected" * bool(edits.rejected),
        f"{count(len(edits.added), 'event')} added" * bool(edits.added),
        "parts of the data left out" * bool(edits.leave_out),
    )
    return f"In review: {', '.join(filter(None, made))}." * any(made)


def _figures(fit: gpcdl.Fit, names: tuple[str, ...]) -> Markup:
    from gpcdl.plots.svg import svg_of

    pictures = {name: base64.b64encode(svg_of(partial(fit.plot, name))).decode() for name in names}
    image = Markup('<img alt="{}" src="data:image/svg+xml;base64,{}">')
    return Markup('<div class="figures">{}</div>').format(
        text.join(image.format(*each) for each in pictures.items())
    )
