"""Gaussian Process Convolutional Dictionary Learning. The names in `__all__` are the public interface."""

from .analysis.baselines import compare, mixture_of_gaussians, no_prior, smoothed_psth, tikhonov
from .analysis.cross_validation import cross_validate
from .analysis.goodness import goodness_of_fit
from .analysis.splits import split
from .errors import Cancelled, InputError
from .flags import add_flags
from .io.describing import describe
from .io.export import export
from .io.public_recordings import catalogue
from .io.reading import read
from .io.saved import load
from .recording import Recording
from .settings import Settings
from .simulation import simulate
from .solver.loop import fit, steps
from .solver.result import Fit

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
