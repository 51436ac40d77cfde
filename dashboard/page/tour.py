"""A guided tour of the trade-off, on the simulated whisker raster."""

from typing import Any, NamedTuple

from markupsafe import Markup

from ..live import text
from ..state.session import State
from .components import Text


class Step(NamedTuple):
    title: str
    words: str
    settings: dict[str, Any]
    trials: int


_RIGHT = {"lengthscale": 16, "variance": 0.01}
STEPS = (
    Step(
        "Overfitted",
        "With a tiny lengthscale the gain is near 1 everywhere, so the template keeps all its noise.",
        {"lengthscale": 0.1, "variance": 1},
        10,
    ),
    Step(
        "Right",
        "Now the PSD meets the noise level where the signal does. "
        "The template follows the truth, and the held-out score is higher.",
        _RIGHT,
        10,
    ),
    Step(
        "Over-smoothed",
        "A long lengthscale closes the gain on the signal too. The two peaks merge, and the score falls.",
        {"lengthscale": 400, "variance": 0.01},
        10,
    ),
    Step(
        "Fewer trials",
        "Back at the right prior, with 3 trials. "
        "The noise level is higher, so the gain closes sooner and the band is wide.",
        _RIGHT,
        3,
    ),
    Step(
        "More trials",
        "With all 50 trials and the same prior, the noise level drops and the gain opens: "
        "the data take over.",
        _RIGHT,
        50,
    ),
)


class Tour:
    def __init__(self, state: State) -> None:
        self._state, self._at = state, 0
        self.view = Text(on_action=self._act, visible=False, margin=(4, 8))

    def go_to(self, at: int) -> None:
        self._at, step = at, STEPS[at]
        self._state.set_paused(False)
        self._state.choose("whisker", step.settings, step.trials)
        buttons = [text.action("Back", "back", "Back")] * (at > 0)
        buttons += [text.action("Next", "next", "Next step")] * (at + 1 < len(STEPS))
        banner = Markup('<div class="banner"><p><b>{} of {}. {}.</b> {}</p>{}{}</div>')
        close = text.action("End", "end", "End the tour")
        self.view.write(banner.format(at + 1, len(STEPS), step.title, step.words, text.join(buttons), close))
        self.view.visible = True

    def _act(self, action: str) -> None:
        if action == "end":
            self.view.visible = False
        else:
            self.go_to(min(max(self._at + (1 if action == "next" else -1), 0), len(STEPS) - 1))
