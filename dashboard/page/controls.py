"""The settings' widgets. Their ranges, choices and help come from `gpcdl.Settings`."""

import math
from typing import Any

import panel as pn
import panel_material_ui as pmui

import gpcdl
from gpcdl.plots.units import lag_scale, number

from ..live import text
from ..state.session import State
from ..state.url import setting_text
from .mailbox import when_ready
from .widgets import WIDE, Echo, Slider

_NUS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.5, 5.0, 10.0, math.inf)
_MAIN = ("lengthscale", "variance", "nu", "likelihood", "sparsity", "n_draws")
_LABELS = {
    "n_templates": "Number of templates",
    "n_draws": "Trials in each count",
    "max_iter": "Most iterations",
    "tol": "Tolerance",
    "init": "Starting templates",
    "min_gap": "Minimum gap",
    "kernel": "Prior covariance",
}


def declared(name: str) -> Any:
    return gpcdl.Settings.param[name]


class SettingSlider:
    """A slider for one setting, with its auto switch if it has one. Under auto it shows the fit's choice."""

    def __init__(self, state: State, echo: Echo, name: str, label: str) -> None:
        self._state, self._name = state, name
        low, high = declared(name).softbounds
        ranges: dict[str, tuple[float, float, float]] = {"nu": (0, len(_NUS) - 1, 1), "sparsity": (1, 40, 1)}
        start, end, step = ranges.get(name) or (math.log10(low), math.log10(high), 0.1)
        self._auto = None
        if "auto" in declared(name).choices:
            self._auto = echo.watch(
                pmui.Switch(label="auto", size="small", margin=0, width=72), self._set_auto
            )
        self._slider = Slider(label, declared(name).doc, (start, end, step), self._auto)
        echo.watch(self._slider.widget, lambda place: state.change(**{name: self._value_at(place)}))
        self.view = self._slider.view

    def _value_at(self, place: float) -> float:
        if self._name == "nu":
            return _NUS[round(place)]
        return round(place) if self._name == "sparsity" else float(f"{10**place:.2g}")

    def _place_of(self, value: float) -> float:
        if self._name == "nu":
            return min(range(len(_NUS)), key=lambda at: abs(1 / _NUS[at] - 1 / value))
        return value if self._name == "sparsity" else round(math.log10(value), 1)

    def _set_auto(self, is_auto: bool) -> None:
        self._state.change(**{self._name: "auto" if is_auto else self._value_at(self._slider.widget.value)})

    def refresh(self) -> None:
        state, widget = self._state, self._slider.widget
        given = value = getattr(state.settings, self._name)
        if self._auto is not None:
            self._auto.value = given == "auto"
        widget.disabled = self._name in ("lengthscale", "nu") and state.settings.kernel != "matern"
        if given == "auto":
            if not state.is_settled:
                return
            value = getattr(state.fit, self._name)
        values = [one for one in (value if hasattr(value, "__len__") else [value]) if not math.isnan(one)]
        label = text.numbers(values[:2], 2 if given == "auto" else 3) + "…" * (len(values) > 2) or "–"
        if self._name == "lengthscale" and len(values) == 1 and state.recording is not None:
            lag = lag_scale(state.recording, values[0])
            label = f"{number(values[0] * lag.factor, 2 if given == 'auto' else 3)} {lag.unit}"
        if self._name == "sparsity":
            label = f"{values[0]:,}"
            if given == "auto" or values[0] > widget.end:
                widget.end = max(40, 2 * values[0])
        self._slider.read(label)
        if values and self._value_at(widget.value) != values[0]:
            widget.value = min(max(self._place_of(values[0]), widget.start), widget.end)


class Field:
    """A list of a setting's words, or a box to type its value in."""

    def __init__(self, state: State, echo: Echo, name: str) -> None:
        self._state, self._name = state, name
        setting, label = declared(name), _LABELS.get(name, name.replace("_", " ").capitalize())
        self._is_list = setting.convert is None or name == "shared_codes"
        common = WIDE | {"label": label, "size": "small", "description": setting.doc}
        if self._is_list:
            words = (*setting.choices, *(("yes", "no") if name == "shared_codes" else ()))
            self.view: Any = pmui.Select(options={word.capitalize(): word for word in words}, **common)
        else:
            self.view = pmui.TextInput(placeholder="none", **common)
        self._shown = ""
        echo.watch(self.view, self._typed)

    def _typed(self, typed: str) -> None:
        try:
            value = gpcdl.Settings.parse(self._name, typed) if typed.strip() else declared(self._name).default
        except gpcdl.InputError as error:
            self._state.problem, self.view.error_state = str(error), True
        else:
            self._shown, self.view.error_state = "", False
            self._state.param.update(problem="")
            self._state.change(**{self._name: value})

    def refresh(self) -> None:
        value = getattr(self._state.settings, self._name)
        # Only a real change is shown, or each iteration would wipe what is being typed.
        if (shown := "" if value is None else setting_text(value)) != self._shown:
            self._shown = shown
            self.view.param.update(value=shown, error_state=False)


class Controls:
    """The five controls, and the rest under "More", which is built when it is first opened."""

    def __init__(self, state: State) -> None:
        self._state, self._echo = state, Echo()
        echo = self._echo
        self._draws = Field(state, echo, "n_draws")
        self._parts: list[SettingSlider | Field] = [
            SettingSlider(state, echo, "lengthscale", "Lengthscale"),
            SettingSlider(state, echo, "variance", "Variance"),
            SettingSlider(state, echo, "nu", "Kernel ν"),
            Field(state, echo, "likelihood"),
            self._draws,
            SettingSlider(state, echo, "sparsity", "Sparsity"),
        ]
        about = "Fit only the first trials. With more of them the noise level falls, and the gain opens."
        self._trials = Slider("Trials used", about, (1, 2, 1))
        echo.watch(self._trials.widget, lambda count: state.use_trials(round(count)))
        self._channel = Slider("Channel", "The channel that is drawn as a curve.", (1, 2, 1))
        echo.watch(self._channel.widget, lambda at: state.param.update(channel=round(at) - 1))
        self._more = pn.Column(pn.Spacer(), sizing_mode="stretch_width", margin=0, visible=False)
        self._toggle = pmui.Button(
            label="More",
            icon="expand_more",
            variant="text",
            size="small",
            margin=0,
            on_click=lambda _: when_ready(self._toggle_more),
        )
        views = [part.view for part in self._parts]
        self.view = [*views, self._trials.view, self._channel.view, self._toggle, self._more]

    def _toggle_more(self) -> None:
        if len(self._more) == 1:
            names = [name for name in gpcdl.Settings().as_dict() if name not in _MAIN]
            fields = [Field(self._state, self._echo, name) for name in names]
            self._parts += fields
            self.refresh()
            self._more.objects = [field.view for field in fields]
        self._more.visible = not self._more.visible
        self._toggle.icon = "expand_less" if self._more.visible else "expand_more"

    def refresh(self) -> None:
        state = self._state
        with self._echo.showing():
            for part in self._parts:
                part.refresh()
            self._draws.view.visible = state.settings.likelihood == "binomial"
            if state.dataset is not None:
                self._trials.count(state.recording.n_trials, state.dataset.recording.n_trials)
                self._channel.count(state.channel + 1, state.recording.n_channels)
