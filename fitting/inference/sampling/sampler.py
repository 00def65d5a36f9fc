"""Sample the posterior until the convergence rule holds or the time is spent."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update, silent
from fitting.execution.settings import ESS
from fitting.inference.objective import Objective
from fitting.inference.sampling import convergence
from fitting.inference.sampling.convergence import MIN_AUTOCORRELATION_TIMES, Diagnostics
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.ensembles import Ensembles
from fitting.inference.sampling.modes import find_modes
from fitting.inference.sampling.proposal import Proposal, ProposalAnchors
from fitting.inference.sampling.randomised_ml import ridge_points
from fitting.inference.sampling.warm_up import ENSEMBLES, improved, starting_points, warm_up
from fitting.summary.estimates import Sampling

BLOCK, LONGEST_BLOCK = 32, 256  # draws, and at most steps, between looks at the clock
FIRST_CHECK = 128  # draws of each walker; at twice this, every other one is dropped
# A slow warm-up is the mark of thin arms, which a short chain can miss while it meets the rule.
WARM_UP_MULTIPLE = 3  # the chain is at least this many times as long
# Each walker must run for many autocorrelation times, so slow walkers give far more effective
# draws than were asked for. Fewer are then kept, as long as the shortest chain takes this many
# steps in all, and would give twice the effective draws.
MIN_TOTAL_STEPS, MIN_WALKERS = 200_000, 64
STAGE_SHARE = 0.2  # of the time left, for each search before the warm-up
TIGHTEST = 1e-11


@dataclass(frozen=True)
class Posterior:
    """The stored draws `(walkers, draws, parameters)`, and how far they can be relied on."""

    draws: np.ndarray
    log_density: np.ndarray  # in unconstrained coordinates
    mode: np.ndarray
    diagnostics: tuple[Diagnostics, ...]
    shortfalls: tuple[str, ...]  # the parts of the convergence rule that do not hold
    record: Sampling

    @property
    def converged(self) -> bool:
        return not self.shortfalls


def subsample(draws: np.ndarray, count: int) -> np.ndarray:
    """About `count` of the stored draws as `(count, parameters)`, evenly along every walker."""
    walkers, length, size = draws.shape
    each = min(length, -(-count // walkers))
    return draws[:, np.linspace(length - 1, 0, each).astype(int)].reshape(-1, size)


class _Chain:
    """Draws after warm-up, thinned as they come so that memory stays bounded."""

    def __init__(self, ensembles: Ensembles, proposal: Proposal, capacity: int) -> None:
        self.ensembles, self.proposal, self.capacity, self.thin = ensembles, proposal, capacity, 1
        self.points, self.log_density = ensembles.advance(proposal, BLOCK, 1)

    def extend(self) -> None:
        if len(self.points) >= self.capacity:
            self.points, self.log_density = self.points[1::2], self.log_density[1::2]
            self.thin *= 2
        draws = max(2, min(BLOCK, LONGEST_BLOCK // self.thin))
        points, log_density = self.ensembles.advance(self.proposal, draws, self.thin)
        self.points = np.concatenate([self.points, points])
        self.log_density = np.concatenate([self.log_density, log_density])

    @property
    def steps(self) -> int:
        return len(self.points) * self.thin


def sample(
    objective: Objective,
    optima: np.ndarray,
    rng: np.random.Generator,
    budget: TimeBudget,
    ess: int = ESS,
    threads: int = 1,
    earlier: np.ndarray | None = None,
    progress: Progress = silent,
) -> Posterior:
    """`optima` are those of least squares, and `earlier` the draws of a run before this one."""
    density = Density(objective)
    with ThreadPoolExecutor(min(threads, ENSEMBLES)) as pool:
        progress(Update("Warming up"))
        modes = find_modes(density, optima, budget.part(STAGE_SHARE))
        peaks = np.array([mode.point for mode in modes]).reshape(-1, optima.shape[1])
        _tighten(density, peaks, budget)
        starts = starting_points(density, modes, earlier, rng, pool, budget.part(STAGE_SHARE))
        ridge = ridge_points(density, np.vstack(starts), rng, pool, budget.part(STAGE_SHARE))
        anchors = ProposalAnchors(modes, ridge, density(ridge))
        ensembles, proposal = warm_up(density, starts, anchors, rng, pool, budget)
        _tighten(density, np.vstack(ensembles.walkers), budget)
        review = shortest = WARM_UP_MULTIPLE * ensembles.steps
        fewest = max(MIN_WALKERS, 2 * ess / MIN_AUTOCORRELATION_TIMES)
        while (half := ensembles.size / 2) >= fewest and (
            half * shortest >= MIN_TOTAL_STEPS or budget.expired
        ):
            ensembles.halve()
        capacity = 2 * FIRST_CHECK * max(1, -(-2 * ess // (FIRST_CHECK * ensembles.size)))
        while True:
            density.evaluations = density.failures = 0
            chain = _Chain(ensembles, proposal, capacity)
            posterior = _run(chain, density, ess, shortest, review, budget, pool, progress)
            if posterior is not None:
                break
            proposal = improved(proposal, chain.points, chain.log_density, anchors, rng)
            review = max(review, chain.steps) * 2
    if modes and modes[0].log_density > posterior.log_density.max():
        posterior.mode[:] = density.space.constrain(modes[0].point)
    return posterior


def _tighten(density: Density, points: np.ndarray, budget: TimeBudget) -> None:
    """Lower the solver's tolerance until these points meet the rule with a wide margin."""
    while len(points) and density.tolerance > TIGHTEST and not budget.expired:
        if not density.solver_error(points) > convergence.MAX_SOLVER_ERROR / 5:
            return
        density.tolerance /= 10


def _run(
    chain: _Chain,
    density: Density,
    ess: int,
    shortest: int,
    review: int,
    budget: TimeBudget,
    pool: Executor,
    progress: Progress,
) -> Posterior | None:
    """Extend the chain to its end. None means that it should count as warm-up instead."""
    next_check = max(FIRST_CHECK, shortest)
    while not budget.expired:
        chain.extend()
        if chain.steps < next_check:
            progress(
                Update(
                    f"Sampling: {chain.steps:,} steps; next check at {next_check:,}",
                    chain.steps,
                    next_check,
                )
            )
            continue
        # The cheap part of the rule first.
        values = density.space.constrain(chain.points).transpose(1, 0, 2)
        times = len(chain.points) / convergence.autocorrelation_time(values).max()
        done = times * min(1 / MIN_AUTOCORRELATION_TIMES, len(values) / ess)
        next_check = int(chain.steps * np.clip(1.1 / done, 1.2, 2))
        if done >= 1:
            posterior = _judge(chain, density, ess, pool)
            if posterior.converged:
                return posterior
            error = posterior.record.solver_error
            inexact = error is None or error > convergence.MAX_SOLVER_ERROR
            if inexact and density.tolerance > TIGHTEST:
                density.tolerance /= 100
                return None
            if chain.steps >= 2 * review:  # long enough, yet some walkers lag
                return None
        if chain.steps >= review and times < MIN_AUTOCORRELATION_TIMES / 2:
            return None
    return _judge(chain, density, ess, pool)


def _judge(chain: _Chain, density: Density, ess: int, pool: Executor) -> Posterior:
    draws = np.ascontiguousarray(density.space.constrain(chain.points).transpose(1, 0, 2))
    log_density = np.ascontiguousarray(chain.log_density.T)
    found = tuple(pool.map(lambda x: convergence.diagnose(x, ENSEMBLES), draws.transpose(2, 0, 1)))
    error = density.solver_error(chain.points[-1])
    stuck = convergence.stuck_walkers(log_density)
    return Posterior(
        draws=draws,
        log_density=log_density,
        mode=draws[np.unravel_index(log_density.argmax(), log_density.shape)].copy(),
        diagnostics=found,
        shortfalls=tuple(
            convergence.shortfalls(density.objective.space.names, found, ess, stuck, error)
        ),
        record=Sampling.of(
            ensembles=ENSEMBLES,
            walkers=len(draws),
            warm_up_steps=chain.ensembles.steps - chain.steps,
            steps=chain.steps,
            thin=chain.thin,
            solves=density.evaluations,
            failed_solves=density.failures,
            stuck_walkers=stuck,
            solver_tolerance=density.tolerance,
            solver_error=error,
        ),
    )
