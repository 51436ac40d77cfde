"""Compiled pieces against plain versions of them."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

import gpcdl
from gpcdl.solver.compiled import splines
from gpcdl.solver.compiled.sums import block_powers
from gpcdl.solver.compiled.timing import needs_compiling
from gpcdl.solver.state.problem import make_problem
from gpcdl.solver.state.state import State


def empty_state(values):
    return State.empty(make_problem(gpcdl.Recording(values), gpcdl.Settings(template_length=10)))


@pytest.mark.parametrize(("n_bins", "count"), [(101, 9), (96, 11), (40, 4)])
def test_the_drifts_splines_against_scipys(n_bins, count):
    rng = np.random.default_rng(count)
    values = rng.standard_normal((2, n_bins))
    values[1, 7] = np.nan
    state = empty_state(values)
    data, grid = state.problem.data, state.grid
    places = (np.arange(n_bins) + 0.5) * (count - 3) / n_bins
    design = BSpline.design_matrix(places, np.arange(-3.0, count + 1), 3).toarray()
    knots, curve = rng.standard_normal((1, 2, count)), np.zeros(data.values.shape)
    splines.evaluate_splines(knots, data.pad, n_bins, curve)
    assert np.allclose(data.by_trial(curve)[:, 0], knots[0] @ design.T)

    bands, slopes = splines.normal_equations(grid, data.pad, n_bins, 2, count)
    weights, residual = (data.by_trial(array)[1, 0] for array in (grid.weights, grid.values - grid.eta))
    assert np.allclose(slopes[0, count:], design.T @ (weights * residual))
    for lag in range(4):
        assert np.allclose(bands[0, lag, count : 2 * count - lag], np.diag(design.T * weights @ design, lag))


def test_the_power_in_blocks():
    grid = empty_state(np.random.default_rng(0).standard_normal((2, 3, 100))).grid
    squares = grid.precision @ (grid.weights * (grid.values - grid.eta) ** 2)
    assert np.allclose(block_powers(grid, 32), squares[: len(squares) // 32 * 32].reshape(-1, 32).sum(axis=1))


def test_nothing_needs_compiling_after_a_fit():
    gpcdl.fit(gpcdl.simulate(n_trials=1).recording)
    assert not needs_compiling()
