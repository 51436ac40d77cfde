"""Settings as a person types and reads them, with times in the data's own unit."""

import unicodedata

import gpcdl
from gpcdl.plots.units import duration, lag_scale, time_scale

from .quantities import bins_in, parts_of
from .url import setting_text
from .wording import in_page_words

DURATIONS = ("template_length", "min_gap")
_MOMENTS = ("onsets", "baseline")


def read_setting(name: str, typed: str, recording: gpcdl.Recording, length: int) -> object:
    """The value that `typed` means. A bare duration is in the unit that templates of `length` are drawn in.

    >>> trace = gpcdl.Recording([0.0] * 900, 0.01, start=-1)
    >>> read_setting("min_gap", "30", trace, 50), read_setting("baseline", "-1 s to -500 ms", trace, 50)
    (3, (0, 50))
    >>> read_setting("kernel", "Matérn", trace, 50)
    'matern'
    """
    declared = gpcdl.Settings.param[name]
    word = "".join(sign for sign in unicodedata.normalize("NFD", typed) if not unicodedata.combining(sign))
    word = word.strip().lower()
    if not word:
        return "auto" if "auto" in declared.choices else declared.default
    if word in declared.choices or (word == "none" and None in declared.choices):
        return gpcdl.Settings.parse(name, word)
    if name in DURATIONS:
        bins = round(bins_in(typed, recording.bin_width, lag_scale(recording, length).unit))
        return _checked(name, bins, f" That is {bins:,}." * (recording.bin_width is not None))
    parts = parts_of(typed)
    if name in _MOMENTS and "[" not in typed and (name == "onsets" or len(parts) > 1):
        unit = time_scale(recording).unit
        moments = [round(bins_in(part, recording.bin_width, unit, recording.start)) for part in parts]
        if not all(0 <= moment <= recording.n_bins for moment in moments):
            extent = _moments((0, recording.n_bins), recording, " to ")
            raise gpcdl.InputError(f"Give times within the trial, which runs from {extent}.")
        return _checked(name, moments)
    try:
        return gpcdl.Settings.parse(name, typed.replace("−", "-"))
    except gpcdl.InputError as error:
        raise _plain(error) from None


def shown_setting(name: str, value: object, recording: gpcdl.Recording) -> str:
    """What `read_setting` reads back as `value`."""
    if value is None:
        return ""
    if name in DURATIONS and isinstance(value, int):
        shown = (duration(recording, value, digits) for digits in range(3, 12))
        return next(words for words in shown if round(bins_in(words, recording.bin_width, "bins")) == value)
    if name in _MOMENTS and isinstance(value, tuple) and value and isinstance(value[0], int):
        return _moments(value, recording, " to " if name == "baseline" else ", ")
    return setting_text(value)


def _moments(bins: tuple[int, ...], recording: gpcdl.Recording, between: str) -> str:
    time = time_scale(recording)
    return f"{between.join(f'{moment:.10g}' for moment in time.show(bins).round(9))} {time.unit}"


def _checked(name: str, value: object, ending: str = "") -> object:
    try:
        return getattr(gpcdl.Settings().replace(**{name: value}), name)
    except gpcdl.InputError as error:
        raise _plain(error, ending) from None


def _plain(error: gpcdl.InputError, ending: str = "") -> gpcdl.InputError:
    """What was typed is still in its field, so Python's spelling of it is left out."""
    rule, _, _ = str(error).partition(", not ")
    return gpcdl.InputError(in_page_words(rule.removesuffix(".")) + "." + ending)
