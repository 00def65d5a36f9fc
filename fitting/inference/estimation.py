"""Least squares, then sampling if the settings ask for it."""

from dataclasses import dataclass

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update, silent
from fitting.execution.settings import Settings
from fitting.execution.status import CONVERGED, NOT_CONVERGED
from fitting.inference.objective import Objective
from fitting.inference.optimisation.multistart import LeastSquaresFit, improved, least_squares
from fitting.inference.pooling.population import Population
from fitting.inference.sampling.chain import Posterior, subsample
from fitting.inference.sampling.sampler import sample
from fitting.messages import Message

OPTIMISER_SHARE = 0.5  # of the time, if sampling follows
COMPARED = 512  # draws, in case one fits better than the optimum


@dataclass(frozen=True)
class Estimation:
    best: LeastSquaresFit
    posterior: Posterior | None
    counted: bool = False  # whether the user chose the number of starts
    population: Population | None = None  # if its conditions were partly pooled

    @property
    def draws(self) -> np.ndarray:
        """`(walkers, draws, parameters)`; after least squares, the estimate alone."""
        return self.posterior.draws if self.posterior else self.best.values[None, None]

    @property
    def shortfalls(self) -> tuple[str, ...]:
        """Why it has not converged."""
        if self.posterior:
            return self.posterior.shortfalls
        if not self.best.converged:
            return (Message("optimiser_unsettled"),)
        return () if self.best.search.sure or self.counted else (Message("search_unsure"),)

    @property
    def status(self) -> str:
        return NOT_CONVERGED if self.shortfalls else CONVERGED


def optimise(
    objective: Objective, settings: Settings, budget: TimeBudget, progress: Progress
) -> tuple[LeastSquaresFit, np.random.Generator]:
    """The least-squares fit, and the random numbers for the walkers that follow it."""
    sampled = settings.method == "mcmc"
    if sampled:
        _ = objective.space.priors  # a faulty one is refused before any work
    starts, walkers = np.random.default_rng(settings.seed).spawn(2)
    progress(Update("Least squares (a first fit also compiles the solver)"))
    with budget.stage("least_squares"):
        own = budget.part(OPTIMISER_SHARE) if sampled else budget
        best = least_squares(
            objective, starts, own, settings.starts, sampled, settings.cores, progress
        )
    return best, walkers


def estimate(
    objective: Objective,
    settings: Settings,
    budget: TimeBudget,
    earlier: np.ndarray | None = None,
    progress: Progress = silent,
) -> Estimation:
    """`earlier` holds the draws of a run before this one, for some walkers to start from."""
    best, walkers = optimise(objective, settings, budget, progress)
    with budget.stage("sampling"):
        if settings.method == "lsq":
            return Estimation(best, None, settings.starts is not None)
        ess, cores, light = settings.ess, settings.cores, settings.light
        posterior = sample(
            objective, best.optima, walkers, budget, ess, cores, earlier, progress, light
        )
    with budget.stage("least_squares"):
        draws = np.vstack([posterior.mode, subsample(posterior.draws, COMPARED)])
        best = improved(best, objective, draws, budget)
    return Estimation(best, posterior)


def completed(
    posterior: Posterior, objective: Objective, settings: Settings, budget: TimeBudget
) -> Estimation:
    """A posterior from elsewhere, with least squares beside it."""
    with budget.stage("least_squares"):
        rng = np.random.default_rng(settings.seed).spawn(1)[0]
        best = least_squares(objective, rng, budget, settings.starts, True, settings.cores)
        best = improved(best, objective, subsample(posterior.draws, COMPARED), budget)
    return Estimation(best, posterior)
