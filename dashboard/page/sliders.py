"""The sliders of the prior and of the sparsity. Under auto, each shows what the fit chose."""

import panel_material_ui as pmui

import gpcdl
from gpcdl.plots.columns import settings_of
from gpcdl.plots.units import count

from ..live.preview import Preview
from ..live.stops import Stops
from ..state.session import State
from .widgets import Echo, Slider

_LEAST_END = 40
_HELP = {
    "lengthscale": "Over how long a template stays alike: longer is smoother. Auto maximises the marginal "
    "likelihood.",
    "sparsity": "Counts events: the most in any one trial, all templates together. Auto keeps those that "
    "beat the noise.",
}


class _SettingSlider:
    def __init__(
        self, state: State, echo: Echo, name: str, label: str, extent: tuple[float, float, float]
    ) -> None:
        self._state = state
        self._name = name
        declared = gpcdl.Settings.param[name]
        self._auto = None
        if "auto" in declared.choices:
            self._auto = echo.watch(
                pmui.Switch(label="auto", size="small", margin=0, width=72), self._set_auto
            )
        self._slider = Slider(label, _HELP.get(name, str(declared.doc)), extent, self._auto)
        echo.watch(self._slider.widget, self._set_place)
        self.view = self._slider.view

    def _value_at(self, place: float) -> float:
        raise NotImplementedError

    def _show(self, given: float | tuple[float, ...] | None, recording: gpcdl.Recording) -> None:
        """`given` is None under auto."""
        raise NotImplementedError

    def _set_place(self, place: float) -> None:
        self._state.change(**{self._name: self._value_at(place)})

    def _set_auto(self, is_auto: bool) -> None:
        self._state.change(**{self._name: "auto" if is_auto else self._value_at(self._slider.widget.value)})

    def _auto_fit(self) -> gpcdl.Fit | None:
        """The fit in view, if it chose this setting itself."""
        fit = self._state.fit
        return fit if fit is not None and getattr(settings_of(fit), self._name) == "auto" else None

    def refresh(self) -> None:
        given = getattr(self._state.settings, self._name)
        if self._auto is not None:
            self._auto.value = given == "auto"
        if self._state.recording is not None:
            self._show(None if given == "auto" else given, self._state.recording)


class PriorSlider(_SettingSlider):
    """It also moves the browser's preview, with no word to the server."""

    def __init__(self, state: State, echo: Echo, stops: Stops) -> None:
        super().__init__(state, echo, stops.name, stops.label, (stops.start, stops.end, stops.step))
        self._stops = stops
        self._slider.widget.jscallback(value=Preview.moved(stops))

    def _value_at(self, place: float) -> float:
        return self._stops.value_at(place)

    def _show(self, given: float | tuple[float, ...] | None, recording: gpcdl.Recording) -> None:
        stops, widget = self._stops, self._slider.widget
        widget.disabled = not stops.applies_to(self._state.settings)
        if given is not None:
            values = list(given) if isinstance(given, tuple) else [given]
        elif (fit := self._auto_fit()) is not None:
            values = stops.fitted(fit)
        else:
            return
        self._slider.read(stops.reading(values, recording, 2 if given is None else 3), stops.name)
        if values and stops.value_at(widget.value) != stops.values[index := stops.nearest(values[0])]:
            widget.value = stops.place_at(index)


class SparsitySlider(_SettingSlider):
    def __init__(self, state: State, echo: Echo) -> None:
        super().__init__(state, echo, "sparsity", "Sparsity", (1, _LEAST_END, 1))

    def _value_at(self, place: float) -> float:
        return round(place)

    def _show(self, given: float | tuple[float, ...] | None, recording: gpcdl.Recording) -> None:
        widget = self._slider.widget
        if isinstance(given, int):
            most = given
        elif (fit := self._auto_fit()) is not None and self._state.is_settled:
            most = fit.sparsity
        else:
            if self._state.fit is None:
                self._slider.read("")
            return
        if given is None or most > widget.end:
            widget.end = max(_LEAST_END, 2 * most)
        widget.value = max(most, widget.start)
        self._slider.read("≤ " * (given is not None) + count(most, "event"))
