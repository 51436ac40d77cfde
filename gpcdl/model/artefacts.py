"""Stretches of a trace that no neuron made."""

from typing import NamedTuple


class Stretch(NamedTuple):
    """Bins `start` up to `stop` of a trial, and why they are left out."""

    trial: int
    start: int
    stop: int
    reason: str
