"""A fit in a few lines of HTML, for notebooks. It needs no plotting library and no script."""

from markupsafe import Markup

from ..solution import Solution
from .style import template_colour
from .units import count, duration, number

_HEADER = ("Template", "Events", "Length", "Lengthscale", "Variance", "Degrees of freedom")


def summary_html(fit: Solution) -> str:
    recording = fit.recording
    ending = "converged after" if fit.converged else "stopped after"
    heading = Markup("<p><b>GPCDL fit{}</b><br>{}<br>{} likelihood, {} {}</p>").format(
        f" of {recording.name}" * bool(recording.name),
        recording.summary,
        fit.likelihood.capitalize(),
        ending,
        count(fit.iteration, "iteration"),
    )
    header = Markup().join(map(Markup("<th>{}</th>").format, _HEADER))
    rows = Markup().join(_row(fit, index) for index in range(len(fit.templates)))
    warnings = Markup().join(map(Markup("<p><b>Warning:</b> {}</p>").format, fit.warnings))
    notes = Markup("<p><small>{}</small></p>").format(" ".join((*fit.notes, "plot() draws the fit.")))
    return str(
        Markup("<div>{}<table><tr>{}</tr>{}</table>{}{}</div>").format(heading, header, rows, warnings, notes)
    )


def _row(fit: Solution, index: int) -> Markup:
    events = fit.events
    own = events[events["template"] == index]
    if fit.shared_codes:
        own = own.drop_duplicates(["onset", "amplitude"])
    cells = (
        Markup('<span style="color:{}">■</span> {}').format(template_colour(index), index + 1),
        f"{len(own):,}",
        duration(fit.recording, fit.templates.shape[-1]),
        duration(fit.recording, fit.lengthscale[index]),
        number(fit.variance[index]),
        number(fit.effective_dof[index]),
    )
    return Markup("<tr>{}</tr>").format(Markup().join(map(Markup("<td>{}</td>").format, cells)))
