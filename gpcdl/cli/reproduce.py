"""`gpcdl reproduce`."""

import argparse

import numpy as np

from ..comparison import paper
from ..io.public_recordings import catalogue, whisker_stimulus
from .terminal import counted, progress_bar, say, show_table


def run(arguments: argparse.Namespace) -> None:
    if arguments.table != 2:
        _table_1(arguments.runs, quiet=arguments.quiet)
    if arguments.table != 1:
        _table_2(download=arguments.download, quiet=arguments.quiet)


def _table_1(runs: int, *, quiet: bool) -> None:
    rows, worst = [], -1.0
    with progress_bar(len(paper.TABLE_1) * runs, "fit", quiet=quiet, title="Table I") as bar:
        for cell, printed in paper.TABLE_1.items():
            errors = []
            for seed in range(runs):
                errors.append(paper.table_1_errors(*cell, seed))
                bar.update()
            mean = np.mean(errors, axis=0)
            worst = max(worst, *(mean - printed))
            rows.append((*cell, *(f"{a:.3f} ({b:.2f})" for a, b in zip(mean, printed, strict=True))))
    say(f"Table I: dictionary error on simulated data, mean of {counted(runs, 'run')} (the paper's value)")
    show_table([("noise variance", "trials", "lengthscale", "bump", "sigmoid"), *rows])
    say(f"The largest excess over the paper is {worst:+.3f}.")
    say()


def _table_2(*, download: bool, quiet: bool) -> None:
    rasters = [item for name, item in catalogue().items() if name.startswith("whisker-")]
    rasters = [item for item in rasters if download or item.available]
    if not rasters:
        say(
            "Table II needs the real whisker rasters. "
            "Add --download, or set GPCDL_RECORDINGS to their folder."
        )
        return
    results = []
    with progress_bar(len(rasters), "raster", quiet=quiet, title="Table II") as bar:
        for item in rasters:
            results.append(list(paper.table_2_scores(item.read(download=download), whisker_stimulus(item))))
            bar.update()
    names = [name.rpartition("=")[0] if "CV" in name else name for name, _ in results[0]]
    chosen = [name.rpartition("=")[2] for row in results for name, _ in row if "CV" in name]
    scores = np.array([[(score.pll, score.r2) for _, score in row] for row in results])
    labels = [*(item.name for item in rasters), "mean"]
    rows = zip(labels, [*scores, scores.mean(axis=0)], [*chosen, ""], strict=True)
    say("Table II's protocol: bits per spike (R²) on 10 test trials, after training on 30")
    show_table(
        [("raster", *names, "CV chose")]
        + [(label, *(f"{pll:.2f} ({r2:.2f})" for pll, r2 in row), best) for label, row, best in rows]
    )
    say(f"Data: {rasters[0].credit}. The paper does not say which two neurons it shows.")
