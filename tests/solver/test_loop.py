import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpcdl
from benchmarks import truth, workloads

DATA = gpcdl.simulate().recording


def test_steps_are_immutable_and_end_on_the_fit():
    fits = list(gpcdl.steps(DATA, n_templates=2))
    assert [fit.iteration for fit in fits] == list(range(1, len(fits) + 1)) and fits[-1].converged
    for step in (fits[1], fits[-1]):
        alone = gpcdl.fit(DATA.values, n_templates=2, max_iter=step.iteration)
        for name in ("templates", "template_sd", "mean", "objective"):
            np.testing.assert_array_equal(getattr(step, name), getattr(alone, name))
    with pytest.raises(ValueError, match="read-only"):
        fits[0].templates[0, 0] = 1


def test_a_kept_start_gives_the_same_fit_as_a_new_one():
    gpcdl.fit(DATA, n_templates=2, lengthscale=500, sparsity=2, timing="hard", nu=0.5)
    np.testing.assert_array_equal(
        gpcdl.fit(DATA, n_templates=2).templates, gpcdl.fit(DATA.values, n_templates=2).templates
    )


def test_tol_zero_runs_every_iteration_and_the_objective_falls():
    fit = gpcdl.fit(
        DATA, n_templates=2, init=np.eye(2, 50, 20) + 0.1, lengthscale=20, variance=0.05, tol=0, max_iter=12
    )
    assert fit.iteration == 12 and not fit.converged and fit.objective[-1] < fit.objective[0]


@pytest.mark.parametrize("timing", ["soft", "hard"])
@pytest.mark.parametrize("likelihood", ["gaussian", "poisson"])
def test_a_long_trace_gives_one_result_on_any_number_of_threads(likelihood, timing, monkeypatch):
    values, fits = workloads.simulated(likelihood, samples=600_000), []
    for count in ("1", "3"):
        monkeypatch.setenv("GPCDL_THREADS", count)
        fits.append(gpcdl.fit(values, timing=timing, max_iter=4))
    np.testing.assert_array_equal(fits[0].templates, fits[1].templates)
    assert fits[0].events.equals(fits[1].events) and len(fits[0].events) == pytest.approx(1200, rel=0.02)


def test_a_cap_holds_over_a_trace_of_many_tiles():
    simulation = gpcdl.simulate(n_trials=1, n_bins=40_000, n_events=50, noise_variance=0.5)
    for timing in ("soft", "hard"):
        fit = gpcdl.fit(simulation.recording, n_templates=2, sparsity=100, timing=timing)
        assert len(fit.events) == 100 and truth.detection_f1(fit.events, simulation.events, 3) > 0.98


def test_fits_in_threads_do_not_disturb_each_other():
    def templates(scale):
        return gpcdl.fit(DATA, n_templates=2, lengthscale=scale).templates

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(templates, range(1, 9))), list(map(templates, range(1, 9)))
        )


def test_cancel_ends_a_fit_that_would_never_stop():
    cancel = threading.Event()
    threading.Timer(0.2, cancel.set).start()
    with pytest.raises(gpcdl.Cancelled):
        gpcdl.fit(DATA, tol=0, max_iter=10**9, cancel=cancel)


def test_a_fit_survives_pickling():
    fit = gpcdl.fit(DATA, n_templates=2)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).template_sd, fit.template_sd)


def test_warnings_name_a_short_window_a_cap_and_a_useless_fit():
    bump = np.exp(-0.5 * ((np.arange(80) - 40) / 12) ** 2)
    data, noise = (
        gpcdl.simulate(bump, noise_variance=1).recording,
        np.random.default_rng(0).standard_normal((5, 500)),
    )
    assert gpcdl.fit(data, template_length=90).warnings == ()
    assert "cut off" in " ".join(gpcdl.fit(data, template_length=20).warnings)
    assert "at its cap" in " ".join(gpcdl.fit(data, template_length=90, sparsity=2).warnings)
    assert "no better than a constant" in " ".join(gpcdl.fit(noise, sparsity=5).warnings)


def test_the_library_imports_nothing_of_the_page_and_nothing_heavy():
    code = (
        "import sys, gpcdl; print(*{'panel', 'bokeh', 'pandas', 'h5py', 'neo', 'joblib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_blas_is_held_to_one_thread_from_any_thread_and_then_let_go():
    from gpcdl.core import threads

    def counts():
        return [library.num_threads for library in threads._blas()]

    def inside():
        with threads.solving():
            return counts()

    before = counts()
    with ThreadPoolExecutor(1) as pool:
        assert set(pool.submit(inside).result() + inside()) == {1} and counts() == before
