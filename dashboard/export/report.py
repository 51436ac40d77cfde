"""One HTML file that needs no Python and no network, with the prior's three sliders."""

import re
import threading
from pathlib import Path

from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.models import CustomJS, CustomJSTickFormatter
from bokeh.models.widgets.sliders import Slider
from bokeh.resources import INLINE
from markupsafe import Markup

import gpcdl
from gpcdl.plots.units import Floats

from ..live import text
from ..live.gain import GainPlot
from ..live.preview import Preview
from ..live.psd import PsdPlot
from ..live.raster import RasterPlot
from ..live.stops import LENGTHSCALE, PRIOR_STOPS, Stops
from ..live.templates import TemplatesPlot
from ..state import sweep
from ..state.scene import Scene
from .findings import findings_of

_TEMPLATE = Path(__file__).parent / "assets/report.html"


def report_of(
    fit: gpcdl.Fit,
    truth: Floats | None = None,
    about: str = "",
    cancel: threading.Event | None = None,
    progress: bool = False,
) -> str:
    scene = Scene.of(fit, truth)
    below = TemplatesPlot(), PsdPlot(), GainPlot()
    plots = (RasterPlot(), *below)
    for plot in plots:
        plot.draw(scene)
        plot.figure.update(sizing_mode="stretch_width", height=290)
    Preview(*below).draw(scene)
    train, test = gpcdl.split(fit.recording, fit.settings)[0]
    score = gpcdl.fit(train, fit.settings, cancel=cancel).score(test)
    variables = {
        "heading": _heading(fit, about),
        "status": text.preview_or(Markup("<b>The fit</b> {}").format(text.fit_summary(fit, score=score))),
        "captions": {plot.name: plot.caption() for plot in plots},
        "findings": findings_of(fit),
        "tables": _settings(fit) + _scores(fit, cancel, progress),
        "text_css": text.CSS,
    }
    # Left to make its own, Bokeh would copy from the server's current document, which may be a closed tab's.
    document = Document()
    for root in (*(_slider(stops, fit) for stops in PRIOR_STOPS), *(plot.figure for plot in plots)):
        document.add_root(root)
    template = _TEMPLATE.read_text(encoding="utf-8")
    page = file_html(document, INLINE, "GPCDL report", template=template, template_variables=variables)
    # Once Panel is imported, Bokeh links to its scripts from every page. This one uses none of them.
    return re.sub(r'<script src="[^"]*"></script>', "", page)


def _slider(stops: Stops, fit: gpcdl.Fit) -> Slider:
    values = stops.fitted(fit)
    own = stops.nearest(values[0]) if values else 0
    words = [stops.reading([value], fit.recording) for value in stops.values]
    words[own] = stops.reading(values, fit.recording) + " (this fit)" * bool(values)
    code = f"return words[Math.round((tick - {stops.start}) / {stops.step})]"
    slider = Slider(
        name=stops.name, title=stops.label, start=stops.start, end=stops.end, step=stops.step,
        value=stops.place_at(own), format=CustomJSTickFormatter(args={"words": words}, code=code),
        disabled=not values, sizing_mode="stretch_width", styles={"font-size": "1.1rem"}, margin=(5, 16),
    )  # fmt: skip
    slider.js_on_change("value", CustomJS(code=Preview.moved(stops)))
    return slider


def _heading(fit: gpcdl.Fit, about: str) -> Markup:
    lines = [
        (fit.recording.summary, "summary"),
        (about, "muted"),
        (" ".join(fit.notes), "muted"),
        (" ".join(fit.warnings), "warning"),
    ]
    return Markup("<h1>{}</h1>").format(fit.recording.name or "GPCDL report") + text.join(
        text.paragraph(*line) for line in lines
    )


def _settings(fit: gpcdl.Fit) -> Markup:
    resolved = {
        "n_templates": len(fit.templates),
        "template_length": fit.templates.shape[-1],
        "likelihood": fit.likelihood,
        "lengthscale": text.numbers(fit.lengthscale),
        "variance": text.numbers(fit.variance),
        "sparsity": fit.sparsity,
        "shared_codes": fit.shared_codes,
        "min_gap": text.numbers(fit.min_gap),
        "noise": fit.noise,
    }
    settings = [
        (name, f"auto: {resolved[name]}" if value == "auto" and name in resolved else str(value)[:60])
        for name, value in fit.settings.as_dict().items()
        if value is not None
    ]
    return text.table("Settings", ("Setting (lengths in bins)", "Value"), settings)


def _scores(fit: gpcdl.Fit, cancel: threading.Event | None, progress: bool) -> Markup:
    if not LENGTHSCALE.applies_to(fit.settings):
        return Markup()
    variance = sweep.present_value("variance", fit)
    scores = gpcdl.cross_validate(
        fit.recording, fit.settings, variance=variance, cancel=cancel, progress=progress
    )
    lengthscales = sweep.grid_for("lengthscale", fit)
    rows = [
        (LENGTHSCALE.reading([value], fit.recording), f"{pll:.3f} ± {error:.3f}", f"{r2:.3f}")
        for value, pll, error, r2 in zip(lengthscales, scores.pll, scores.pll_se, scores.r2, strict=True)
    ]
    return text.table(
        "Scores", (f"Lengthscale, at variance {variance:g}", f"Held-out {scores.unit}", "R²"), rows
    )
