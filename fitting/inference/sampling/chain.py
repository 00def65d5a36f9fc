"""Extend a chain until the convergence rule holds or the time is spent, and keep it light."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update
from fitting.inference.parameters import LOWER, UPPER, ParameterSpace
from fitting.inference.sampling import convergence
from fitting.inference.sampling.convergence import ENSEMBLES, MIN_AUTOCORRELATION_TIMES, Diagnostics
from fitting.inference.sampling.density import Density
from fitting.summary.estimates import Sampling
from fitting.summary.quantiles import rounded

BLOCK, LONGEST_BLOCK = 32, 256  # draws, and at most steps, between looks at the clock
FIRST_CHECK = 128  # draws of each walker; at twice this, every other one is dropped
TIGHTEST = 1e-11
BITS = (14, 24)  # of a draw's mantissa: the fewest that leave its density as it was are kept
FEW_DRAWS, MIN_LIGHT_WALKERS = 4096, 32
SPARE = 1.3  # times the effective draws asked for, that a part of the chain should have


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


class Chain:
    """Draws after warm-up, thinned as they come so that memory stays bounded.

    `advance(draws, thin)` gives points `(draws, walkers, parameters)` and their log densities.
    """

    def __init__(
        self, advance: Callable[[int, int], tuple[np.ndarray, np.ndarray]], ess: int, warm_up: int
    ) -> None:
        self.advance, self.warm_up_steps, self.thin = advance, warm_up, 1
        self.points, self.log_density = advance(BLOCK, 1)
        multiple = -(-2 * ess // (FIRST_CHECK * self.points.shape[1]))
        self.capacity = 2 * FIRST_CHECK * max(1, multiple)

    def extend(self) -> None:
        if len(self.points) >= self.capacity:
            self.points, self.log_density = self.points[1::2], self.log_density[1::2]
            self.thin *= 2
        draws = max(2, min(BLOCK, LONGEST_BLOCK // self.thin))
        points, log_density = self.advance(draws, self.thin)
        self.points = np.concatenate([self.points, points])
        self.log_density = np.concatenate([self.log_density, log_density])

    @property
    def steps(self) -> int:
        return len(self.points) * self.thin


def tighten(density: Density, points: np.ndarray, budget: TimeBudget) -> None:
    """Lower the solver's tolerance until these points meet the rule with a wide margin."""
    while len(points) and density.tolerance > TIGHTEST and not budget.expired:
        if not density.solver_error(points) > convergence.MAX_SOLVER_ERROR / 5:
            return
        density.tolerance /= 10


def run(
    chain: Chain,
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
            message = f"Sampling: {chain.steps:,} steps; next check at {next_check:,}"
            progress(Update(message, chain.steps, next_check))
            continue
        # The cheap part of the rule first.
        values = density.space.constrain(chain.points).transpose(1, 0, 2)
        parts = np.array_split(values, -(-values.shape[2] // 64), axis=2)  # to bound memory
        times = len(chain.points) / max(convergence.autocorrelation_time(x).max() for x in parts)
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


def _judge(chain: Chain, density: Density, ess: int, pool: Executor) -> Posterior:
    space, last = density.space, chain.points[-1]
    record = Sampling.of(
        engine="emcee",
        ensembles=ENSEMBLES,
        walkers=len(last),
        warm_up_steps=chain.warm_up_steps,
        steps=chain.steps,
        thin=chain.thin,
        solves=density.evaluations,
        failed_solves=density.failures,
        stuck_walkers=convergence.stuck_walkers(chain.log_density.T),
        solver_tolerance=density.tolerance,
        solver_error=density.solver_error(last),
    )
    draws = np.ascontiguousarray(space.constrain(chain.points).transpose(1, 0, 2))
    exact = density(last)
    for bits in BITS:  # so that the saved draws pack small
        with np.errstate(invalid="ignore"):
            change = abs(density(space.unconstrain(_rounded(space, draws[:, -1], bits))) - exact)
        if change.max() < convergence.MAX_SOLVER_ERROR:
            draws = _rounded(space, draws, bits)
            break
    log_density = np.ascontiguousarray(chain.log_density.T)
    mode = draws[np.unravel_index(log_density.argmax(), log_density.shape)].copy()
    return _diagnosed(Posterior(draws, log_density, mode, (), (), record), space.names, ess, pool)


def _rounded(space: ParameterSpace, draws: np.ndarray, bits: int) -> np.ndarray:
    short, (lower, upper) = rounded(draws, bits), space.table[:, [LOWER, UPPER]].T
    return np.where((lower < short) & (short < upper), short, draws)


def _diagnosed(posterior: Posterior, names: Sequence[str], ess: int, pool: Executor) -> Posterior:
    each, record = posterior.draws.transpose(2, 0, 1), posterior.record
    found = tuple(pool.map(lambda x: convergence.diagnose(x, ENSEMBLES), each))
    error = np.inf if record.solver_error is None else record.solver_error
    shortfalls = convergence.shortfalls(names, found, ess, record.stuck_walkers, error)
    return replace(posterior, diagnostics=found, shortfalls=tuple(shortfalls))


def lightened(posterior: Posterior, names: Sequence[str], ess: int, pool: Executor) -> Posterior:
    """With fewer walkers of each ensemble, if these meet the whole rule by themselves."""
    (walkers, length, _), record = posterior.draws.shape, posterior.record
    least = min(min(each.ess_bulk, each.ess_tail) for each in posterior.diagnostics)
    count = MIN_LIGHT_WALKERS
    while posterior.converged and count < walkers and walkers * length > FEW_DRAWS:
        if least * count / walkers > SPARE * ess:
            kept = np.arange(count) * walkers // count
            part = replace(
                posterior,
                draws=posterior.draws[kept],
                log_density=posterior.log_density[kept],
                record=record.updated(walkers=count),
            )
            if (part := _diagnosed(part, names, ess, pool)).converged:
                return part
        count *= 2
    return posterior
