"""One HTML file that needs no Python and no network, with a working lengthscale slider."""

import math
import re
import threading
from pathlib import Path
from typing import Any

from markupsafe import Markup

import gpcdl
from gpcdl.plots.units import Floats, number

from ..live import main_plots, text
from ..state.scene import Scene

_LENGTHSCALES = (0.1, 1, 3, 10, 25, 50, 100, 200, 500, 1000)
_SWITCH = """
sources.forEach((source, at) => { source.data = {...source.data, ...states[cb_obj.value][at]} })
document.getElementById("status").textContent = summaries[cb_obj.value]
cb_obj.title = titles[cb_obj.value]
"""


def report_of(
    fit: gpcdl.Fit,
    truth: Floats | None = None,
    about: str = "",
    cancel: threading.Event | None = None,
    progress: bool = False,
) -> str:
    from bokeh.embed import file_html
    from bokeh.models import ColumnDataSource, CustomJS
    from bokeh.models.widgets.sliders import Slider
    from bokeh.resources import INLINE
    from tqdm import tqdm

    own = float(fit.lengthscale[0])
    grid: list[float] = [] if math.isnan(own) else [value for value in _LENGTHSCALES if value != own]
    place = sum(value < own for value in grid)
    values = [*grid[:place], own, *grid[place:]]
    train, test = gpcdl.split(fit.recording, fit.settings)[0]
    plots, channel = main_plots(), Scene.of(fit).channel

    def draw(one: gpcdl.Fit) -> None:
        for plot in plots.values():
            plot.draw(Scene(one.recording, one, one.spectrum(), truth, channel=channel))

    draw(fit)
    sources = [source for plot in plots.values() for source in plot.figure.select(ColumnDataSource)]
    states, summaries, scores = [], [], []
    for at, value in enumerate(tqdm(values, "Sweeping the lengthscale", disable=not progress, leave=False)):
        settings = fit.settings if at == place else fit.settings.replace(lengthscale=value)
        draw(one := fit if at == place else gpcdl.fit(fit.recording, settings, cancel=cancel))
        scores.append(gpcdl.fit(train, settings, cancel=cancel).score(test))
        summaries.append(text.fit_summary(one, score=scores[-1]))
        states.append([dict(source.data) for source in sources])
    draw(fit)
    # A column that no fit changes, such as the raster's, is in the file only once.
    for at, first in enumerate(list(states[0])):
        for column in [name for name in first if all(state[at][name] is first[name] for state in states)]:
            for state in states:
                del state[at][column]

    titles = [
        f"Lengthscale: {number(value)} bins{' (this fit)' * (at == place)}" for at, value in enumerate(values)
    ]
    slider = Slider(
        name="lengthscale", title=titles[place], start=0, end=max(len(values) - 1, 1), value=place, step=1
    )
    slider.update(
        show_value=False, sizing_mode="stretch_width", disabled=not grid, styles={"font-size": "1.1rem"}
    )
    arguments = {"sources": sources, "states": states, "summaries": summaries, "titles": titles}
    slider.js_on_change("value", CustomJS(args=arguments, code=_SWITCH))
    for plot in plots.values():
        plot.figure.update(sizing_mode="stretch_width", height=290)
    variables = {
        "heading": _heading(fit, about),
        "status": summaries[place],
        "captions": {name: plot.caption() for name, plot in plots.items()},
        "tables": _tables(fit, values, scores),
        "text_css": text.CSS,
    }
    template = (Path(__file__).parent / "assets/report.html").read_text(encoding="utf-8")
    roots = [slider, *(plot.figure for plot in plots.values())]
    page = file_html(roots, INLINE, "GPCDL report", template=template, template_variables=variables)
    # Once Panel is imported, Bokeh links to its scripts from every page. This one uses none of them.
    return re.sub(r'<script src="[^"]*"></script>', "", page)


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


def _tables(fit: gpcdl.Fit, values: list[float], scores: list[Any]) -> Markup:
    resolved = {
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
    rows = [
        (number(value), f"{score.pll:.3f}", f"{score.r2:.3f}")
        for value, score in zip(values, scores, strict=True)
    ]
    header = ("Lengthscale (bins)", f"Held-out {scores[0].unit}", "R²")
    return text.table("Settings", ("Setting", "Value"), settings) + text.table("Scores", header, rows)
