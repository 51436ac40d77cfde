"""The bar across the top: the tabs, and what can be done with the fit."""

from functools import cache

from markupsafe import Markup

from ..live import text

TAB_ACTION = "tab "

_BUTTONS = {
    "pause": ("Pause", "Hold the fit after each iteration."),
    "step": ("Step", "Run one iteration. After the last, begin again."),
    "pin": ("Pin", "Keep this fit on the plots, to compare with."),
    "tour": ("Tour", "Five steps through the trade-off, on the simulated whisker raster."),
    "copy": ("Copy as Python", "Code that gives the fit on screen."),
    "download": ("Download", "The fit, its tables, its figures, or a report."),
}


@cache
def header(titles: tuple[str, ...], active: str, is_paused: bool) -> Markup:
    tab = Markup('<button role="tab" data-action="{}" aria-selected="{}">{}</button>')
    tabs = text.join(tab.format(TAB_ACTION + title, str(title == active).lower(), title) for title in titles)
    labels = _BUTTONS | ({"pause": ("Resume", "Let the fit run on.")} if is_paused else {})
    buttons = text.join(text.action(label, name, label, about) for name, (label, about) in labels.items())
    return Markup('<div class="header"><div role="tablist">{}</div><div class="bar">{}</div></div>').format(
        tabs, buttons
    )
