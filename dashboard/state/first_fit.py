"""The first sample's fit, stored so that the page opens on it while the solver loads or compiles.

`python -m gpcdl_dashboard.state.first_fit` writes it again. A test keeps it equal to a fresh fit.
"""

import json
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import gpcdl
from gpcdl.plots.results import Score

from .datasets import DEFAULT_DATASET, open_dataset
from .fitting import frame_of
from .scene import Frame

FIT_FILE = Path(__file__).parent / "assets/first-fit.npz"
SCORE_FILE = FIT_FILE.with_name("first-score.json")


class Stored(NamedTuple):
    frame: Frame
    score: Score


def matching(recording: gpcdl.Recording, settings: gpcdl.Settings) -> Stored | None:
    """The stored fit, if it is of these data and settings."""
    dataset = open_dataset(DEFAULT_DATASET)
    is_match = recording is dataset.recording and settings.as_dict() == dataset.usual_settings.as_dict()
    return stored() if is_match else None


@cache
def stored() -> Stored:
    fit = replace(gpcdl.load(FIT_FILE), recording=open_dataset(DEFAULT_DATASET).recording)
    return Stored(frame_of(fit), Score(**json.loads(SCORE_FILE.read_text(encoding="utf-8"))))


def fresh() -> Stored:
    dataset = open_dataset(DEFAULT_DATASET)
    fit = gpcdl.fit(dataset.recording, dataset.usual_settings)
    train, test = gpcdl.split(fit.recording, fit.settings)[0]
    return Stored(frame_of(fit), gpcdl.fit(train, fit.settings).score(test))


def write() -> None:
    frame, score = fresh()
    FIT_FILE.parent.mkdir(exist_ok=True)
    frame.fit.save(FIT_FILE)
    SCORE_FILE.write_text(json.dumps(asdict(score)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write()
