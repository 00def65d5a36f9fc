"""Add the slow checks to a saved run."""

from dataclasses import replace
from functools import partial
from pathlib import Path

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
from fitting.results.grouped import GroupedRun
from fitting.results.reopen import draws_of, problem_of
from fitting.results.run import Run
from fitting.store.opening import AnyRun, opened
from fitting.workflows.groups.revise import revise

PROFILE_STARTS = 1024


def assess(
    run: AnyRun,
    max_minutes: float = REFIT_MINUTES,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Run | GroupedRun:
    """A new run with the slow checks: profiles, backtests and exact LOO. Nothing is written.

    Args:
        run: A `Run` or a `GroupedRun`, or its folder.
        max_minutes: The limit of each refit and each profile.
        jobs: The cores to use; by default, all.
        progress: As for `fit`.
    """
    run, progress = opened(run), progress or silent
    if isinstance(run, GroupedRun):
        return assess_groups(run, max_minutes, jobs, progress)
    return assess_one(run, max_minutes, jobs, progress)


def assess_groups(
    run: GroupedRun,
    max_minutes: float,
    jobs: int | None,
    progress: Progress,
    out: Path | None = None,
) -> GroupedRun:
    cores = Settings(max_minutes=max_minutes, jobs=jobs).cores
    each = max(1, cores // max(1, len(run.members.folders)))
    action = partial(assess_one, max_minutes=max_minutes, jobs=each, progress=silent)
    return revise(run, action, cores, progress, out, amends=True)


@threadpool_limits.wrap(1)
def assess_one(run: Run, max_minutes: float, jobs: int | None, progress: Progress) -> Run:
    run = replace(run, folder=None)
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
