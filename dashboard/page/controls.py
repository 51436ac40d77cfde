"""The sidebar's controls."""

import panel as pn
import panel_material_ui as pmui

import gpcdl
from gpcdl.plots.units import takes_draws

from ..live import text
from ..live.stops import PRIOR_STOPS
from ..state.session import State
from .components import Text
from .fields import ELSEWHERE, Field
from .mailbox import when_ready
from .sliders import PriorSlider, SparsitySlider
from .widgets import Echo, Slider

_MAIN = ("lengthscale", "variance", "nu", "likelihood", "template_length", "n_draws", "sparsity")


class _Line:
    """Fields side by side, with any error of theirs beneath."""

    def __init__(self, *fields: Field) -> None:
        self.fields = fields
        self._notice = Text()
        views = [field.view for field in fields]
        row = pn.Row(*views, sizing_mode="stretch_width", margin=0, styles={"gap": "8px"})
        self.view = [row if len(fields) > 1 else views[0], self._notice]
        for view, share in zip(views, (1.12, 1), strict=False):
            view.styles = {"min-width": "0"} | ({"flex": f"{share} 1 0"} if len(fields) > 1 else {})

    def refresh(self) -> None:
        for field in self.fields:
            field.refresh()
        problem = " ".join(field.problem for field in self.fields).strip()
        self._notice.write(text.alert(problem, "notice"))


class Controls:
    """The five controls and the length, and the rest under "More", which is built when it is first opened."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._echo = echo = Echo()
        prior = [PriorSlider(state, echo, stops) for stops in PRIOR_STOPS]
        sparsity = SparsitySlider(state, echo)
        self._sliders = [*prior, sparsity]
        self._line = _Line(Field(state, echo, "likelihood"), Field(state, echo, "template_length"))
        self._draws: _Line | None = None
        self._draws_place = _empty_column()
        self._others: list[_Line] = []
        about = "Fit only the first trials. With more of them the noise level falls, and the gain opens."
        self._trials = Slider("Trials used", about, (1, 2, 1))
        echo.watch(self._trials.widget, self._use_trials)
        self._channel = Slider("Channel", "The channel that is drawn as a curve.", (1, 2, 1))
        echo.watch(self._channel.widget, self._use_channel)
        self._more = _empty_column()
        self._toggle = pmui.Button(label="More", icon="expand_more", variant="text", size="small", margin=0)
        self._toggle.on_click(lambda _: when_ready(self._toggle_more))
        self.view = [
            *(slider.view for slider in prior),
            *self._line.view,
            self._draws_place,
            sparsity.view,
            self._trials.view,
            self._channel.view,
            self._toggle,
            self._more,
        ]

    @property
    def shows_problem(self) -> bool:
        """Whether the state's problem stands by a field that is in view."""
        return any(field.name == self._state.blamed for line in self._lines() for field in line.fields)

    def _lines(self) -> list[_Line]:
        draws = [self._draws] if self._draws is not None and self._draws_place.visible else []
        return [self._line, *draws, *(self._others if self._more.visible else ())]

    def _use_trials(self, place: float) -> None:
        self._state.use_trials(round(place))

    def _use_channel(self, place: float) -> None:
        self._state.channel = round(place) - 1

    def _toggle_more(self) -> None:
        self._more.visible = not self._more.visible
        self._toggle.icon = "expand_less" if self._more.visible else "expand_more"
        if not self._others:
            names = [name for name in gpcdl.Settings().as_dict() if name not in (*_MAIN, *ELSEWHERE)]
            self._others = [_Line(Field(self._state, self._echo, name)) for name in names]
            self.refresh()
            self._more.objects = [view for line in self._others for view in line.view]
        self._state.redraw()

    def refresh(self) -> None:
        state = self._state
        self._draws_place.visible = takes_draws(state.settings.likelihood)
        if self._draws is None and self._draws_place.visible:
            self._draws = _Line(Field(state, self._echo, "n_draws"))
            self._draws_place.objects = self._draws.view
        with self._echo.showing():
            for slider in self._sliders:
                slider.refresh()
            for line in self._lines():
                line.refresh()
            if state.dataset is not None and state.recording is not None:
                self._trials.count(state.recording.n_trials, state.dataset.recording.n_trials)
                self._channel.count(state.channel + 1, state.recording.n_channels)


def _empty_column() -> pn.Column:
    return pn.Column(pn.Spacer(), sizing_mode="stretch_width", margin=0, visible=False)
