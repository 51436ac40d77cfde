"""A menu or a box for one setting. Its choices and help come from `gpcdl.Settings`."""

from contextlib import suppress

import panel_material_ui as pmui

import gpcdl
from gpcdl.plots.columns import settings_of
from gpcdl.plots.sizes import labels_of

from ..state.session import State
from ..state.typed import DURATIONS, read_setting, shown_setting
from ..state.url import setting_text
from ..state.wording import choice_label, in_page_words, label_of
from .widgets import Echo, Menu, menu_label

# Settings that the tabs change, and that no one would type.
ELSEWHERE: tuple[str, ...] = ("rejected", "added", "leave_out")

_OTHER = "other"
# A menu and a box are to be equally high, and to fit side by side.
_MENU_STYLE = {".MuiSelect-select": {"paddingLeft": "10px", "paddingRight": "26px !important"}}
_BOX_STYLE = {".MuiInputBase-input": {"padding": "6px 10px"}}
_EXAMPLES = {
    "baseline": "A level, or a quiet period: 0 to 0.5 s",
    "kernel": "The covariance at each lag: 1, 0.5, 0, …",
    "onsets": "Times, such as 0.5 s, 625 ms",
}


def _help_for(name: str) -> str:
    """The library counts in bins, but a field takes times too."""
    words = in_page_words(str(gpcdl.Settings.param[name].doc)).replace(", in bins", "")
    return words + " Give a time such as 30 ms, a number of bins such as 40 bins, or auto." * (
        name in DURATIONS
    )


def _choices(name: str, recording: gpcdl.Recording | None) -> dict[str, object]:
    """A setting's values by their labels, as far as they can be listed."""
    declared = gpcdl.Settings.param[name]
    choices: dict[str, object] = {choice_label(word or "none"): word for word in declared.choices}
    with suppress(gpcdl.InputError):
        if gpcdl.Settings.parse(name, "yes") is True:
            choices |= {"Yes": True, "No": False}
    if name == "n_templates":
        choices |= {str(count): count for count in range(1, declared.softbounds[1] + 1)}
    if name == "group_by" and recording is not None:
        choices |= {f"{menu_label(label)} ": label for label in labels_of(recording)}
    return choices


class Field:
    """A menu if the setting has choices, and a box for whatever else it takes. `error` is what was wrong."""

    def __init__(self, state: State, echo: Echo, name: str) -> None:
        self.name = name
        self.error = ""
        self._state = state
        self._choices = _choices(name, state.recording)
        self._shown: object = None
        declared = gpcdl.Settings.param[name]
        has_menu = len(self._choices) > 1 or name == "group_by"
        is_listed = declared.convert is None or "Yes" in self._choices or name == "group_by"
        self._label = label_of(name)
        common = {"size": "small", "description": _help_for(name), "margin": (7, 0)}
        self._menu = self._box = None
        if has_menu:
            self._menu = Menu(label=self._label, sx=_MENU_STYLE, sizing_mode="stretch_width", **common)
            echo.watch(self._menu, self._chosen)
        if not is_listed:
            label = f"Other {self._label.lower()}" if has_menu else self._label
            self._box = pmui.TextInput(
                label=label,
                placeholder=_EXAMPLES.get(name, ""),
                sx=_BOX_STYLE,
                sizing_mode="stretch_width",
                **common,
            )
            echo.watch(self._box, self._typed)
        self.widgets = [widget for widget in (self._menu, self._box) if widget is not None]

    def _chosen(self, label: str) -> None:
        if self._menu is not None:
            self._menu.value_label = ""
        if self._box is not None:
            self._box.visible = label == _OTHER
        if label in self._choices:
            self._set(self._choices[label])

    def _typed(self, typed: str) -> None:
        state = self._state
        if state.recording is None:
            return
        length = state.fit.templates.shape[-1] if state.fit else state.recording.n_bins
        try:
            self._set(read_setting(self.name, typed, state.recording, length))
        except gpcdl.InputError as error:
            self.error = str(error)
            state.redraw()

    def _set(self, value: object) -> None:
        self.error = ""
        self._shown = None
        self._state.change(**{self.name: value})
        self._state.redraw()

    @property
    def problem(self) -> str:
        """What was typed wrongly here, or why the fit refused it."""
        state = self._state
        return self.error or (in_page_words(state.problem) if state.blamed == self.name else "")

    def refresh(self) -> None:
        state = self._state
        if state.recording is not None:
            value = getattr(state.settings, self.name)
            chosen = self._chosen_by_auto() if value == "auto" else None
            # Only a real change is shown, or each iteration would wipe what is being typed.
            if (shown := (state.dataset, setting_text(value), chosen)) != self._shown:
                self._shown = shown
                self.error = ""
                self._show(value, chosen, state.recording)
        for widget in self.widgets:
            widget.error_state = bool(self.problem)

    def show_problem(self) -> None:
        """Put it under the field, where there is room."""
        last = [widget for widget in self.widgets if widget.visible][-1]
        for widget in self.widgets:
            widget.helper_text = self.problem * (widget is last)

    def _chosen_by_auto(self) -> int | str | None:
        fit = self._state.fit
        if fit is None or getattr(settings_of(fit), self.name) != "auto":
            return None
        outcomes: dict[str, int | str] = {
            "template_length": fit.templates.shape[-1],
            "n_templates": len(fit.templates),
            "likelihood": fit.likelihood,
            "noise": fit.noise,
            "shared_codes": setting_text(fit.shared_codes),
        }
        return outcomes.get(self.name)

    def _show(self, value: object, chosen: int | str | None, recording: gpcdl.Recording) -> None:
        self._choices = _choices(self.name, recording)
        listed = [
            label for label, choice in self._choices.items() if setting_text(choice) == setting_text(value)
        ]
        if self._menu is not None:
            options = {label: label for label in self._choices}
            if self._box is not None or not listed:
                options["Other…"] = _OTHER
            # The option's own label must hold still while it is being picked.
            outcome = f"Auto: {choice_label(str(chosen))}" if chosen else ""
            self._menu.param.update(
                options=options, value=listed[0] if listed else _OTHER, value_label=outcome
            )
        if self._box is not None:
            is_in_menu = self._menu is not None and bool(listed)
            words = "" if is_in_menu else shown_setting(self.name, chosen or value, recording)
            self._box.param.update(value=words, visible=not is_in_menu)
            if self.name == "template_length":
                self._box.label = "Length (auto)" if chosen else self._label
