"""What the controls are made of."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import panel as pn
import panel_material_ui as pmui
from markupsafe import Markup
from panel.viewable import Viewable
from param.parameterized import Event

from ..live import text
from .components import Text

_Widget = TypeVar("_Widget", bound=Viewable)

WIDE: dict[str, object] = {"sizing_mode": "stretch_width", "margin": (7, 0)}
_CORNER = {"position": "absolute", "right": "0", "top": "0"}


# pmui draws ":material/name:" in a label as an icon.
_ICON = re.compile(r":(?=material/)")


def menu_label(name: str) -> str:
    return _ICON.sub(":\u200b", name)


class Menu(pmui.Select):
    """The browser names a choice by its label, which may have left the menu by the time that it arrives."""

    def __init__(self, **parameters: object) -> None:
        super().__init__(**parameters)  # type: ignore[no-untyped-call]

    def _process_property_change(self, props: dict[str, Any]) -> dict[str, Any]:
        if "value" in props and props["value"] not in self.labels:
            props = {name: value for name, value in props.items() if name != "value"}
            self._show_own_value()
        return super()._process_property_change(props)

    def _show_own_value(self) -> None:
        """Show the choice that holds, without telling those who watch for a new one."""
        self._param_change(Event("value", "value", self, type(self), self.value, self.value, "triggered"))


class Echo:
    """Tells a user's changes to widgets from those that only show the state."""

    def __init__(self) -> None:
        self._showing = False

    @contextmanager
    def showing(self) -> Iterator[None]:
        was, self._showing = self._showing, True
        try:
            yield
        finally:
            self._showing = was

    def watch(self, widget: _Widget, action: Callable[..., object]) -> _Widget:
        def changed(event: Event) -> None:
            if not self._showing:
                action(event.new)

        widget.param.watch(changed, "value")
        return widget


class Slider:
    """A slider with its value in words, a sentence of help, and perhaps a switch.

    The widget's own value label follows only its position, so it would lag behind the server's.
    """

    def __init__(
        self, label: str, sentence: str, extent: tuple[float, float, float], switch: pmui.Switch | None = None
    ) -> None:
        start, end, step = extent
        self.widget = pmui.FloatSlider(
            label=label, start=start, end=end, step=step, value=start, show_value=False, tooltips=False,
            sizing_mode="stretch_width", margin=(0, 4), sx={".MuiFormLabel-root": {"color": "text.primary"}},
        )  # fmt: skip
        # Panel would wait 50 ms for more moves. The worker does better: it drops all but the newest.
        self.widget._debounce = 0  # type: ignore[misc]
        self._help = text.help_mark(sentence)
        self._reading = Text(width=206, sizing_mode=None, styles=_CORNER)
        if switch is not None:
            switch.styles = _CORNER | {"right": "20px"}
        parts = [part for part in (self.widget, self._reading, switch) if part is not None]
        self.view = pn.Column(
            *parts, sizing_mode="stretch_width", margin=(5, 0, 0, 0), styles={"position": "relative"}
        )

    def read(self, words: str, setting: str = "") -> None:
        """The browser's preview writes over the reading of a `setting` that it knows."""
        reading = Markup('<div class="reading"><b data-reading="{0}" data-words="{1}">{1}</b>{2}</div>')
        self._reading.write(reading.format(setting, words, self._help))

    def count(self, value: int, total: int) -> None:
        """Show "3 of 50", or hide when there is nothing to choose."""
        self.view.visible = total > 1
        self.widget.param.update(end=max(total, 2), value=value)
        self.read(f"{value} of {total}")
