"""Fit a problem again on some of its observations, to predict the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from fitting.assessment.loo import MAX_PARETO_K, summarise_loo, with_exact
from fitting.design.levels import with_levels
from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update
from fitting.execution.settings import Settings
from fitting.execution.status import FAILED
from fitting.inference.sampling.chain import subsample
from fitting.problem.pooling import estimate_units
from fitting.problem.problem import Problem
from fitting.summary.checks import Loo, Omission

MAX_EXACT = 8  # refits for leave-one-out, from the highest Pareto k down
MAX_DRAWS = 32_768


@dataclass(frozen=True)
class Refit:
    problem: Problem
    draws: np.ndarray  # `(walkers, draws, parameters)`: one after least squares, none if it failed
    status: str
    shortfalls: tuple[str, ...]


def refit(problem: Problem, table: pd.DataFrame, settings: Settings) -> Refit:
    """From scratch: the full fit's draws or levels would bring the other observations along."""
    try:
        problem = Problem.of(with_levels(problem.design.restricted(table)))
        found = estimate_units(problem, settings, TimeBudget(60 * settings.max_minutes))
    except InputError as error:
        return Refit(problem, np.empty(0), FAILED, error.faults)
    return Refit(problem, found.draws, found.status, found.shortfalls)


def exact_loo(
    problem: Problem, pointwise: pd.DataFrame, settings: Settings, progress: Progress
) -> Loo:
    """Leave out, in earnest, the observations of `pointwise` whose Pareto k is too high."""
    doubtful = pointwise[pointwise["pareto_k"] > MAX_PARETO_K].nlargest(MAX_EXACT, "pareto_k")
    refits: list[Omission] = []
    for row, found in doubtful.iterrows() if len(pointwise) > 1 else ():
        number, count = len(refits) + 1, len(doubtful)
        progress(Update(f"Exact leave-one-out: refit {number} of {count}", number, count))
        fit, elpd = refit(problem, problem.table.drop(row), settings), None
        if fit.draws.size:
            alone = problem.restricted(problem.table.loc[[row]])
            scores = alone.log_likelihood(alone.predict(subsample(fit.draws, MAX_DRAWS), 1e-8))
            elpd = logsumexp(scores) - np.log(len(scores))
        place = dict(found[["series", "start", "end", "pareto_k"]])
        outcome = {"status": fit.status, "shortfalls": fit.shortfalls}
        refits.append(Omission.of(place | outcome, row=row, elpd_psis=found["elpd_loo"], elpd=elpd))
    total = summarise_loo(with_exact(pointwise, refits))
    return Loo.of(elpd=total.elpd, se=total.se, high_pareto_k=total.high_pareto_k, refits=refits)
