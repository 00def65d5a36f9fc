"""Sample the posterior until the convergence rule holds or the time is spent."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update, silent
from fitting.execution.settings import ESS
from fitting.inference.objective import Objective
from fitting.inference.sampling.chain import Chain, Posterior, lightened, run, tighten
from fitting.inference.sampling.convergence import ENSEMBLES, MIN_AUTOCORRELATION_TIMES
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.modes import find_modes
from fitting.inference.sampling.proposal import ProposalAnchors
from fitting.inference.sampling.randomised_ml import ridge_points
from fitting.inference.sampling.warm_up import improved, starting_points, warm_up

# A slow warm-up is the mark of thin arms, which a short chain can miss while it meets the rule.
WARM_UP_MULTIPLE = 3  # the chain is at least this many times as long
# Each walker must run for many autocorrelation times, so slow walkers give far more effective
# draws than were asked for. Fewer are then kept, as long as the shortest chain takes this many
# steps in all, and would give twice the effective draws.
MIN_TOTAL_STEPS, MIN_WALKERS = 200_000, 64
STAGE_SHARE = 0.2  # of the time left, for each search before the warm-up


def sample(
    objective: Objective,
    optima: np.ndarray,
    rng: np.random.Generator,
    budget: TimeBudget,
    ess: int = ESS,
    threads: int = 1,
    earlier: np.ndarray | None = None,
    progress: Progress = silent,
    light: bool = False,
) -> Posterior:
    """`optima` are those of least squares, and `earlier` the draws of a run before this one."""
    density = Density(objective)
    with ThreadPoolExecutor(min(threads, ENSEMBLES)) as pool:
        progress(Update("Warming up"))
        modes = find_modes(density, optima, budget.part(STAGE_SHARE))
        peaks = np.array([mode.point for mode in modes]).reshape(-1, optima.shape[1])
        tighten(density, peaks, budget)
        starts = starting_points(density, modes, earlier, rng, pool, budget.part(STAGE_SHARE))
        ridge = ridge_points(
            objective, density, np.vstack(starts), rng, pool, budget.part(STAGE_SHARE)
        )
        anchors = ProposalAnchors(modes, ridge, density(ridge))
        ensembles, proposal = warm_up(density, starts, anchors, rng, pool, budget)
        tighten(density, np.vstack(ensembles.walkers), budget)
        review = shortest = WARM_UP_MULTIPLE * ensembles.steps
        fewest = max(MIN_WALKERS, 2 * ess / MIN_AUTOCORRELATION_TIMES)
        while (half := ensembles.size / 2) >= fewest and (
            half * shortest >= MIN_TOTAL_STEPS or budget.expired
        ):
            ensembles.halve()
        while True:
            density.evaluations = density.failures = 0
            chain = Chain(partial(ensembles.advance, proposal), ess, ensembles.steps)
            posterior = run(chain, density, ess, shortest, review, budget, pool, progress)
            if posterior is not None:
                break
            proposal = improved(proposal, chain.points, chain.log_density, anchors, rng)
            review = max(review, chain.steps) * 2
        if light:
            posterior = lightened(posterior, objective.space.names, ess, pool)
    if modes and modes[0].log_density > posterior.log_density.max():
        posterior.mode[:] = density.space.constrain(modes[0].point)
    return posterior
