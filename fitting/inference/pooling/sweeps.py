"""Markov chains for a hierarchy. Each walker holds the population and every site.

Given the population, the sites are independent, so a sweep updates them all side by side, each
with proposals of its own (as in Lunn and others 2013, JRSS C 62, 551-572). The population then
moves in two ways: carrying the sites along, and with the sites held. One mixes well where the
other does not (Yu and Meng 2011, JCGS 20, 531-570).
"""

from collections.abc import Sequence

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.inference.pooling.curved import Curved
from fitting.inference.pooling.hierarchy import Hierarchy
from fitting.inference.pooling.surrogate import Conditional, fit_surrogate
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.proposal import Proposal, ProposalAnchors, learn

# Of the Student-t that a site's scores are taken to follow. The last frees a walker from a tail.
FREEDOMS = (12, 12, 12, 12, 1.5)
SHORT = 0.1  # of a site's steps are short, however well long ones do
SITE_RATE, WALK_RATE, ADAPTATION = 0.35, 0.4, 0.5  # acceptance to tune for; how fast
FOLLOWED = 0.8  # of the walks
EASY = 1.5  # a site whose step has grown to this needs no proposal but the surrogate's
MAX_POINTS = 4096  # that proposals are learned from
MIN_SWEEPS = 4  # that are made even if the time is spent


class Walkers:
    def __init__(
        self,
        hierarchy: Hierarchy,
        density: Density,
        population: np.ndarray,
        values: np.ndarray,
        rng: np.random.Generator,
        budget: TimeBudget,
    ) -> None:
        self.hierarchy, self.density, self.rng, self.budget = hierarchy, density, rng, budget
        self.population, self.values, self.steps = population, values, 0
        self.own = slice(len(hierarchy.shared), None)
        self.sines, self.strides = np.full(len(values), 0.5), np.full(2 * population.shape[1], 0.5)
        self.proposal: Proposal | None = None  # for the population
        self.curved: dict[int, Curved] = {}  # for the hard sites
        self.refresh()

    def refresh(self) -> None:
        """Work out the sites' densities again, as after a change of the solver's tolerance."""
        self.heights = self.evaluated(self.values)

    def evaluated(self, values: np.ndarray, some: Sequence[int] | None = None) -> np.ndarray:
        """`(sites, walkers)`; -inf for those that are not among `some`."""
        heights, density = np.full(values.shape[:2], -np.inf), self.density
        for index in range(len(values)) if some is None else some:
            heights[index], status = self.hierarchy.of_site(index, values[index], density.tolerance)
            density.evaluations += len(status)
            density.failures += int(np.count_nonzero(status))
        return heights

    def learn(
        self,
        population: np.ndarray,
        values: np.ndarray,
        heights: np.ndarray,
        distinct: float,
        slowness: np.ndarray,
    ) -> None:
        """New proposals, from draws along the axis of the walkers, and the population's
        autocorrelation times."""
        covariance = np.atleast_2d(np.cov(population.T))
        sizes = np.sqrt(np.diag(covariance)) + 1e-12
        # Each coordinate with the others following it, and then each alone.
        self.directions = np.vstack([covariance / sizes[:, None], np.diag(sizes)])
        self.chances = np.outer([FOLLOWED, 1 - FOLLOWED], slowness**2 / np.sum(slowness**2)).ravel()
        chosen = self.rng.permutation(len(population))[:MAX_POINTS]
        population, values, heights = population[chosen], values[:, chosen], heights[:, chosen]
        self.surrogate = fit_surrogate(self.hierarchy, population, values, heights, self.steps > 0)
        present = self.hierarchy.present
        hard = np.flatnonzero((self.sines < EASY) & present.any(axis=1)) if self.steps else ()
        distinct, none = (
            min(distinct, len(population)),
            ProposalAnchors([], population[:0], np.empty(0)),
        )
        self.proposal = learn(population, None, distinct, self.proposal, none, self.rng)
        self.curved = {
            i: Curved.of(
                population, values[i][:, present[i]], distinct, self.curved.get(i), self.rng
            )
            for i in map(int, hard)
        }

    def advance(
        self, draws: int, thin: int, seen: list | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As a `Chain` takes it. While tuning, `seen` gains all that `learn` needs."""
        points: list[np.ndarray] = []
        densities, hierarchy = [], self.hierarchy
        while len(points) < draws and not (len(points) >= MIN_SWEEPS and self.budget.expired):
            for _ in range(thin):
                self._sweep(seen is not None)
            points.append(hierarchy.joined(self.population, self.values))
            densities.append(self._joint(self.population, self.values, self.heights))
            if seen is not None:
                seen.append((self.population.copy(), self.values.copy(), self.heights.copy()))
        return np.array(points), np.array(densities)

    def _joint(self, population: np.ndarray, values: np.ndarray, heights: np.ndarray) -> np.ndarray:
        sites = heights + self.hierarchy.of_population(population, values)
        return self.hierarchy.top.log_prior(population) + sites.sum(axis=0)

    @np.errstate(all="ignore")
    def _sweep(self, tuning: bool) -> None:
        assert self.proposal
        given = self.surrogate.given(self.population)
        if self.hierarchy.present.any():
            rates = self._move_scores(given)
            if tuning:
                self.sines = np.minimum(
                    self.sines * np.exp(ADAPTATION * (rates - SITE_RATE)), 2 * EASY
                )
            self._move_hard_sites()
        self._move_together(
            given, *self.proposal.draw(self.population, self.steps % 3 == 0, self.rng)
        )
        self._walk(given, tuning)
        if self.hierarchy.partial:
            self._move_population()
        self.steps += 1

    def _accepted(self, gain: np.ndarray) -> np.ndarray:
        return gain > -self.rng.standard_exponential(gain.shape)

    def _try_sites(
        self, values: np.ndarray, hastings: np.ndarray, some: Sequence[int] | None
    ) -> np.ndarray:
        heights, about = self.evaluated(values, some), self.hierarchy.of_population
        gain = (
            heights
            + about(self.population, values)
            - self.heights
            - about(self.population, self.values)
        )
        moved = self._accepted(gain + hastings)
        self.values[moved], self.heights[moved] = values[moved], heights[moved]
        return moved

    def _move_scores(self, given: Conditional) -> np.ndarray:
        """A Crank-Nicolson step in each site's scores. Returns each site's rate of acceptance."""
        present, rng = self.hierarchy.present[:, None, self.own], self.rng
        scores, shape = given.scores(self.values[..., self.own]) * present, self.heights.shape
        freedom = rng.choice(FREEDOMS, shape)
        exponent, before = (freedom + present.sum(axis=2)) / 2, freedom + np.sum(scores**2, axis=2)
        sines = np.minimum(self.sines[:, None] * np.exp(0.5 * rng.standard_normal(shape)), 1)
        sines *= np.where(rng.random(shape) < SHORT, 10 ** rng.uniform(-2, 0, shape), 1)
        widths = sines * np.sqrt(before / 2 / rng.standard_gamma(exponent, shape))
        noise = rng.standard_normal(scores.shape) * present
        scores = np.sqrt(1 - sines**2)[..., None] * scores + widths[..., None] * noise
        values = self.values.copy()
        values[..., self.own] = given.values(scores)
        hastings = exponent * np.log((freedom + np.sum(scores**2, axis=2)) / before)
        return self._try_sites(values, hastings, None).mean(axis=1)

    def _move_hard_sites(self) -> None:
        if self.curved:
            values, hastings = self.values.copy(), np.zeros(self.heights.shape)
            for index, curved in self.curved.items():
                own = self.hierarchy.present[index]
                moved = curved.proposed(
                    values[index][:, own], self.population, self.steps % 2 == 1, self.rng
                )
                values[index][:, own], hastings[index] = moved
            self._try_sites(values, hastings, list(self.curved))

    def _walk(self, given: Conditional, tuning: bool) -> None:
        """A step of the population along one direction, most often a slow one."""
        which = self.rng.choice(len(self.strides), len(self.population), p=self.chances)
        lengths = self.strides[which] * self.rng.standard_normal(len(which))
        population = self.population + lengths[:, None] * self.directions[which]
        moved = self._move_together(given, population, np.zeros(len(which)))
        if tuning:
            rates = np.bincount(which, moved - WALK_RATE, len(self.strides))
            self.strides *= np.exp(
                ADAPTATION * rates / (1 + np.bincount(which, minlength=len(rates)))
            )

    def _move_together(
        self, given: Conditional, population: np.ndarray, hastings: np.ndarray
    ) -> np.ndarray:
        """Try a new population, with each site keeping its scores. `given` follows the walkers that
        move, and those are returned."""
        population = np.where(np.isfinite(population), population, self.population)
        new, values = self.surrogate.given(population), np.empty(self.values.shape)
        values[..., : self.own.start] = population[:, : self.own.start]
        values[..., self.own] = new.values(given.scores(self.values[..., self.own]))
        volumes = new.log_volume - given.log_volume
        for index, curved in self.curved.items():
            own = self.hierarchy.present[index]
            values[index][:, own], volumes[index] = curved.carried(
                self.values[index][:, own], self.population, population
            )
        heights = self.evaluated(values)
        gain = self._joint(population, values, heights) - self._joint(
            self.population, self.values, self.heights
        )
        moved = self._accepted(gain + hastings + volumes.sum(axis=0))
        self.population[moved] = population[moved]
        self.values[:, moved], self.heights[:, moved] = values[:, moved], heights[:, moved]
        given.mean[:, moved], given.root[:, moved] = new.mean[:, moved], new.root[:, moved]
        return moved

    def _move_population(self) -> None:
        """Each centre and spread from what the sites' values say, weighed by its prior."""
        hierarchy, rng, walkers = self.hierarchy, self.rng, len(self.population)
        for centre in range(hierarchy.pooled.start, hierarchy.pooled.stop):
            spread, values = (
                centre + len(hierarchy.partial),
                self.values[hierarchy.present[:, centre], :, centre],
            )
            if len(values) < 2:
                continue
            error = np.exp(self.population[:, spread]) / np.sqrt(len(values))
            self._try_population(centre, values.mean(axis=0) + error * rng.standard_normal(walkers))
            squares = np.sum((values - self.population[:, centre]) ** 2, axis=0)
            self._try_population(spread, np.log(squares / rng.chisquare(len(values), walkers)) / 2)

    def _try_population(self, column: int, proposed: np.ndarray) -> None:
        population, log_prior = self.population.copy(), self.hierarchy.top.log_prior
        population[:, column] = proposed
        moved = self._accepted(log_prior(population) - log_prior(self.population))
        self.population[moved] = population[moved]
