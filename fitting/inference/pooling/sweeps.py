"""An emcee move for a hierarchy. Each walker holds the population and every site.

Given the population, the sites are independent, so a sweep updates them all side by side, each
with proposals of its own (as in Lunn and others 2013, JRSS C 62, 551-572). The population then
moves in two ways: carrying the sites along, and with the sites held. One mixes well where the
other does not (Yu and Meng 2011, JCGS 20, 531-570).
"""

from collections.abc import Sequence
from typing import NamedTuple

import emcee
import numpy as np

from fitting.inference.pooling.curved import Curved
from fitting.inference.pooling.hierarchy import Hierarchy
from fitting.inference.pooling.surrogate import Conditional, fit_surrogate
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.proposal import Proposal, learn

# Of the Student-t that a site's scores are taken to follow. The last frees a walker from a tail.
FREEDOMS = (12, 12, 12, 12, 1.5)
SHORT = 0.1  # of a site's steps are short, however well long ones do
SITE_RATE = 0.35  # the acceptance that a site's step is tuned for
WALK_RATE = 0.4  # and that for a step of the population
ADAPTATION = 0.5  # how fast they are tuned
FOLLOWED = 0.8  # in this share of the walks, the other coordinates follow the one that steps
EASY = 1.5  # a site whose step has grown to this needs no proposal but the surrogate's
MAX_POINTS = 4096  # that proposals are learned from


class Position(NamedTuple):
    """emcee's state, laid out by site. The updates of a sweep change it in place."""

    population: np.ndarray
    values: np.ndarray
    heights: np.ndarray  # each site's own log density, `(sites, walkers)`: emcee's blobs


class Sweep(emcee.moves.Move):
    """Several Metropolis-Hastings updates in turn, each of which keeps the joint posterior.

    It accepts or refuses for each site apart, which emcee's `MHMove` cannot. Call `learn` first.
    """

    def __init__(self, hierarchy: Hierarchy, density: Density, rng: np.random.Generator) -> None:
        self.hierarchy, self.density, self.rng = hierarchy, density, rng
        self.steps = 0  # sweeps so far
        self.own = slice(len(hierarchy.shared), None)  # the columns in which sites differ
        self.sines = np.full(len(hierarchy.sites), 0.5)  # the size of each site's step
        self.strides = np.full(2 * len(hierarchy.top.names), 0.5)  # along each direction of a walk
        self.proposal: Proposal | None = None  # for the population
        self.curved: dict[int, Curved] = {}  # for the hard sites
        # By how much the last sweep's acceptance exceeded the rate that each is tuned for.
        self.site_surplus = np.zeros_like(self.sines)
        self.walk_surplus = np.zeros_like(self.strides)

    @np.errstate(all="ignore")
    def propose(self, model: object, state: emcee.State) -> tuple[emcee.State, np.ndarray]:
        """The state after one sweep, and which walkers moved."""
        at = Position(*self.hierarchy.split(state.coords), state.blobs.T.copy())
        given = self.surrogate.given(at.population)
        self._step_sites(at, given)
        self._redraw_hard_sites(at)
        self._redraw_population(at, given)
        self._walk_population(at, given)
        self._redraw_with_sites_held(at)
        self.steps += 1
        new = self.state_at(at)
        return new, np.any(new.coords != state.coords, axis=1)

    def tune(self, state: emcee.State, accepted: np.ndarray) -> None:
        """emcee calls this after each sweep of the warm-up."""
        self.sines = np.minimum(self.sines * np.exp(ADAPTATION * self.site_surplus), 2 * EASY)
        self.strides *= np.exp(ADAPTATION * self.walk_surplus)

    def state_at(self, at: Position) -> emcee.State:
        log_prob = np.fmax(self._joint(at), -np.inf)  # what is undefined is impossible
        return emcee.State(self.hierarchy.joined(at.population, at.values), log_prob, at.heights.T)

    def evaluated(self, values: np.ndarray, some: Sequence[int] | None = None) -> np.ndarray:
        """`(sites, walkers)`; -inf for those that are not among `some`."""
        heights, density = np.full(values.shape[:2], -np.inf), self.density
        for index in range(len(values)) if some is None else some:
            heights[index], status = self.hierarchy.of_site(index, values[index], density.tolerance)
            density.evaluations += len(status)
            density.failures += int(np.count_nonzero(status))
        return heights

    def learn(self, draws: Position, distinct: float, slowness: np.ndarray) -> None:
        """New proposals, from `draws` along the axis of the walkers that are worth `distinct`
        independent ones. `slowness` has the population's autocorrelation times."""
        population, values, heights = draws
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
        distinct = min(distinct, len(population))
        self.proposal = learn(population, distinct, self.proposal, self.rng)
        self.curved = {
            i: Curved.of(
                population, values[i][:, present[i]], distinct, self.curved.get(i), self.rng
            )
            for i in map(int, hard)
        }

    def _step_sites(self, at: Position, given: Conditional) -> None:
        """A Crank-Nicolson step in each site's scores."""
        present, rng, shape = self.hierarchy.present[:, None, self.own], self.rng, at.heights.shape
        if not present.any():
            return
        scores = given.scores(at.values[..., self.own]) * present
        freedom = rng.choice(FREEDOMS, shape)
        exponent, before = (freedom + present.sum(axis=2)) / 2, freedom + np.sum(scores**2, axis=2)
        sines = np.minimum(self.sines[:, None] * np.exp(0.5 * rng.standard_normal(shape)), 1)
        sines *= np.where(rng.random(shape) < SHORT, 10 ** rng.uniform(-2, 0, shape), 1)
        widths = sines * np.sqrt(before / 2 / rng.standard_gamma(exponent, shape))
        noise = rng.standard_normal(scores.shape) * present
        scores = np.sqrt(1 - sines**2)[..., None] * scores + widths[..., None] * noise
        values = at.values.copy()
        values[..., self.own] = given.values(scores)
        hastings = exponent * np.log((freedom + np.sum(scores**2, axis=2)) / before)
        self.site_surplus = self._try_sites(at, values, hastings, None).mean(axis=1) - SITE_RATE

    def _redraw_hard_sites(self, at: Position) -> None:
        if not self.curved:
            return
        values, hastings, local = at.values.copy(), np.zeros(at.heights.shape), self.steps % 2 == 1
        for index, curved in self.curved.items():
            own = self.hierarchy.present[index]
            proposed = curved.proposed(values[index][:, own], at.population, local, self.rng)
            values[index][:, own], hastings[index] = proposed
        self._try_sites(at, values, hastings, list(self.curved))

    def _redraw_population(self, at: Position, given: Conditional) -> None:
        assert self.proposal
        population, hastings = self.proposal.draw(at.population, self.steps % 3 == 0, self.rng)
        self._try_together(at, given, population, hastings)

    def _walk_population(self, at: Position, given: Conditional) -> None:
        """A step along one direction, most often a slow one."""
        count = len(self.strides)
        which = self.rng.choice(count, len(at.population), p=self.chances)
        lengths = self.strides[which] * self.rng.standard_normal(len(which))
        population = at.population + lengths[:, None] * self.directions[which]
        moved = self._try_together(at, given, population, np.zeros(len(which)))
        tries = np.bincount(which, minlength=count)
        self.walk_surplus = np.bincount(which, moved - WALK_RATE, count) / (1 + tries)

    def _redraw_with_sites_held(self, at: Position) -> None:
        """Each centre and spread from what the sites' values say, weighed by its prior."""
        hierarchy, rng, walkers = self.hierarchy, self.rng, len(at.population)
        for centre in range(hierarchy.pooled.start, hierarchy.pooled.stop):
            spread = centre + len(hierarchy.partial)
            if len(values := at.values[hierarchy.present[:, centre], :, centre]) < 2:
                continue
            error = np.exp(at.population[:, spread]) / np.sqrt(len(values))
            self._try_column(at, centre, values.mean(axis=0) + error * rng.standard_normal(walkers))
            squares = np.sum((values - at.population[:, centre]) ** 2, axis=0)
            self._try_column(at, spread, np.log(squares / rng.chisquare(len(values), walkers)) / 2)

    def _try_sites(
        self, at: Position, values: np.ndarray, hastings: np.ndarray, some: Sequence[int] | None
    ) -> np.ndarray:
        """Returns whether each site of each walker moved."""
        heights, about = self.evaluated(values, some), self.hierarchy.of_population
        gain = heights + about(at.population, values) - at.heights - about(at.population, at.values)
        moved = self._accepted(gain + hastings)
        at.values[moved], at.heights[moved] = values[moved], heights[moved]
        return moved

    def _try_together(
        self, at: Position, given: Conditional, population: np.ndarray, hastings: np.ndarray
    ) -> np.ndarray:
        """Try a new population, with each site keeping its scores. `given` follows the walkers that
        move, and those are returned."""
        population = np.where(np.isfinite(population), population, at.population)
        new, values = self.surrogate.given(population), np.empty(at.values.shape)
        values[..., : self.own.start] = population[:, : self.own.start]
        values[..., self.own] = new.values(given.scores(at.values[..., self.own]))
        volumes = new.log_volume - given.log_volume
        for index, curved in self.curved.items():
            own = self.hierarchy.present[index]
            carried = curved.carried(at.values[index][:, own], at.population, population)
            values[index][:, own], volumes[index] = carried
        heights = self.evaluated(values)
        gain = self._joint(Position(population, values, heights)) - self._joint(at)
        moved = self._accepted(gain + hastings + volumes.sum(axis=0))
        at.population[moved] = population[moved]
        at.values[:, moved], at.heights[:, moved] = values[:, moved], heights[:, moved]
        given.mean[:, moved], given.root[:, moved] = new.mean[:, moved], new.root[:, moved]
        return moved

    def _try_column(self, at: Position, column: int, proposed: np.ndarray) -> None:
        population, log_prior = at.population.copy(), self.hierarchy.top.log_prior
        population[:, column] = proposed
        moved = self._accepted(log_prior(population) - log_prior(at.population))
        at.population[moved] = population[moved]

    def _joint(self, at: Position) -> np.ndarray:
        sites = at.heights + self.hierarchy.of_population(at.population, at.values)
        return self.hierarchy.top.log_prior(at.population) + sites.sum(axis=0)

    def _accepted(self, gain: np.ndarray) -> np.ndarray:
        return gain > -self.rng.standard_exponential(gain.shape)
