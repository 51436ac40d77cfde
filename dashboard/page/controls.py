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


class Controls:
    """The five controls and the length, and the rest under "More", which is built when it is first opened."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._echo = echo = Echo()
        prior = [PriorSlider(state, echo, stops) for stops in PRIOR_STOPS]
        sparsity = SparsitySlider(state, echo)
        self._sliders = [*prior, sparsity]
        self._pair = [Field(state, echo, "likelihood"), Field(state, echo, "template_length")]
        widgets = [widget for field in self._pair for widget in field.widgets]
        for widget, share in zip(widgets, (1.12, 1), strict=True):
            widget.styles = {"min-width": "0", "flex": f"{share} 1 0"}
        self._notice = Text()
        self._draws: list[Field] = []
        self._draws_place = _empty_column()
        self._others: list[Field] = []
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
            pn.Row(*widgets, sizing_mode="stretch_width", margin=0, styles={"gap": "8px"}),
            self._notice,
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
        return any(field.name == self._state.blamed for field in (*self._pair, *self._wide_fields()))

    def _wide_fields(self) -> list[Field]:
        return self._draws * self._draws_place.visible + self._others * self._more.visible

    def _use_trials(self, place: float) -> None:
        self._state.use_trials(round(place))

    def _use_channel(self, place: float) -> None:
        self._state.channel = round(place) - 1

    def _toggle_more(self) -> None:
        self._more.visible = not self._more.visible
        self._toggle.icon = "expand_less" if self._more.visible else "expand_more"
        if not self._others:
            names = [name for name in gpcdl.Settings().as_dict() if name not in (*_MAIN, *ELSEWHERE)]
            self._others = [Field(self._state, self._echo, name) for name in names]
            self.refresh()
            # In one React tree they are laid out once. Panel's column would lay the page out for each.
            widgets = [widget for field in self._others for widget in field.widgets]
            self._more.objects = [pmui.Column(*widgets, sizing_mode="stretch_width", margin=0)]
        self._state.redraw()

    def refresh(self) -> None:
        state = self._state
        self._draws_place.visible = takes_draws(state.settings.likelihood)
        if not self._draws and self._draws_place.visible:
            self._draws = [Field(state, self._echo, "n_draws")]
            self._draws_place.objects = list(self._draws[0].widgets)
        with self._echo.showing():
            for slider in self._sliders:
                slider.refresh()
            for field in (*self._pair, *self._wide_fields()):
                field.refresh()
            for field in self._wide_fields():
                field.show_problem()
            self._notice.write(text.alert(" ".join(field.problem for field in self._pair).strip(), "notice"))
            if state.dataset is not None and state.recording is not None:
                self._trials.count(state.recording.n_trials, state.dataset.recording.n_trials)
                self._channel.count(state.channel + 1, state.recording.n_channels)


def _empty_column() -> pn.Column:
    return pn.Column(pn.Spacer(), sizing_mode="stretch_width", margin=0, visible=False)
