"""Gaussian Process Convolutional Dictionary Learning. The names in `__all__` are the public interface."""

from .comparison.baselines import compare, mixture_of_gaussians, no_prior, smoothed_psth, tikhonov
from .comparison.cross_validation import cross_validate
from .comparison.splits import split
from .core.errors import Cancelled, InputError
from .core.flags import add_flags
from .core.recording import Recording
from .core.settings import Settings
from .evaluate.goodness import goodness_of_fit
from .exports.tables import export
from .fitting import fit, load, steps
from .io.describing import describe
from .io.public_recordings import catalogue
from .io.reading import read
from .result import Fit
from .simulation import simulate

__version__ = "0.2.0"

__all__ = [
    "Cancelled",
    "Fit",
    "InputError",
    "Recording",
    "Settings",
    "add_flags",
    "catalogue",
    "compare",
    "cross_validate",
    "describe",
    "export",
    "fit",
    "goodness_of_fit",
    "load",
    "mixture_of_gaussians",
    "no_prior",
    "read",
    "simulate",
    "smoothed_psth",
    "split",
    "steps",
    "tikhonov",
]
