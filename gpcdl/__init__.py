"""Gaussian Process Convolutional Dictionary Learning. The names in `__all__` are the public interface."""

from .errors import Cancelled, InputError
from .recording import Recording
from .settings import Settings
from .simulation import simulate

__all__ = [
    "Cancelled",
    "InputError",
    "Recording",
    "Settings",
    "simulate",
]
