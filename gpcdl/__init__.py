"""Gaussian Process Convolutional Dictionary Learning. The names in `__all__` are the public interface."""

from .errors import Cancelled, InputError
from .flags import add_flags
from .io.public_recordings import PublicRecording, catalogue
from .recording import Recording
from .settings import Settings
from .simulation import simulate

__all__ = [
    "Cancelled",
    "InputError",
    "PublicRecording",
    "Recording",
    "Settings",
    "add_flags",
    "catalogue",
    "simulate",
]
