"""Start the walkers, and learn the proposal that they will use."""

from concurrent.futures import Executor

import numpy as np

from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.inference.sampling.convergence import ENSEMBLES
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.ensembles import Ensembles
from fitting.inference.sampling.modes import Mode
from fitting.inference.sampling.proposal import Proposal, ProposalAnchors, learn
from fitting.inference.sampling.tempering import temper
from fitting.messages import Message

WALKERS = 64  # in each ensemble
# The draws of each walker in each round, and the steps between them.
ROUNDS = ((8, 2), (8, 3), (12, 4), (16, 6), (24, 8), (32, 10), (48, 10), (64, 12))
WARM_UP_TIMES = 15  # rough autocorrelation times, after which the rounds stop
LOST = 20.0  # in log density for each parameter: particles so far below a peak hold no mass
MAX_POINTS = 20_000  # that a proposal is learned from


def starting_points(
    density: Density,
    modes: list[Mode],
    earlier: np.ndarray | None,
    rng: np.random.Generator,
    threads: Executor,
    budget: TimeBudget,
) -> list[np.ndarray]:
    """Particles for each ensemble, started apart.

    In a refit, half of the ensembles start from the `earlier` draws. The rest start from the
    prior all the same, so R-hat across ensembles shows whether the old start is forgotten.
    """
    starts = []
    if earlier is not None:
        free = density.space.unconstrain(rng.permutation(earlier)[: 2 * ENSEMBLES * WALKERS])
        free = free[np.isfinite(density(free))]
        if len(free) >= ENSEMBLES * WALKERS:
            starts = np.array_split(free, ENSEMBLES // 2)
    streams = rng.spawn(ENSEMBLES - len(starts))
    starts += threads.map(lambda stream: temper(density, stream, budget), streams)
    # Tempering can miss a peak that the prior gives next to no room.
    lowest = modes[0].log_density - LOST * (1 + len(modes[0].point)) if modes else -np.inf
    starts = [x if density(x).max(initial=-np.inf) > lowest else x[:0] for x in starts]
    return [
        start if len(start) >= WALKERS else np.vstack([start, _near(density, modes, rng)])
        for start in starts
    ]


def _near(density: Density, modes: list[Mode], rng: np.random.Generator) -> np.ndarray:
    """Points around the highest peak, for a prior under which nearly nothing is possible."""
    if not modes:
        raise InputError(Message("data_impossible").at(density.space.origin))
    points = rng.multivariate_normal(modes[0].point, modes[0].covariance, WALKERS, method="eigh")
    return np.where(np.isfinite(density(points))[:, None], points, modes[0].point)


def warm_up(
    density: Density,
    starts: list[np.ndarray],
    anchors: ProposalAnchors,
    rng: np.random.Generator,
    threads: Executor,
    budget: TimeBudget,
) -> tuple[Ensembles, Proposal]:
    """Ever longer rounds, each with a proposal learned from the last two, until walkers mix."""
    walkers = [rng.choice(start, WALKERS, replace=False) for start in starts]
    ensembles = Ensembles(density, walkers, rng, threads, budget)
    pooled = np.vstack(starts)
    proposal = learn(pooled, len(pooled) / 2, None, rng, density(pooled), anchors)
    rounds: list[tuple[np.ndarray, np.ndarray]] = []
    for draws, thin in ROUNDS:
        if budget.expired:
            break
        rounds = [*rounds[-1:], ensembles.advance(proposal, draws, thin)]
        if budget.expired:
            break
        points, log_density = map(np.concatenate, zip(*rounds, strict=True))
        proposal = improved(proposal, points, log_density, anchors, rng)
        if ensembles.steps >= WARM_UP_TIMES * thin * forgetting_time(rounds[-1][0]):
            break
    return ensembles, proposal


def forgetting_time(points: np.ndarray) -> float:
    """A rough autocorrelation time, in draws, from how far the slowest parameter jumps."""
    jumps = np.mean(np.diff(points, axis=0) ** 2, axis=(0, 1))
    return float(np.max(4 * points.var(axis=(0, 1)) / (jumps + 1e-300)) - 1)


def improved(
    proposal: Proposal,
    points: np.ndarray,
    log_density: np.ndarray,
    anchors: ProposalAnchors,
    rng: np.random.Generator,
) -> Proposal:
    """A better proposal, from the draws `(draws, walkers, parameters)` that this one gave."""
    distinct = points.shape[1] * (1 + len(points) / max(forgetting_time(points), 1))
    chosen = rng.permutation(log_density.size)[:MAX_POINTS]
    points, log_density = points.reshape(-1, points.shape[-1])[chosen], log_density.ravel()[chosen]
    return learn(points, min(distinct, len(points)), proposal, rng, log_density, anchors)
