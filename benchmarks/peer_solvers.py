"""The peers' solvers, run in their own environment, where GPCDL is not installed.

Each line of input is a task in JSON. Each line of output is its median seconds and its templates.
"""

import json
import statistics
import sys
import time
from typing import Any

import numpy as np


def sporco(values: Any, start: Any, penalty: float, iterations: int) -> Any:
    from sporco import fft
    from sporco.dictlrn.cbpdndl import ConvBPDNDictLearn

    fft.pyfftw_threads = 1
    options = ConvBPDNDictLearn.Options(
        {"MaxMainIter": iterations, "CBPDN": {"rho": 5.0, "NonNegCoef": True}, "CCMOD": {"L": 1e5}},
        dmethod="pgm",
    )
    learner = ConvBPDNDictLearn(start.T, values.T, penalty, options, dmethod="pgm", dimK=1, dimN=1)
    return learner.solve().reshape(start.T.shape).T


def alphacsc(values: Any, start: Any, penalty: float, iterations: int) -> Any:
    from alphacsc import learn_d_z_multi

    _, _, templates, _, _ = learn_d_z_multi(
        values[:, np.newaxis],
        *start.shape,
        n_iter=iterations,
        reg=penalty / values.std(),  # It scales the data to unit variance, but not the penalty.
        rank1=False,
        solver_z="lgcd",
        D_init=start[:, np.newaxis].copy(),
        raise_on_increase=False,
        random_state=0,
        verbose=0,
    )
    return templates[:, 0]


def serve() -> None:
    for line in sys.stdin:
        task = json.loads(line)
        solve = {"SPORCO": sporco, "alphacsc": alphacsc}[task["peer"]]
        values, start = np.array(task["values"]), np.array(task["start"])
        times = []
        for _ in range(task["repeats"]):
            began = time.perf_counter()
            templates = solve(values, start, task["penalty"], task["iterations"])
            times.append(time.perf_counter() - began)
        print(json.dumps([statistics.median(times), templates.tolist()]), flush=True)


if __name__ == "__main__":
    serve()
