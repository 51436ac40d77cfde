"""The page's words for the settings, and the library's messages put in those words."""

import re

import gpcdl
from gpcdl.plots.units import duration

_LABELS = {
    "n_templates": "Number of templates",
    "n_draws": "Trials in each count",
    "max_iter": "Most iterations",
    "tol": "Tolerance",
    "init": "Starting templates",
    "min_gap": "Minimum gap",
    "kernel": "Prior covariance",
    "nu": "Kernel ν",
    "shared_codes": "Same events in each trial",
    "onsets": "Known onsets",
}
_CHOICES = {"matern": "Matérn", "negative-binomial": "Negative binomial", "True": "Yes", "False": "No"}
_READING_OPTIONS = ("bin_width", "time_unit", "trial_length", "layout", "align", "window", "crop")

_NAME = "|".join((*gpcdl.Settings().as_dict(), *_READING_OPTIONS))
# A name inside a file's name or a path is the user's own text.
_START, _END = r"(?<![\w./\\-])", r"(?![\w/\\-]|\.\w)"
_ASSIGNED = re.compile(rf"""{_START}({_NAME})=(?:(['"])([\w-]+)\2|(\([^)]*\)|[\w.]*\w))""")
_NAMED = re.compile(rf"{_START}({_NAME}){_END}")
_LENGTH = re.compile(r"((?:length|held)\b[^.]*?)\b(\d+) bins")
_DECLARED = gpcdl.Settings.param
_WORDS = {word for name in gpcdl.Settings().as_dict() for word in _DECLARED[name].choices if word}
_QUOTED = re.compile(rf"""(['"])({"|".join(sorted(_WORDS))})\1""")


def label_of(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def choice_label(word: str) -> str:
    return _CHOICES.get(word, word.capitalize())


def in_page_words(message: str) -> str:
    """
    >>> in_page_words("Raise template_length, or try baseline='drift'. See my_min_gap.csv.")
    'Raise Template length, or try Baseline: Drift. See my_min_gap.csv.'
    >>> in_page_words("nu must be a positive number or infinity, not 'x'.")
    "Kernel ν must be a positive number or infinity, not 'x'."
    """

    def named(found: re.Match[str]) -> str:
        name = found[1]
        is_python = "_" in name or name in ("nu", "tol", "init") or found.start() == 0
        return label_of(name) if is_python else name

    message = _ASSIGNED.sub(
        lambda found: f"{label_of(found[1])}: {choice_label(found[3] or found[4])}", message
    )
    message = _QUOTED.sub(lambda found: choice_label(found[2]), _NAMED.sub(named, message))
    return message.replace("True or False", "Yes or No")


def with_times(message: str, recording: gpcdl.Recording) -> str:
    """`message` in the page's words, with a template's length, or a gap, in the data's own unit of time.

    >>> with_times("Try a template length of 80 bins. 12 bins are missing.", gpcdl.Recording([0.0], 0.005))
    'Try a template length of 400 ms. 12 bins are missing.'
    >>> with_times("They were held 62 bins apart.", gpcdl.Recording([0.0], 0.001))
    'They were held 62 ms apart.'
    """
    return in_page_words(_LENGTH.sub(lambda found: found[1] + duration(recording, int(found[2])), message))
