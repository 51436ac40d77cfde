"""How much of the server's memory one visitor may take."""

import os
from dataclasses import dataclass

import gpcdl

DEFAULT_MEGABYTES = 1000
VARIABLE = "GPCDL_VISITOR_MB"

# A value is 8 bytes. The fit's working arrays, its folds and the subsets of trials hold about 16 copies.
_BYTES_A_VALUE = 8 * 16
# Each template has a matrix of lags by lags for each channel, and a fit holds about 12 such.
_BYTES_A_PAIR_OF_LAGS = 8 * 12


@dataclass(frozen=True)
class Allowance:
    """`megabytes` is None on a page that is not shared, which has no limit."""

    megabytes: int | None = None

    @staticmethod
    def for_visitors() -> "Allowance":
        given = os.environ.get(VARIABLE) or str(DEFAULT_MEGABYTES)
        if not given.isdecimal() or not int(given):
            raise gpcdl.InputError(f"{VARIABLE} must be a whole number of megabytes, not {given!r}.")
        return Allowance(int(given))

    @property
    def most_values(self) -> int | None:
        return None if self.megabytes is None else self.megabytes * 10**6 // _BYTES_A_VALUE

    def refusal(self, what: str, way_out: str = "Crop the data or use wider bins") -> gpcdl.InputError:
        return gpcdl.InputError(
            f"{what} needs more than the {self.megabytes:,} MB of memory that this shared page allows each "
            f"visitor. {way_out}, or run GPCDL on your own computer."
        )

    def check(self, recording: gpcdl.Recording, settings: gpcdl.Settings) -> None:
        """Raise `InputError` if fitting `recording` with `settings` would take too much."""
        if self.megabytes is None:
            return
        spare = self.megabytes * 10**6 - _BYTES_A_VALUE * recording.values.size
        if spare < 0:
            raise self.refusal(recording.name or "This recording")
        length = _as_number(settings.template_length, auto=min(recording.n_bins, 400))
        matrices = _as_number(settings.n_templates, auto=6) * recording.n_channels
        if _BYTES_A_PAIR_OF_LAGS * matrices * length**2 > spare:
            raise self.refusal("This fit", "Use fewer channels, or fewer or shorter templates")


def _as_number(setting: object, auto: int) -> int:
    return setting if isinstance(setting, int) else auto
