"""Settings count in bins, but the user gave them as times. So they follow the data onto other bins."""

import numpy as np

import gpcdl

from .typed import DURATIONS


def on_new_bins(settings: gpcdl.Settings, old: gpcdl.Recording, new: gpcdl.Recording) -> gpcdl.Settings:
    """The same times as far as `new` can hold them, and auto for those that it cannot.

    >>> old, new = gpcdl.Recording([0.0] * 400, 0.01), gpcdl.Recording([0.0] * 900, 0.005, start=-0.5)
    >>> on_new_bins(gpcdl.Settings(template_length=30, baseline=(0, 20)), old, new)
    Settings(template_length=60, baseline=(100, 140))
    """
    ratio, shift = 1.0, 0.0
    if old.bin_width and new.bin_width:
        ratio, shift = old.bin_width / new.bin_width, (old.start - new.start) / new.bin_width
    given = settings.as_dict()
    changes: dict[str, object] = {}
    if (ratio, shift) != (1, 0):
        for name in ("onsets", "baseline"):
            if isinstance(given[name], tuple):
                changes[name] = _moved(given[name], ratio, shift)
    if ratio != 1:
        changes |= {name: round(given[name] * ratio) for name in DURATIONS if given[name] != "auto"}
        # At unit norm, a template of more samples has less variance in each.
        for name, factor in (("lengthscale", ratio), ("variance", 1 / ratio)):
            if given[name] != "auto":
                changes[name] = np.multiply(given[name], factor).round(9).tolist()
    length = changes.get("template_length", given["template_length"])
    if isinstance(length, int) and length > new.n_bins:
        changes["template_length"] = "auto"
    for name, value in changes.items():
        try:
            settings = settings.replace(**{name: value})
        except gpcdl.InputError:
            settings = settings.replace(**{name: None if name == "onsets" else "auto"})
    return settings


def _moved(bins: tuple[object, ...], ratio: float, shift: float) -> tuple[object, ...]:
    return tuple(
        round(one * ratio + shift) if isinstance(one, int) else _moved(one, ratio, shift)
        for one in bins
        if isinstance(one, int | tuple)
    )
