"""Sample a hierarchy until the rule holds for the population and for every site."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import emcee
import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update
from fitting.inference.pooling.hierarchy import Hierarchy
from fitting.inference.pooling.population import Population
from fitting.inference.pooling.sweeps import Position, Sweep
from fitting.inference.sampling.chain import Chain, Posterior, lightened, run, tighten
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.sampler import WARM_UP_MULTIPLE
from fitting.inference.sampling.warm_up import WARM_UP_TIMES, forgetting_time

STARTS, NEAREST_OF = 1024, 16
# Few sites are often hard ones, whose proposals take many walkers to learn.
WALKERS = ((8, 256), (16, 128), (np.inf, 64))  # up to so many sites, so many walkers
ROUNDS = ((16, 1), (24, 1), (32, 2), (48, 2), (48, 3), (64, 4), (64, 8))  # draws, and sweeps apart
MIN_DRAWS = 4  # that are made even if the time is spent


class Walkers:
    """emcee's sampler with the sweep as its move, and the state at which it last stopped."""

    def __init__(self, sweep: Sweep, start: np.ndarray, budget: TimeBudget) -> None:
        self.sweep, self.budget, self.state = sweep, budget, emcee.State(start)
        self.sampler = emcee.EnsembleSampler(*start.shape, sweep.density, moves=sweep)
        self.refresh()

    @np.errstate(all="ignore")
    def refresh(self) -> None:
        """Work out the sites' densities again, as after a change of the solver's tolerance."""
        population, values = self.sweep.hierarchy.split(self.state.coords)
        self.state = self.sweep.state_at(Position(population, values, self.sweep.evaluated(values)))

    def states(self, draws: int, thin: int, tune: bool = False) -> list[emcee.State]:
        states = []
        for state in self.sampler.sample(
            self.state,
            iterations=draws,
            thin_by=thin,
            tune=tune,
            store=False,
            skip_initial_state_check=True,  # there may be fewer walkers than parameters
        ):
            states.append(state)
            if len(states) >= MIN_DRAWS and self.budget.expired:
                break
        self.state = states[-1]
        return states

    def advance(self, draws: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        """As a `Chain` takes it."""
        states = self.states(draws, thin)
        return np.array([x.coords for x in states]), np.array([x.log_prob for x in states])


def sample_pooled(
    hierarchy: Hierarchy,
    alone: Sequence[np.ndarray],
    rng: np.random.Generator,
    budget: TimeBudget,
    ess: int,
    threads: int,
    progress: Progress,
) -> Posterior:
    """In `hierarchy.space`. `alone` has rough draws of each site, fitted without the others."""
    density = Density(hierarchy)
    progress(Update("Pooling: warming up"))
    sweep = Sweep(hierarchy, density, rng)
    walkers = _started(sweep, alone, budget)
    for number, (draws, thin) in enumerate(ROUNDS):
        times = _tune(walkers, draws, thin)
        if budget.expired or (number > 1 and sweep.steps >= WARM_UP_TIMES * thin * times):
            break
    tighten(density, walkers.state.coords, budget)
    shortest, review = sweep.steps, WARM_UP_MULTIPLE * sweep.steps
    with ThreadPoolExecutor(threads) as pool:
        while True:
            walkers.refresh()
            density.evaluations = density.failures = 0
            chain = Chain(walkers.advance, ess, sweep.steps)
            if posterior := run(chain, density, ess, shortest, review, budget, pool, progress):
                return lightened(posterior, hierarchy.space.names, ess, pool)
            walkers.refresh()
            _tune(walkers, ROUNDS[-1][0], max(1, chain.steps // 256))
            review = max(review, chain.steps) * 2


def part_of(joint: Posterior, places: np.ndarray) -> Posterior:
    """Some of its parameters. It has converged only if the whole has."""
    diagnostics = tuple(joint.diagnostics[place] for place in places)
    return replace(
        joint, draws=joint.draws[..., places], mode=joint.mode[places], diagnostics=diagnostics
    )


def population_of(hierarchy: Hierarchy, joint: Posterior) -> Population:
    top, spreads = hierarchy.top, dict(zip(hierarchy.partial, hierarchy.spread_names, strict=True))
    posterior = part_of(joint, np.arange(len(top.names)))
    return Population(top, posterior, tuple(hierarchy.shared), spreads, len(hierarchy.sites))


def _tune(walkers: Walkers, draws: int, thin: int) -> float:
    """One round of warm-up. Returns a rough autocorrelation time, in draws."""
    states = walkers.states(draws, thin, tune=True)
    times = forgetting_time(np.array([state.coords for state in states]))
    if not walkers.budget.expired:
        later, size = states[len(states) // 4 :], len(walkers.state.coords)
        population, values = walkers.sweep.hierarchy.split(np.vstack([x.coords for x in later]))
        heights = np.hstack([state.blobs.T for state in later])
        columns = population.reshape(len(later), size, -1).transpose(2, 0, 1)
        slowness = np.clip([forgetting_time(each[..., None]) for each in columns], 1, 1e3)
        distinct = size * (1 + len(states) / max(times, 1))
        walkers.sweep.learn(Position(population, values, heights), distinct, slowness)
    return times


def _started(sweep: Sweep, alone: Sequence[np.ndarray], budget: TimeBudget) -> Walkers:
    """Each site starts at its own draws, and the population widely about them."""
    hierarchy, rng = sweep.hierarchy, sweep.rng
    count, pooled = len(hierarchy.shared), hierarchy.pooled
    values = np.full((len(alone), STARTS, len(hierarchy.columns)), np.nan)
    for own, site, places, draws in zip(
        values, hierarchy.sites, hierarchy.places, alone, strict=True
    ):
        own[:, places] = site.target.space.unconstrain(rng.choice(draws, STARTS))
    population = hierarchy.top.draw(STARTS, rng)
    for column in range(pooled.stop):
        if not len(known := values[np.isfinite(values[:, 0, column]), :, column]):
            continue
        if column < count:
            weights = 1 / (known.var(axis=1) + 1e-24)
            mean = np.average(known.mean(axis=1), weights=weights)
            population[:, column] = rng.normal(mean, 2 / np.sqrt(weights.sum()), STARTS)
        elif len(known) > 1:
            error = known.std(axis=0) / np.sqrt(len(known))
            population[:, column] = rng.normal(known.mean(axis=0), error)
            spreads = np.log(known.std(axis=0) + 1e-9) + rng.normal(0, 0.5, STARTS)
            population[:, column + len(hierarchy.partial)] = spreads
    values = np.nan_to_num(values)

    size = next(size for most, size in WALKERS if len(alone) <= most)
    # Of some of its draws, each site takes the one that comes nearest to the shared values.
    offered = values[:, rng.integers(STARTS, size=(size, NEAREST_OF))]
    widths = values[..., :count].std(axis=1) + 1e-12
    gaps = (offered[..., :count] - population[:size, None, :count]) / widths[:, None, None]
    nearest = np.sum(gaps**2, axis=3).argmin(axis=2)[..., None, None]
    starts = np.take_along_axis(offered, nearest, axis=2)[:, :, 0]
    rough = Position(population, values, sweep.evaluated(values))
    sweep.learn(rough, STARTS, np.ones(population.shape[1]))
    return Walkers(sweep, hierarchy.joined(population[:size], starts), budget)
