"""The stages of a fit, in order."""

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.assessment.checks import assess
from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update, silent
from fitting.execution.settings import Settings
from fitting.inference.estimation import estimate
from fitting.problem.problem import Problem
from fitting.runs.assembly import assemble, with_projection, with_summary
from fitting.runs.reopen import draws_of
from fitting.runs.run import Run
from fitting.study.inputs import Inputs


@threadpool_limits.wrap(1)  # BLAS threads would change the last digits, and crowd ours
def compute(
    inputs: Inputs, settings: Settings, earlier: Run | None = None, progress: Progress = silent
) -> Run:
    """From checked inputs to a run, without touching a file."""
    problem, budget = Problem.of(inputs), TimeBudget(60 * settings.max_minutes)
    estimation = estimate(problem, settings, budget, _earlier_draws(earlier, problem), progress)

    progress(Update("Checking the fit and projecting"))
    with budget.stage("assessment"):
        assessment = assess(problem, estimation, settings.seed)
    with budget.stage("projection"):
        run = assemble(problem, settings, estimation, assessment)
        run = with_projection(run, problem, estimation.draws, assessment.identifiability)
    return with_summary(run, seconds=budget.seconds | {"report": 0.0})


def _earlier_draws(earlier: Run | None, problem: Problem) -> np.ndarray | None:
    if earlier and set(problem.names) <= earlier.results.posterior.keys():
        return draws_of(earlier, problem.names).reshape(-1, len(problem.names))
    return None
