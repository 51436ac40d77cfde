"""Every fit setting, declared once. Widgets, flags, URL state and validation derive from these."""

import difflib
import textwrap
from collections.abc import Mapping
from typing import Any, Literal, Unpack, cast

import param

from . import setting_types as kinds
from .errors import InputError
from .setting_types import Setting
from .setting_values import SettingValues

Auto = Literal["auto"]
Each = float | tuple[float, ...]
Onsets = tuple[int, ...] | tuple[tuple[int, ...], ...]
Rows = tuple[tuple[int, ...], ...]

AUTO = ("auto",)
MAX_TEMPLATES = 32
MAX_TEMPLATE_LENGTH = 4000


class Settings(param.Parameterized):
    """What to fit. Lengths and times are in bins. A bad value raises `InputError`.

    >>> Settings(template_length=125, lengthscale=25).as_dict(changed_only=True)
    {'template_length': 125, 'lengthscale': 25.0}
    """

    n_templates: Setting[Auto | int] = Setting(
        1,
        choices=AUTO,
        convert=kinds.whole(1, MAX_TEMPLATES),
        softbounds=(1, 6),
        expects=f"'auto' or a whole number from 1 to {MAX_TEMPLATES}",
        doc="How many different shapes to look for. Auto takes as many as earn their place, up to six.",
    )
    template_length: Setting[Auto | int] = Setting(
        50,
        choices=AUTO,
        convert=kinds.whole(2, MAX_TEMPLATE_LENGTH),
        softbounds=(5, 500),
        expects=f"'auto' or a whole number of bins from 2 to {MAX_TEMPLATE_LENGTH} (use wider bins for "
        "longer shapes)",
        doc="The length of each template, in bins. Auto finds it, and also weighs repeating events against "
        "one response that is locked to the trial.",
    )
    # `offer_likelihoods` completes this one.
    likelihood: Setting[str] = Setting("auto", choices=AUTO, expects="'auto'", doc="")
    n_draws: Setting[int | None] = Setting(
        None,
        choices=(None,),
        convert=kinds.whole(1, 10**7),
        expects="a whole number from 1 to 10000000",
        doc="For the binomial likelihood: how many trials were summed into each value.",
    )
    kernel: Setting[str | tuple[float, ...]] = Setting(
        "matern",
        choices=("matern", "white"),
        convert=kinds.finite_array(1),
        expects="'matern', 'white', or the covariance at each lag",
        doc="The prior's covariance: Matérn, white (Tikhonov), or your own value at each lag.",
    )
    nu: Setting[float] = Setting(
        1.5,
        convert=kinds.positive_or_infinite,
        softbounds=(0.5, 10),
        expects="a positive number or infinity",
        doc="The Matérn kernel's smoothness ν: 0.5 is jagged, infinity is the squared exponential.",
    )
    lengthscale: Setting[Auto | Each] = Setting(
        "auto",
        choices=AUTO,
        convert=kinds.positive_each,
        softbounds=(0.01, 1000),
        expects="'auto', a positive number, or one for each template",
        doc="Over how many bins a template stays alike: longer is smoother. Auto maximises the marginal "
        "likelihood.",
    )
    variance: Setting[Auto | Each] = Setting(
        "auto",
        choices=AUTO,
        convert=kinds.positive_each,
        softbounds=(1e-4, 10),
        expects="'auto', a positive number, or one for each template",
        doc="The prior variance of each sample of a unit-norm template: smaller smooths more. Auto "
        "maximises the marginal likelihood.",
    )
    envelope: Setting[str] = Setting(
        "auto",
        choices=("auto", "off"),
        expects="'auto' or 'off'",
        doc="Auto lets the prior fade where the template ends, so that a long window costs nothing. It is "
        "off under hard timing, and with init.",
    )
    sparsity: Setting[Auto | int] = Setting(
        "auto",
        choices=AUTO,
        convert=kinds.whole(0),
        softbounds=(1, 100),
        expects="'auto' or a whole number of events",
        doc="The most events in a trial, all templates together. Auto keeps those that beat the noise.",
    )
    shared_codes: Setting[Auto | bool] = Setting(
        "auto",
        choices=AUTO,
        convert=kinds.flag,
        expects="'auto', True or False",
        doc="Whether every trial has the same events. Auto is yes for spike rasters of several trials.",
    )
    group_by: Setting[str | None] = Setting(
        None,
        choices=(None,),
        convert=kinds.column_name,
        expects="the name of a column of recording.trials",
        doc="Trials with the same label in this column share their events. All share the templates.",
    )
    onsets: Setting[Onsets | None] = Setting(
        None,
        choices=(None,),
        convert=kinds.onset_lists,
        expects="a list of whole bin numbers from 0, or one such list for each trial",
        doc="Known event times, in bins: one list for all trials, or one for each.",
    )
    sign: Setting[str] = Setting(
        "positive",
        choices=("positive", "any"),
        expects="'positive' or 'any'",
        doc="The amplitudes' sign. Downward events need no change: their template points down.",
    )
    min_gap: Setting[Auto | int] = Setting(
        "auto",
        choices=AUTO,
        convert=kinds.whole(0, 2**31),
        softbounds=(1, 500),
        expects="'auto' or a whole number of bins",
        doc="The fewest bins between two events of one template. Auto learns a trace's bursts and pauses, "
        "and for spikes follows the template's width.",
    )
    baseline: Setting[str | float | tuple[int, int]] = Setting(
        "auto",
        choices=("auto", "constant", "drift"),
        convert=kinds.level_or_period,
        expects="'auto', 'constant', 'drift', a number, or a (start, stop) period in bins",
        doc="The level between events: constant, slowly changing (drift), measured over a (start, stop) "
        "period, or a number on the link's scale (data units, log odds or log count). Auto lets a trace's "
        "level drift if the data ask for it.",
    )
    noise: Setting[str] = Setting(
        "auto",
        choices=("auto", "white", "coloured"),
        expects="'auto', 'white' or 'coloured'",
        doc="The noise in Gaussian data. Auto is coloured when the residual is not white.",
    )
    dispersion: Setting[Auto | Each] = Setting(
        "auto",
        choices=AUTO,
        convert=kinds.positive_each,
        expects="'auto', a positive number, or one for each channel",
        doc="A trace's noise variance, or for overdispersed counts the α in variance = mean + α mean². Auto "
        "estimates these. For other spikes it is a factor on the variance, which auto measures for one "
        "response locked to the trial, and otherwise leaves at 1.",
    )
    variation: Setting[str] = Setting(
        "auto",
        choices=("auto", "off"),
        expects="'auto' or 'off'",
        doc="Auto lets each event in a trace differ from its template in timing and width, as far as the "
        "data "
        "show that they do.",
    )
    sizes: Setting[str] = Setting(
        "auto",
        choices=("auto", "any", "alike"),
        expects="'auto', 'any' or 'alike'",
        doc="Alike keeps only a trace's large events of one size, such as a unit's spikes, and counts the "
        "smaller ones as noise. Auto does so for shapes that swing both ways, if their sizes stand apart.",
    )
    artefacts: Setting[str] = Setting(
        "auto",
        choices=("auto", "keep"),
        expects="'auto' or 'keep'",
        doc="Auto leaves a trace's test pulses, stimulus artefacts and clipped samples out of the fit.",
    )
    leave_out: Setting[Rows | None] = Setting(
        None,
        choices=(None,),
        convert=kinds.stretches,
        expects="a list of (trial, start, stop), in bins, each with its start before its stop",
        doc="Stretches that the fit treats as not observed.",
    )
    rejected: Setting[Rows | None] = Setting(
        None,
        choices=(None,),
        convert=kinds.whole_rows(2),
        expects="a list of (trial, onset), in bins",
        doc="Events to strike from the result: for each, the one that begins nearest.",
    )
    added: Setting[Rows | None] = Setting(
        None,
        choices=(None,),
        convert=kinds.whole_rows(3),
        expects="a list of (trial, onset, template), in bins",
        doc="Events to add to the result. Their amplitudes are fitted.",
    )
    timing: Setting[str] = Setting(
        "soft",
        choices=("soft", "hard"),
        expects="'soft' or 'hard'",
        doc="Soft averages each event over its likely times and templates. Hard takes the best one, as "
        "the paper does.",
    )
    init: Setting[tuple[object, ...] | None] = Setting(
        None,
        choices=(None,),
        convert=kinds.finite_array(1, 2, 3),
        expects="finite numbers shaped (templates, lags) or (templates, channels, lags)",
        doc="Starting templates. With none, they are found in the data.",
    )
    max_iter: Setting[int] = Setting(
        50,
        convert=kinds.whole(1),
        softbounds=(1, 200),
        expects="a whole number of at least 1",
        doc="The most iterations.",
    )
    tol: Setting[float] = Setting(
        1e-3,
        convert=kinds.non_negative,
        expects="zero or a positive number",
        doc="Stop when every unit-norm template is this close to where it lately was. Zero runs them all.",
    )
    seed: Setting[int] = Setting(
        0,
        convert=kinds.whole(0),
        expects="a whole number of at least 0",
        doc="Seeds the search for a start. The same seed gives the same fit.",
    )

    def __init__(self, **values: Unpack[SettingValues]) -> None:
        for name in values:
            _declared(name)
        super().__init__(**values)  # type: ignore[no-untyped-call]

    def as_dict(self, *, changed_only: bool = False) -> dict[str, Any]:
        """The settings as words, numbers and tuples: all of them, or those that are not the default."""
        values = {name: getattr(self, name) for name in _DECLARED}
        return {
            name: value
            for name, value in values.items()
            if not changed_only or value != _DECLARED[name].default
        }

    def replace(self, **changes: object) -> "Settings":
        """A copy with some settings changed."""
        return settings_from(self.as_dict(changed_only=True) | changes)

    @staticmethod
    def parse(name: str, text: str) -> Any:
        """Read one setting from text, as flags and URLs give it.

        >>> Settings.parse("baseline", "0,500")
        (0, 500)
        """
        return _declared(name).parse(text)

    def __repr__(self) -> str:
        changed = self.as_dict(changed_only=True)
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in changed.items())})"

    __str__ = __repr__


_DECLARED = {name: item for name, item in vars(Settings).items() if isinstance(item, Setting)}


def _declared(name: str) -> Setting[object]:
    if name not in _DECLARED:
        close = difflib.get_close_matches(name, _DECLARED, n=1)
        advice = f"Did you mean {close[0]!r}?" if close else f"The settings are {', '.join(_DECLARED)}."
        raise InputError(f"There is no setting called {name!r}. {advice}")
    return _DECLARED[name]


def offer_likelihoods(suits: Mapping[str, str]) -> None:
    """The likelihoods, a layer above, list themselves here, each with the data that it suits."""
    setting = _DECLARED["likelihood"]
    setting.choices = (*AUTO, *suits)
    setting.expects = f"one of {', '.join(map(repr, setting.choices))}"
    uses = ", ".join(f"{name} for {data}" for name, data in suits.items())
    setting.doc = f"How the data scatter about their mean: {uses}."


def settings_from(values: Mapping[str, object]) -> Settings:
    """From values by name, which are checked as they are set."""
    return Settings(**cast(SettingValues, values))


def settings_help(indent: str) -> str:
    """Every setting with its default and meaning, for a docstring."""
    paragraphs = [
        textwrap.fill(
            f"{name}={item.default!r}: {item.doc} It takes {item.expects}.",
            100,
            initial_indent=indent,
            subsequent_indent=indent + "    ",
        )
        for name, item in _DECLARED.items()
    ]
    return "\n".join(paragraphs)


def merged(settings: Settings | None, changes: SettingValues) -> Settings:
    """A private copy of `settings` with keyword `changes` applied."""
    if settings is None:
        return Settings(**changes)
    if not isinstance(settings, Settings):
        raise InputError(
            f"settings must be a gpcdl.Settings, not {type(settings).__name__}. "
            "Give single settings by name, such as template_length=125."
        )
    return settings.replace(**changes)
