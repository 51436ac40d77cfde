"""Fifteen iterations on a whisker raster: a real one if it is at hand, or else the simulated one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import gpcdl
import gpcdl_sample_data

from .measuring import Options, Row, duration, timed


def run(options: Options) -> Iterator[Row]:
    real = gpcdl.catalogue()["whisker-3"]
    recording = real.read() if real.available else gpcdl_sample_data.load("whisker").recording
    work = f"15 iterations on a {'real' if real.available else 'simulated'} whisker raster"
    variants: dict[str, dict[str, Any]] = {
        "the paper's settings": {"timing": "hard", "lengthscale": 25, "variance": 1, "sparsity": 16},
        "all defaults": {},
    }
    repeats = 1 if options.quick else 9
    for label, settings in variants.items():
        fit = partial(gpcdl.fit, template_length=125, max_iter=15, tol=0, **settings)
        fit(recording)
        refit, _ = timed(partial(fit, recording), repeats)
        afresh, _ = timed(partial(fit, recording.values), repeats)
        yield Row(
            f"{work}, {label}",
            f"{duration(refit)}; {duration(afresh)} with the search for a start",
            "0.1 s for the iterations",
            refit <= 0.1,
        )
