"""Bringing the contents of an older saved fit up to the present format."""

from typing import Any

import numpy as np

from ..core.arrays import frozen
from ..model.variation import DIRECTIONS

# Read from JSON, and checked by what is built from it.
Header = dict[str, Any]


def upgrade_from_1(header: Header, arrays: dict[str, np.ndarray]) -> None:
    """Version 1 had rigid events of one size and steady rate, no standard errors, and nothing left out."""
    chosen = {name: header[name] for name in ("likelihood", "shared_codes", "noise")} | {
        "baseline": "constant"
    }
    header["choices"] = {name: value for name, value in chosen.items() if header["settings"][name] == "auto"}
    header["choices"]["sizes"] = "any"
    header["remedies"] = {}
    header["left_out"] = []
    arrays["events_amplitude_se"] = frozen(np.full(len(arrays["events_amplitude"]), np.nan))
    arrays["variation"] = np.zeros((len(arrays["templates"]), len(DIRECTIONS)))
    arrays["envelope"] = frozen(np.ones((len(arrays["templates"]), arrays["templates"].shape[-1])))
    arrays["roughness"] = arrays["least_peak"] = np.array(0.0)
    arrays["log_rate"] = arrays["sizes"] = arrays["gap_odds"] = np.zeros(0)
    if len(arrays["event_prior"]):
        arrays["log_rate"], means, variances = arrays["event_prior"]
        arrays["sizes"] = np.stack([np.ones(len(means)), means, variances], axis=1)[..., None]
        arrays["gap_odds"] = np.zeros(1)
