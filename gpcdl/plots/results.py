"""What code that draws a fit needs of the library, beside its public names."""

from ..core.grids import GRIDS
from ..core.setting_values import SettingValues
from ..evaluate.bias_variance import error_parts
from ..evaluate.goodness import Goodness
from ..evaluate.lag_noise import relative_noise
from ..evaluate.scores import Score
from ..evaluate.wiener import Spectrum
from ..io.describing import Entry

__all__ = [
    "GRIDS",
    "Entry",
    "Goodness",
    "Score",
    "SettingValues",
    "Spectrum",
    "error_parts",
    "relative_noise",
]
