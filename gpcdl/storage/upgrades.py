"""Bringing the contents of an older saved fit up to the present format."""

from typing import Any

import numpy as np

from ..core.arrays import frozen

# Read from JSON, and checked by what is built from it.
Header = dict[str, Any]


def upgrade_from_1(header: Header, arrays: dict[str, np.ndarray]) -> None:
    """Version 1 had no standard errors, left nothing out, and let no baseline drift unasked."""
    chosen = {name: header[name] for name in ("likelihood", "shared_codes", "noise")} | {
        "baseline": "constant"
    }
    header["choices"] = {name: value for name, value in chosen.items() if header["settings"][name] == "auto"}
    header["remedies"] = {}
    header["left_out"] = []
    arrays["events_amplitude_se"] = frozen(np.full(len(arrays["events_amplitude"]), np.nan))
