"""The values that a sweep of each setting tries, in the library, on the page and in the report."""

import math

GRIDS: dict[str, tuple[object, ...]] = {
    "lengthscale": (0.1, 1, 3, 10, 25, 50, 100, 200, 500, 1000),
    "variance": (1e-4, 1e-3, 0.01, 0.1, 1, 10),
    "nu": (0.5, 1, 1.5, 2.5, 5, math.inf),
    "sparsity": (1, 2, 4, 8, 16, 32, 64),
    "n_templates": (1, 2, 3, 4),
    "timing": ("soft", "hard"),
    "sign": ("positive", "any"),
    "shared_codes": (True, False),
}
