"""What code that draws a fit needs of the library, beside its public names."""

from ..core.grids import GRIDS
from ..core.setting_values import SettingValues
from ..evaluate.bias_variance import error_parts
from ..evaluate.goodness import Goodness
from ..evaluate.lag_noise import relative_noise
from ..evaluate.scores import Score
from ..evaluate.wiener import Spectrum
from ..io.describing import Entry, TablePreview
from ..io.options import ReadOptions
from ..solver.compiled.timing import needs_compiling

__all__ = [
    "GRIDS",
    "Entry",
    "Goodness",
    "ReadOptions",
    "Score",
    "SettingValues",
    "Spectrum",
    "TablePreview",
    "error_parts",
    "needs_compiling",
    "relative_noise",
]
