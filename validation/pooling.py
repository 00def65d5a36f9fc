"""Calibration by simulation of a small pooled, nonlinear model (Talts and others 2018).

The truth is drawn from the priors and the counts from the model's closed form. If the sampler is
right, the rank of each true value among its draws is uniform.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from fitting.design.join import read_design
from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.model.file import parse_model
from fitting.problem.pooling import estimate_units
from fitting.problem.problem import Problem
from fitting.study.file import build_study
from validation.outcome import Outcome, announce

MODEL = """
parameters = { rate = 0.6, ceiling = 60 }
states = { x = 5 }
equations = { x = "rate * x * (1 - x / ceiling)" }
"""
RATE, CEILING, SIGMA, SPREAD, FIRST = 0.6, 60, 0.3, 0.5, 5
STUDY = {
    "model": "model.toml",
    "data": {"condition": "site", "simulated": True},
    "observe": {"cases": {"expression": "x", "noise": "poisson", "over": "point"}},
    "estimate": {
        "rate": {"prior": "lognormal", "median": RATE, "sigma": SIGMA, "pool": "partial"},
        "ceiling": {"prior": "lognormal", "median": CEILING, "sigma": SIGMA, "pool": "shared"},
    },
}
SITES, TIMES, ESS = list("abcd"), np.arange(0, 10, 2), 200
LEVEL = 0.005  # of all the tests of uniformity together


@threadpool_limits.wrap(1)
def ranks(seed: int) -> dict[str, float]:
    """The share of the draws below each true value, and whether the fit converged."""
    rng = np.random.default_rng([16, seed])
    centre, ceiling = rng.lognormal(np.log([RATE, CEILING]), SIGMA)
    spread = abs(rng.normal(0, SPREAD))
    rates = rng.lognormal(np.log(centre), spread, len(SITES))
    counts = rng.poisson(ceiling / (1 + (ceiling / FIRST - 1) * np.exp(-np.outer(rates, TIMES))))
    table = pd.DataFrame(
        {
            "site": np.repeat(SITES, len(TIMES)),
            "time": np.tile(TIMES, len(SITES)),
            "cases": counts.ravel(),
        }
    )
    problem = Problem.of(read_design(build_study(STUDY, "study", parse_model(MODEL)), table))
    found = estimate_units(problem, Settings(seed=seed, ess=ESS), TimeBudget(120))
    top = found.population
    draws = dict(zip(problem.names, found.draws.T, strict=True))
    draws |= dict(zip(top.space.names, top.posterior.draws.T, strict=True))
    truth = {"rate": centre, "rate_spread": spread, "ceiling": ceiling, "rate[a]": rates[0]}
    return {k: np.mean(draws[k] < x) for k, x in truth.items()} | {
        "converged": not found.shortfalls
    }


def check(sets: int) -> Iterator[Outcome]:
    table = pd.DataFrame(map(ranks, range(sets)))
    converged = table.pop("converged")
    yield Outcome("pooled fits converge", converged.all(), f"{converged.sum()} of {sets}")
    for name, shares in table.items():
        # The first test sees a shift, and the second a posterior that is too narrow or too wide.
        p = min(stats.kstest(x, "uniform").pvalue for x in (shares, abs(2 * shares - 1)))
        held = shares.between(0.025, 0.975).mean()
        detail = f"p = {p:.3f} that the ranks are uniform; the 95% interval held {held:.0%}"
        yield Outcome(f"pooled {name}", p > LEVEL / (2 * table.shape[1]), detail)


if __name__ == "__main__":
    raise SystemExit(announce("pooling", check(int(sys.argv[1]))))
