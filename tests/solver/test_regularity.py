"""Spikes that come in bursts, or more regularly than chance."""

import numpy as np
import pytest

import gpcdl
from gpcdl.model.regularity import variance_factor

RATE = 0.008 + 0.025 * np.exp(-0.5 * ((np.arange(1000) - 450) / 90) ** 2)
ONE_CONDITION = np.zeros(80, int)


def bursts(seed, size, rate=RATE):
    """Poisson bursts of `size` spikes, one bin apart. Over long bins their Fano factor is `size`."""
    first = np.random.default_rng(seed).poisson(rate, (80, 1000))
    return sum(np.roll(first, lag, axis=1) for lag in range(size)).astype(float)


def factor_of(counts, conditions=ONE_CONDITION, saturation=0.0):
    return variance_factor(counts[:, None], conditions, saturation)[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_factor_is_the_fano_factor_of_the_process(seed):
    rng = np.random.default_rng(seed)
    assert factor_of(bursts(seed, 1)) == 1
    assert factor_of(rng.binomial(1, 20 * RATE, (80, 1000)).astype(float), saturation=1.0) == 1
    assert factor_of(bursts(seed, 3)) == pytest.approx(3, rel=0.2)
    # Every second spike of a Poisson process has half its Fano factor.
    total = rng.poisson(20 * RATE, (80, 1000)).cumsum(axis=1) + rng.integers(2, size=(80, 1))
    assert factor_of(np.diff(total // 2, prepend=0).astype(float)) == pytest.approx(0.5, rel=0.2)


def test_conditions_and_gaps_are_not_taken_for_noise():
    conditions = np.arange(80) % 2
    counts = bursts(0, 1, np.where(conditions[:, None], 10 * RATE, 0.02))
    assert factor_of(counts) > 1 and factor_of(counts, conditions) == 1
    counts[::3, 600:] = np.nan
    assert factor_of(counts, conditions) == 1


def test_few_trials_or_no_spikes_give_no_factor():
    assert factor_of(bursts(0, 3)[:3], ONE_CONDITION[:3]) == 1
    assert factor_of(np.zeros((80, 100))) == 1


def test_a_bursty_cell_is_smoothed_more(tmp_path):
    counts = bursts(0, 3)
    auto, plain = (
        gpcdl.fit(counts, template_length=1000, onsets=[0], likelihood="poisson", dispersion=dispersion)
        for dispersion in ("auto", 1.0)
    )
    errors = [np.linalg.norm(fit.mean[0] - 3 * np.roll(RATE, 1)) for fit in (auto, plain)]
    assert errors[0] < 0.8 * errors[1] and auto.effective_dof < plain.effective_dof
    assert auto.dispersion == pytest.approx(3, rel=0.2) and plain.dispersion == 1
    assert [any("times as much" in note for note in fit.notes) for fit in (auto, plain)] == [True, False]

    auto.save(tmp_path / "bursty.npz")
    opened = gpcdl.load(tmp_path / "bursty.npz")
    assert opened.dispersion == auto.dispersion and opened.score(counts).pll == auto.score(counts).pll
