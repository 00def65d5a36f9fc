"""The checks that every fit gets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fitting.assessment.combinations import describe
from fitting.assessment.estimates import summarise_posterior
from fitting.assessment.goodness import Replicates, fitted_table, goodness_of_fit, replicate
from fitting.assessment.identifiability import Identifiability, find_identifiability
from fitting.assessment.long_run import assess_long_run
from fitting.assessment.loo import pointwise_loo, summarise_loo
from fitting.assessment.modes import find_modes
from fitting.assessment.running_totals import running_totals
from fitting.assessment.walls import wall
from fitting.execution.streams import Stream
from fitting.inference.estimation import Estimation
from fitting.inference.sampling.chain import Posterior
from fitting.problem.problem import Problem
from fitting.simulation.solver import ACCURATE
from fitting.summary.quantiles import quantiles

STORED = 4096  # draws whose replicates are stored
FEWER_STORED = 1536  # by a light run, or one with many observations
PRIOR_REPLICATES = 1024
FEWER_PRIOR_REPLICATES = 512  # for a light run
FEWER_REPLICATES = 8192  # draws, for a light run or a costly one
COSTLY = 32  # states to solve
FEW_VALUES = 1_000_000  # a run with no more, in its draws and their replicates, stores them all
MAX_REPLICATED = 3_000_000  # draws times observations; beyond it the draws are thinned


@dataclass(frozen=True)
class Predictive:
    """Observations simulated from the posterior and from the prior."""

    positions: np.ndarray  # along each walker, of the draws that were replicated
    posterior: Replicates
    prior: np.ndarray  # `(draws, observations)`


@dataclass(frozen=True)
class Assessment:
    summary: dict[str, Any]  # fields of a `Summary`, by name
    observations: pd.DataFrame
    identifiability: Identifiability
    predictive: Predictive | None  # None after least squares alone


def assess(problem: Problem, estimation: Estimation, seed: int, light: bool = False) -> Assessment:
    best, posterior = estimation.best, estimation.posterior
    identifiability = find_identifiability(problem, estimation.draws, seed)
    sampled = {}
    curve, values, predictive, replicates = "least squares", best.values, None, None
    if posterior:
        rng = Stream.REPLICATES.of(seed)
        predictive = _simulate(problem, posterior, identifiability.prior, rng, light)
        replicates = predictive.posterior
        # Along a flat direction the least-squares estimate is arbitrary, and it never pools.
        if "flat" in best.notes or problem.pooling:
            curve, values = "posterior mode", posterior.mode

    table = fitted_table(problem, values, replicates)
    if posterior and predictive:
        predictive = _to_store(predictive, posterior.draws, light)
        table = table.assign(**{f"prior_{k}": v for k, v in quantiles(predictive.prior.T).items()})
        table = table.join(pointwise_loo(predictive.posterior.log_likelihood))
        marginals = summarise_posterior(problem, posterior, identifiability)
        every = posterior.draws.reshape(-1, len(problem.names))
        sampled = {
            "modes": find_modes(problem.space, every) if posterior.converged else [],
            "wall": wall(problem, every, Stream.WALLS.of(seed)),
            "posterior": marginals,
            "sampling": posterior.record,
            "loo": summarise_loo(table),
        }
    if problem.pooling:
        sampled["pooling"] = problem.pooling
    summary = sampled | {
        "goodness_of_fit": goodness_of_fit(problem, best, curve, table, replicates),
        "identifiability": (limits := describe(identifiability.structure)),
        "identifiability_codes": [limit.code for limit in limits],
        "running_totals": running_totals(problem.design),
        "troubles": problem.design.troubles,
        "long_run": assess_long_run(problem, estimation.draws),
    }
    return Assessment(summary, table, identifiability, predictive)


def _simulate(
    problem: Problem, posterior: Posterior, prior: np.ndarray, rng: np.random.Generator, light: bool
) -> Predictive:
    walkers, length, size = posterior.draws.shape
    fewer = light or problem.effort > COSTLY
    count = min(FEWER_REPLICATES if fewer else np.inf, MAX_REPLICATED // len(problem.table))
    each = int(np.clip(count // walkers, 4, length))
    positions = np.linspace(0, length - 1, each).astype(int)
    # As tight as the solver that the convergence rule checked the draws against.
    tolerance = max(posterior.record.solver_tolerance / 100, ACCURATE)
    draws = posterior.draws[:, positions].reshape(-1, size)
    replicates = replicate(problem, draws, tolerance, rng)
    prior = prior[: min(FEWER_PRIOR_REPLICATES if light else PRIOR_REPLICATES, len(draws))]
    return Predictive(positions, replicates, problem.replicate(problem.predict(prior, 1e-6), rng))


def _to_store(predictive: Predictive, draws: np.ndarray, light: bool) -> Predictive:
    """Fewer draws than the p-values take. Leave-one-out uses these, so that ArviZ agrees."""
    every, length, (walkers, _, size) = predictive.posterior, len(predictive.positions), draws.shape
    per_draw = 2 * every.values.shape[1]  # a replicate and a log likelihood for each observation
    if not light and walkers * length * (size + per_draw) <= FEW_VALUES:
        return predictive
    count = FEWER_STORED if light or STORED * per_draw > FEW_VALUES else STORED
    kept = np.linspace(0, length - 1, min(length, -(-count // walkers))).astype(int)
    rows = (np.arange(walkers)[:, None] * length + kept).ravel()
    some = Replicates(**{name: each[rows] for name, each in vars(every).items()})
    return Predictive(predictive.positions[kept], some, predictive.prior)
