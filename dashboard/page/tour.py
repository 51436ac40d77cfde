"""A guided tour of the trade-off. Its end brings back what was in view before it."""

from markupsafe import Markup

from ..live import text
from ..state.datasets import DEFAULT_DATASET
from ..state.lesson import STEPS
from ..state.session import Bookmark, State
from .components import Text


class Tour:
    def __init__(self, state: State) -> None:
        self._state = state
        self._at = 0
        self._before: Bookmark | None = None
        self.view = Text(on_action=self._act, visible=False, margin=(4, 8))

    def start(self) -> None:
        if not self.view.visible:
            self._before = self._state.bookmark
        self._go_to(0)

    def refresh(self) -> None:
        """Choosing other data ends the tour, whose words are not about them."""
        dataset = self._state.dataset
        if dataset is not None and dataset.name != DEFAULT_DATASET and not self._state.activity:
            self.view.visible = False
            self._before = None

    def _go_to(self, at: int) -> None:
        self._at = at
        step = STEPS[at]
        self._state.set_paused(False)
        self._state.choose(DEFAULT_DATASET, step.settings, step.trials)
        buttons = [text.action("Back", "back", "Back")] * (at > 0)
        buttons += [text.action("Next", "next", "Next step")] * (at + 1 < len(STEPS))
        banner = Markup('<div class="banner"><p><b>{} of {}. {}.</b> {}</p>{}{}</div>')
        close = text.action("End", "end", "End the tour")
        self.view.write(banner.format(at + 1, len(STEPS), step.title, step.words, text.join(buttons), close))
        self.view.visible = True

    def _act(self, action: str) -> None:
        if action != "end":
            self._go_to(min(max(self._at + (1 if action == "next" else -1), 0), len(STEPS) - 1))
            return
        self.view.visible = False
        if self._before is not None:
            self._state.return_to(self._before)
        self._before = None
