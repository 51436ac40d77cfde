"""What the controls are made of."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn
import panel_material_ui as pmui
from markupsafe import Markup

from ..live import text
from .components import Text

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (7, 0)}
_CORNER = {"position": "absolute", "right": "0", "top": "0"}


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

    def watch(self, widget: Any, action: Callable[[Any], object]) -> Any:
        widget.param.watch(lambda event: None if self._showing else action(event.new), "value")
        return widget


class Slider:
    """A slider with its value in words, a sentence of help, and perhaps a switch.

    The widget's own value label follows only its position, so it would lag behind the server's.
    """

    def __init__(
        self, label: str, sentence: str, extent: tuple[float, float, float], switch: Any = None
    ) -> None:
        start, end, step = extent
        self.widget: Any = pmui.FloatSlider(
            label=label, start=start, end=end, step=step, value=start, show_value=False, tooltips=False,
            sizing_mode="stretch_width", margin=(0, 4), sx={".MuiFormLabel-root": {"color": "text.primary"}},
        )  # fmt: skip
        self._help, self._reading = (
            text.help_mark(sentence),
            Text(width=206, sizing_mode=None, styles=_CORNER),
        )
        if switch is not None:
            switch.styles = _CORNER | {"right": "20px"}
        parts = [self.widget, self._reading, *[switch] * (switch is not None)]
        self.view = pn.Column(
            *parts, sizing_mode="stretch_width", margin=(5, 0, 0, 0), styles={"position": "relative"}
        )

    def read(self, words: str) -> None:
        self._reading.write(Markup('<div class="reading"><b>{}</b>{}</div>').format(words, self._help))

    def count(self, value: int, total: int) -> None:
        """Show "3 of 50", or hide when there is nothing to choose."""
        self.view.visible = total > 1
        self.widget.param.update(end=max(total, 2), value=value)
        self.read(f"{value} of {total}")
