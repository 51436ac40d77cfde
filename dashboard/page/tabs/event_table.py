"""The Events tab's table and its headline, as HTML."""

import math
from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup

from gpcdl.plots.findings_text import TITLES, readable_scale, with_interval
from gpcdl.plots.groups import groups_of
from gpcdl.plots.sizes import units_of
from gpcdl.plots.units import count, number

from ...live import text
from ...state.review import Findings, Review

PAGE = 100


class _Column(NamedTuple):
    name: str
    title: str
    unit: str
    words: Callable[[float], str]


def _columns(findings: Findings) -> list[_Column]:
    fit, events = findings.fit, findings.events
    recording, units = fit.recording, units_of(fit)
    columns = []
    if (label := fit.settings.group_by) is not None:
        names = [group.name for group in groups_of(recording, label)]
        columns.append(_Column("condition", label[-14:], "", lambda place: names[int(place)]))
    elif recording.n_trials > 1 and not fit.shared_codes:
        columns.append(_Column("condition", "Trial", "", _from_one))
    if len(fit.templates) > 1:
        columns.append(_Column("template", "Template", "", _from_one))
    decimals = max(0, math.ceil(-math.log10(recording.bin_width or 0.1) - 1e-6))
    columns.append(_Column("peak_time", "Time", units["peak_time"], lambda time: f"{time:.{decimals}f}"))

    def measured(name: str) -> _Column:
        scale = readable_scale(events[name], units[name])
        return _Column(name, TITLES[name], scale.unit, lambda value: number(value * scale.factor))

    columns += map(measured, ("peak", "rise", "decay", "half_width", "interval"))
    return [*columns, _Column("probability", "Prob.", "", "{:.2f}".format)]


def _from_one(index: float) -> str:
    return str(int(index) + 1)


def first_row(review: Review) -> int:
    return review.place // PAGE * PAGE


def table(review: Review) -> Markup:
    """The page of rows that holds the chosen event. A row sends "row:7", and a heading "sort:peak"."""
    if review.findings is None or review.listed is None:
        return Markup()
    if review.listed.empty:
        return text.paragraph("There are no events. Press Add, and click one in the trace.", "muted")
    columns, first = _columns(review.findings), first_row(review)
    # Until the refit arrives, an event that was just rejected is still listed.
    struck = set(review.edits.rejected) - set(review.findings.fit.settings.rejected or ())
    rows = [
        Markup('<tr data-action="row:{}" class="{}"{}>{}</tr>').format(
            place,
            "struck" * ((event["trial"], event["onset"]) in struck),
            Markup(' aria-current="true"') * (place == review.place),
            text.join(Markup("<td>{}</td>").format(column.words(event[column.name])) for column in columns),
        )
        for place, event in enumerate(review.listed.iloc[first : first + PAGE].to_dict("records"), first)
    ]
    headings = text.join(_heading(column, review) for column in columns)
    whole = Markup('<table aria-label="Events"><thead><tr>{}</tr></thead><tbody>{}</tbody></table>')
    return whole.format(headings, text.join(rows))


def _heading(column: _Column, review: Review) -> Markup:
    state, arrow = Markup(), ""
    if column.name == review.order:
        state = Markup(' aria-sort="{}"').format("descending" if review.is_descending else "ascending")
        arrow = " ▼" if review.is_descending else " ▲"
    heading = Markup('<th{}><button data-action="sort:{}">{}<small>{}{}</small></button></th>')
    return heading.format(state, column.name, column.title, column.unit, arrow)


def headline(review: Review) -> Markup:
    """Such as "412 events · 5.2 Hz · median peak −22.1 (−23 to −21.4) pA", for the chosen template.

    Under `group_by`, the sizes are those of the chosen event's condition.
    """
    findings = review.findings
    if findings is None:
        return Markup()
    template = 0 if review.chosen is None else review.chosen.template
    summary = findings.summary
    units, label = summary.attrs["units"], findings.fit.settings.group_by
    place, whose = 0, ""
    if label is not None and review.listed is not None and len(review.listed):
        place = int(review.listed["condition"].iloc[review.place])
        whose = f"{label[-24:]} {groups_of(findings.fit.recording, label)[place].name}: "
    row = summary[summary["template"] == template].to_dict("records")[place]
    n_events = int((findings.events["template"] == template).sum())
    shared = findings.fit.shared_codes
    parts = [Markup("<b>{}</b>").format(count(n_events, "shared event" if shared else "event"))]
    if len(findings.fit.templates) > 1:
        parts[0] += f" of template {template + 1}"
    if n_events and not shared and not math.isnan(row["rate"]):
        parts.append(Markup("{} {}").format(number(row["rate"]), units["rate"]))
    if not math.isnan(row["peak"]):
        scale = readable_scale(summary["peak"], units["peak"])
        peak = with_interval(row, "peak", scale)
        parts.append(Markup("{}median peak <b>{}</b> {}").format(whose, peak, scale.unit))
    if not math.isnan(row["decay"]):
        scale = readable_scale(summary["decay"], units["decay"])
        parts.append(Markup("decay {} {}").format(number(row["decay"] * scale.factor), scale.unit))
    return Markup(" · ").join(parts)
