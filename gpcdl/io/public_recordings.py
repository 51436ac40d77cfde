"""The catalogue of real, public recordings. None of them ships with the package."""

import itertools

from .catalogue.entries import CalciumCell, PublicRecording, WhiskerRaster, whisker_stimulus

__all__ = ["PublicRecording", "catalogue", "whisker_stimulus"]

_WHISKER_STUDY = "Temereanca, Brown and Simons 2008"


def catalogue() -> dict[str, PublicRecording]:
    """The real recordings on offer, by name. Listing them touches no network.

    >>> catalogue()["whisker-3"].settings
    {'template_length': 125}
    """
    sessions = itertools.product([(16, 2), (3, 1)], [1, 2, 3])
    items: list[PublicRecording] = [
        WhiskerRaster(
            f"whisker-{number}",
            f"Whisker thalamus, neuron {neuron}, stimulus {stimulus}",
            "A neuron in rat thalamus: 50 trials of 3 s, with 16 whisker deflections 125 ms apart.",
            f"{_WHISKER_STUDY}, via nSTAT (Cajigas, Malik and Brown 2012)",
            "GPL-2.0-or-later",
            options={},
            settings={"template_length": 125},
            _files=tuple(
                f"whisker/Dir{direction}/Neuron{neuron}/Stim{stimulus}/{half}dataBis.mat"
                for half in ("trng", "test")
            ),
        )
        for number, ((direction, neuron), stimulus) in enumerate(sessions, start=1)
    ]
    items += [
        PublicRecording(
            "thalamus-counts",
            "Whisker thalamus, 50 trials summed",
            "Another neuron of that study, as one row of spike counts summed over 50 trials.",
            f"{_WHISKER_STUDY}, via N. Chopin's particles",
            "MIT",
            options={"bin_width": 0.001},
            settings={"template_length": 125, "likelihood": "binomial", "n_draws": 50},
            _files=("whisker/thaldata.csv",),
        ),
        PublicRecording(
            "alm",
            "Motor cortex (ALM), delayed response",
            "A neuron in mouse anterior lateral motor cortex, in 274 trials aligned to the go cue.",
            "Economo and Svoboda, DANDI:000006",
            "CC BY 4.0",
            options={"select": 1001, "align": "trials/cue_start_time", "window": (-4, 3), "bin_width": 0.01},
            settings={"template_length": "auto"},
            _files=("nwb/alm_delayed_response.nwb",),
        ),
        PublicRecording(
            "synaptic-currents",
            "Synaptic currents",
            "Inward currents at random times in 8 sweeps, without the artefacts of the first half second.",
            "S. Harden, pyABF",
            "MIT",
            options={"crop": (0.5, 10), "bin_width": 0.0001},
            settings={"template_length": 240, "baseline": "drift"},
            _files=("traces/synaptic_currents.abf",),
        ),
        CalciumCell(
            "calcium-cell",
            "Calcium imaging, with recorded spikes",
            "Four minutes of GCaMP6f at 60 Hz from a neuron in mouse visual cortex. An electrode recorded "
            "its spikes at the same time.",
            "Chen et al. 2013, via the CASCADE database (Rupprecht et al. 2021)",
            "GPL-3.0",
            options={"select": "CAttached/1/fluo_mean", "time_unit": "s"},
            settings={"template_length": 120},
            _files=("truth/calcium_cell.mat",),
        ),
        PublicRecording(
            "ecg",
            "Electrocardiogram",
            "Five minutes of a human ECG with two beat shapes, on a wandering baseline.",
            "MIT-BIH record 208 (Moody and Mark 2001; PhysioNet), via SciPy",
            "reported as ODC-By",
            options={"time_unit": 360},
            settings={"n_templates": 2, "template_length": 200, "baseline": "drift"},
            _files=("traces/ecg.dat",),
        ),
    ]
    return {item.name: item for item in items}
