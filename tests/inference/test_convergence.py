import emcee
import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from fitting.inference.sampling.convergence import diagnose, shortfalls, stuck_walkers


def chains(correlation=0.3):
    noise = np.random.default_rng(0).standard_normal((64, 500))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise)[:, 300:]


def judged(draws, ess=1000, solver_error=0.0):
    return " ".join(
        shortfalls(["a"], [diagnose(draws, 4)], ess, stuck_walkers(draws), solver_error)
    )


def test_diagnostics_match_arviz_and_emcee():
    draws = np.exp(chains(0.7)).round(2)  # skewed, and with ties
    found = diagnose(draws, 4)
    assert found.rhat == pytest.approx(array_stats.rhat(draws))
    assert found.ess_bulk == pytest.approx(array_stats.ess(draws, method="bulk"))
    time = emcee.autocorr.integrated_time(draws.T, tol=0)[0]
    assert found.autocorrelation_times == pytest.approx(200 / time)


def test_well_mixed_chains_meet_the_rule():
    assert judged(chains()) == ""


def test_each_part_of_the_rule_can_fail():
    apart, still, lost = chains(), chains(), chains()
    apart[:16] += 0.5
    still[3, 50:120] = still[3, 50]
    lost[3] -= 10
    assert "R-hat across ensembles" in judged(apart)
    assert "R-hat across walkers" in judged(chains() + np.tile([0.0, 1.0], 32)[:, None])
    assert "autocorrelation times" in judged(chains(0.9))
    assert "bulk effective" in judged(chains(), ess=50_000)
    assert "tail effective" in judged(chains(), ess=50_000)
    assert "1 of the walkers is stuck" in judged(still)
    assert "1 of the walkers is stuck" in judged(lost)
    assert "tighter solver" in judged(chains(), solver_error=0.1)
    assert "R-hat" in judged(np.ones((64, 200)))
