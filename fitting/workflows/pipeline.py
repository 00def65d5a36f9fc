"""The stages of a fit, in order."""

import math
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.assessment.checks import assess
from fitting.assessment.further_data import further_data
from fitting.assessment.identifiability import Identifiability
from fitting.assessment.population import summarise_population
from fitting.assessment.projection_sensitivity import assess_projection
from fitting.design.definition import Design
from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update, silent
from fitting.execution.settings import Settings
from fitting.execution.streams import Stream
from fitting.execution.threads import using_cores
from fitting.forecast.bands import forecast
from fitting.inference.estimation import Estimation, completed
from fitting.inference.sampling.chain import Posterior, subsample
from fitting.problem.pooling import estimate_units
from fitting.problem.problem import Problem
from fitting.projection.bands import answers, project
from fitting.projection.paths import MAX_STEPS, TOLERANCE
from fitting.results.assembly import assemble, with_outlook, with_summary
from fitting.results.reopen import draws_of
from fitting.results.run import Run
from fitting.summary.estimates import Pooling

ESTIMATION_SHARE = 0.85  # of the time; the rest is for the checks, the projection and the report
SOLVES_A_DRAW = 6  # about what those take
TRIED = 64  # draws, to see what a solution costs
MIN_DRAWS, MIN_WALKERS = 4, 16


@dataclass(frozen=True)
class Share:
    """One group's part of a joint posterior."""

    posterior: Posterior
    pooling: Pooling


@threadpool_limits.wrap(1)  # BLAS threads would change the last digits, and crowd ours
def compute(
    design: Design,
    settings: Settings,
    earlier: Run | None = None,
    progress: Progress = silent,
    share: Share | None = None,
) -> Run:
    """From a design to a run, without touching a file. With a `share`, nothing is sampled."""
    problem, budget, seed = Problem.of(design), TimeBudget(60 * settings.max_minutes), settings.seed
    if share:
        estimation = completed(share.posterior, problem, settings, budget.part(ESTIMATION_SHARE))
        problem = replace(problem, pooling=share.pooling)
    else:
        draws, allowed = _earlier_draws(earlier, problem), budget.part(ESTIMATION_SHARE)
        estimation = estimate_units(problem, settings, allowed, draws, progress)
        estimation = _affordable(estimation, problem, budget, settings.ess)
    if estimation.population:
        pooling = summarise_population(estimation.population, design, True, seed)
        problem = replace(problem, pooling=pooling)

    progress(Update("Checking the fit and projecting"))
    with budget.stage("assessment"), using_cores(settings.cores):
        assessment = assess(problem, estimation, seed, settings.light)
    with budget.stage("projection"), using_cores(settings.cores):
        run = assemble(problem, settings, estimation, assessment)
        run = look_ahead(run, problem, estimation.draws, assessment.identifiability)
    return with_summary(run, seconds=budget.seconds | {"report": 0.0})


def look_ahead(
    run: Run, problem: Problem, draws: np.ndarray, identifiability: Identifiability
) -> Run:
    """The stages that `project` repeats: the model alone, and then the forecast."""
    seed = run.results.provenance.seed
    projection = project(problem, draws, seed)
    ahead = forecast(problem, draws, projection, seed)
    courses, scenarios = assess_projection(problem, projection, identifiability)
    return with_outlook(
        run,
        problem.design,
        projection,
        ahead,
        projection=courses,
        scenarios=scenarios,
        questions=answers(problem, draws, projection) if run.posterior else {},
        further_data=further_data(problem, projection, Stream.FURTHER_DATA.of(seed))
        if ahead
        else {},
    )


def _affordable(
    estimation: Estimation, problem: Problem, budget: TimeBudget, ess: int
) -> Estimation:
    """With fewer stored draws, if there is no time left to check and project them all."""
    if (posterior := estimation.posterior) is None or budget.left == math.inf:
        return estimation
    before, (walkers, length, _) = budget.left, posterior.draws.shape
    with budget.stage("assessment"):
        tried = subsample(posterior.draws, 1)[:: max(1, walkers // TRIED)]
        problem.simulator.run(np.ascontiguousarray(tried.T), TOLERANCE, MAX_STEPS)
    affordable = max(budget.left, 0) / (SOLVES_A_DRAW * (before - budget.left) / len(tried) + 1e-12)
    if posterior.converged:  # and then it must keep the draws that it claims
        affordable = max(affordable, 2 * ess)
    if affordable >= walkers * length:
        return estimation
    while walkers > MIN_WALKERS and walkers * MIN_DRAWS > affordable:
        walkers //= 2
    draws = np.linspace(0, length - 1, max(MIN_DRAWS, int(affordable / walkers))).astype(int)
    kept = np.ix_(np.arange(walkers) * len(posterior.draws) // walkers, draws)
    fewer = replace(posterior, draws=posterior.draws[kept], log_density=posterior.log_density[kept])
    return replace(estimation, posterior=fewer)


def _earlier_draws(earlier: Run | None, problem: Problem) -> np.ndarray | None:
    if earlier and set(problem.names) <= earlier.results.posterior.keys():
        return draws_of(earlier, problem.names).reshape(-1, len(problem.names))
    return None
