"""Add the slow checks to a saved run."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.assessment.backtest import backtest
from fitting.assessment.identifiability import find_identifiability
from fitting.assessment.profiles import profile_likelihoods
from fitting.assessment.refits import exact_loo
from fitting.design.definition import with_keys
from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update, silent
from fitting.execution.settings import ESS, REFIT_MINUTES, Settings
from fitting.inference.optimisation.multistart import least_squares
from fitting.inference.sampling.chain import subsample
from fitting.results.assembly import with_summary
from fitting.results.reopen import draws_of, problem_of
from fitting.results.run import Run
from fitting.store.files import RunLike, as_run

PROFILE_STARTS = 1024


@threadpool_limits.wrap(1)
def assess(
    run: RunLike,
    max_minutes: float = REFIT_MINUTES,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Run:
    """A new run with the slow checks: profiles, backtests and exact LOO. Nothing is written.

    Args:
        run: A `Run`, or its folder.
        max_minutes: The limit of each refit and each profile.
        jobs: The cores to use; by default, all.
        progress: As for `fit`.
    """
    run, progress = replace(as_run(run), folder=None), progress or silent
    made = run.results.provenance
    settings = Settings(made.method, made.seed, min(made.ess, ESS), max_minutes, jobs)
    problem, stored, seconds = problem_of(run), draws_of(run), 60 * max_minutes

    progress(Update("Least squares"))
    fit = least_squares(
        problem, np.random.default_rng(settings.seed).spawn(1)[0], TimeBudget(seconds)
    )
    structure = find_identifiability(problem, stored, settings.seed).structure
    blind = len(structure.points[0].directions) if structure.points else 0
    starts = subsample(stored, PROFILE_STARTS)
    return with_summary(
        run,
        profiles=profile_likelihoods(problem, fit, starts, blind, seconds, progress),
        backtest=backtest(problem, settings, progress),
        exact_loo=run.posterior
        and exact_loo(problem, with_keys(run.observations), settings, progress),
    )
