"""Times as people type them: "30 ms", "0.5 s", "7.5 Hz"."""

import re
from typing import NamedTuple

import gpcdl

_SECONDS = {"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0}
_HERTZ = {"hz": 1.0, "khz": 1e3}
_BINS = ("bin", "bins", "sample", "samples")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-zµμ]*)")


class _Quantity(NamedTuple):
    size: float
    unit: str


def parts_of(typed: str) -> list[str]:
    """The quantities in a list or a range. A unit at the very end stands for all of them.

    >>> parts_of("-500 ms to 2 s"), parts_of("(0, 50 ms)"), parts_of("1 2")
    (['-500 ms', '2 s'], ['0 ms', '50 ms'], ['1', '2'])
    """
    bare = typed.strip("()[] ").lower()
    parts = [part.strip() for part in re.split(r"[,;]|\bto\b|\s+(?=[-−+.\d])", bare) if part.strip()]
    last = _QUANTITY.fullmatch(parts[-1]) if parts else None
    if last is None or not last[2] or any(part[-1].isalpha() for part in parts[:-1]):
        return parts
    return [*(f"{part} {last[2]}" for part in parts[:-1]), parts[-1]]


def seconds_in(typed: str, bare_unit: str = "s") -> float:
    """A time, or the period of a rate. A number alone is in `bare_unit`.

    >>> seconds_in("30 ms"), seconds_in("8 Hz"), seconds_in("0.5")
    (0.03, 0.125, 0.5)
    """
    size, unit = _quantity(typed, bare_unit)
    if unit in _SECONDS:
        return float(f"{size * _SECONDS[unit]:.12g}")
    if unit in _HERTZ and size > 0:
        return 1 / (size * _HERTZ[unit])
    raise _not_a_time(typed)


def bins_in(typed: str, bin_width: float | None, bare_unit: str, start: float = 0.0) -> float:
    """A time as a number of bins after `start`.

    >>> bins_in("30 ms", 0.01, "ms"), bins_in("30", 0.01, "ms"), bins_in("30 bins", 0.01, "ms")
    (3.0, 3.0, 30.0)
    """
    size, unit = _quantity(typed, bare_unit)
    if unit in _BINS:
        return size
    seconds = seconds_in(typed, bare_unit)
    if bin_width is None:
        raise gpcdl.InputError("These data have no bin width, so give a number of bins.")
    return float(f"{(seconds - start) / bin_width:.12g}")


def _quantity(typed: str, bare_unit: str) -> _Quantity:
    found = _QUANTITY.fullmatch(typed.strip().lower().replace("−", "-"))
    if found is None or not (float(found[1]) == 0 or 1e-30 < abs(float(found[1])) < 1e30):
        raise _not_a_time(typed)
    return _Quantity(float(found[1]), found[2] or bare_unit)


def _not_a_time(typed: str) -> gpcdl.InputError:
    return gpcdl.InputError(f"“{typed.strip()[:40]}” is not a time. Try one such as 30 ms, 0.5 s or 7.5 Hz.")
