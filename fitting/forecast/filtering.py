"""Fit a trend by a Kalman filter, for many sets of its constants at once.

Whether the last observation was usual, a jump or a stray value stays open: the filter keeps a
normal state for each kind. The next observation weighs every pair of kinds, and those that end
alike are merged by their moments. After a count, too, the state is taken to be normal again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from fitting.design.season import wave_priors
from fitting.forecast.breaks import STAY, Account, Kind, faults
from fitting.forecast.scale import Observation, Scale
from fitting.forecast.trend import LEVEL, MOVING, Constants, Shape, Transition, paths

STRADDLE_STEPS = 4  # of Gauss and Newton, for a period with a declared step inside it
NEVER = 1e-300  # a chance of 0 that still has a logarithm


@dataclass(frozen=True)
class History:
    """One series as the trend sees it. Times are in years."""

    scale: Scale
    observations: Sequence[Observation]
    years: np.ndarray  # the periods `(start, end)`, in order of their middles
    harmonics: int = 0
    steps: Sequence[float] = ()  # the times from which values are an unknown multiple
    season: Sequence[Sequence[float]] = ()  # the prior of each wave, if other sites lend one

    @property
    def shape(self) -> Shape:
        steps = tuple(step for step in self.steps if step > self.years[0, 0])
        return Shape(self.harmonics, steps, self.scale.link != "identity")

    @property
    def last_step(self) -> int:
        """The row in which the last declared step first shows, or -1."""
        shape = self.shape
        begun = np.array([np.count_nonzero(shape.shares(*period)) for period in self.years])
        return int(np.argmax(begun)) if begun.any() else -1

    @property
    def time(self) -> float:
        """The middle of the last period."""
        return float(self.years[-1].mean())

    @property
    def usual_length(self) -> float:
        return float(np.median(np.diff(self.years)))

    def misses(self, fitted: np.ndarray) -> "History":
        """By how much the observations exceed `fitted` values, on the trend's scale. Those are
        for each unit of exposure."""
        centres, variances = np.array([each.rough(self.scale) for each in self.observations]).T
        gaps = centres - self.scale.forward(fitted)
        seen = list(map(Observation, gaps, gaps, np.ones(len(gaps)), np.sqrt(variances)))
        return History(Scale("identity"), seen, self.years)

    def noise_shares(self, years: np.ndarray) -> np.ndarray:
        """Of a usual observation's variance: a longer period averages more of it out."""
        usual = self.usual_length
        return usual / (years[:, 1] - years[:, 0]) if usual > 0 else np.ones(len(years))


class States(NamedTuple):
    """A normal state for each kind of last observation, and each set of constants."""

    kinds: list[Kind]
    log_weight: np.ndarray  # `(kinds, sets)`: the probability of the kind and the observations
    mean: np.ndarray  # `(parts, kinds, sets)`
    covariance: np.ndarray  # `(parts, parts, kinds, sets)`


class Paths(NamedTuple):
    now: np.ndarray  # `(draws,)`: the level now, as it would show in the last of the periods
    trend: np.ndarray  # `(periods, draws)`
    noise: np.ndarray  # what an observation adds to it


@dataclass(frozen=True)
class Filtered:
    """What is known at the last observation."""

    constants: Constants
    history: History
    states: States

    @property
    def log_evidence(self) -> np.ndarray:
        """The log probability of all the observations, for each set of constants."""
        return logsumexp(self.states.log_weight, axis=0)

    def paths(
        self, log_prior: np.ndarray, years: np.ndarray, count: int, rng: np.random.Generator
    ) -> Paths:
        """Draws for later periods `(start, end)`."""
        history, shape = self.history, self.history.shape
        weights = softmax(log_prior + self.states.log_weight)
        chosen = rng.choice(weights.size, count, p=weights.ravel())
        distinct, place = np.unique(chosen, return_inverse=True)
        kinds, sets = np.unravel_index(distinct, weights.shape)
        sizes, axes = np.linalg.eigh(self.states.covariance[:, :, kinds, sets].T)
        factors = (axes * np.sqrt(np.maximum(sizes, 0))[:, None])[place]
        state = self.states.mean[:, kinds[place], sets[place]]
        state += np.einsum("dij,dj->id", factors, rng.standard_normal(factors.shape[:2]))

        constants = self.constants.take(sets[place])
        begun = 1.0 * (shape.shares(*history.years[-1]) > 0)
        now = shape.shown(state, years[-1, 0], years[-1, 1], begun)[0]
        trend, strays = paths(constants, shape, state, history.time, years, rng)
        spread = np.outer(np.sqrt(np.minimum(history.noise_shares(years), 1)), constants.noise)
        return Paths(now, trend, strays + spread * rng.standard_normal(trend.shape))


def filter_series(constants: Constants, history: History) -> Filtered:
    """Take in the observations, one by one."""
    scale, years, shape = history.scale, history.years, history.shape
    states, times = _first_states(constants, history), years.mean(axis=1)
    last_gap = -1.0
    for observation, period, gap, share, faulty in zip(
        history.observations,
        years,
        np.diff(times, prepend=times[0]),
        history.noise_shares(years),
        faults(scale, history.observations, years, history.last_step),
        strict=True,
    ):
        if abs(gap - last_gap) > 1e-9:
            transition, last_gap = Transition.over(constants, gap), gap
            breaks = constants.breaks.accounts(gap)
        for parts in (states.mean, states.covariance, states.covariance.swapaxes(0, 1)):
            transition.apply(parts)
        states.covariance[:MOVING, :MOVING] += transition.shock[:, :, None]

        noise, accounts = share * constants.noise**2 + 1e-12, [*breaks, *faulty]
        accounts.insert(0, Account(Kind.USUAL, 1 - sum(each.chance for each in accounts)))
        expected, loadings = _expected(states, shape, period, observation.rough(scale), noise)
        states = _updated(states, accounts, scale, observation, expected, loadings, noise)
    return Filtered(constants, history, states)


def _first_states(constants: Constants, history: History) -> States:
    shown = [each for each in history.observations if each.low == each.high != 0]
    spreads = history.shape.spreads(constants)[:, None]
    mean = np.zeros(spreads.shape)
    mean[LEVEL] = np.mean([each.rough(history.scale)[0] for each in shown or history.observations])
    if history.season:
        waves = slice(MOVING, MOVING + 2 * history.harmonics)
        mean[waves], spreads[waves] = wave_priors(history.harmonics, history.season).T[
            ..., None, None
        ]
    covariance = np.eye(len(spreads))[:, :, None, None] * spreads**2
    return States([Kind.USUAL], np.zeros(spreads.shape[1:]), mean, covariance)


def _expected(
    states: States, shape: Shape, period: np.ndarray, seen: tuple[float, float], noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What each state expects of a period, and its loadings.

    A period with a step inside it is curved in the step. So it is made linear about the state that
    the observation suggests, which is `seen` with its variance.
    """
    expected, loadings = shape.shown(states.mean, *period)
    for _ in range(STRADDLE_STEPS if np.any(shape.shares(*period) % 1) else 0):
        link = np.einsum("ijks,jks->iks", states.covariance, loadings)
        move = link * (seen[0] - expected) / (np.sum(link * loadings, axis=0) + noise + seen[1])
        value, loadings = shape.shown(states.mean + move, *period)
        expected = value - np.sum(loadings * move, axis=0)
    return expected, loadings


def _updated(
    states: States,
    accounts: list[Account],
    scale: Scale,
    observation: Observation,
    expected: np.ndarray,
    loadings: np.ndarray,
    noise: np.ndarray,
) -> States:
    """The states after one observation: each account of it follows each state, and is merged."""
    link = np.einsum("ijks,jks->iks", states.covariance, loadings)
    usual = np.maximum(np.sum(link * loadings, axis=0), 0) + noise
    outcomes: dict[Kind, list[Outcome]] = {}
    for account, log_chance in zip(accounts, _log_chances(states.kinds, accounts), strict=True):
        jump, centre = np.square(account.jump), expected + account.offset
        variance = usual + jump + np.square(account.stray)
        if account.kind is Kind.BLANK:  # a zero for certain, which says nothing of the trend
            density, new, left = np.zeros(centre.shape), centre, variance
        else:
            density, new, left = observation.update(scale, centre, variance)
        gain = link / variance
        gain[LEVEL] += jump / variance
        log_weight = states.log_weight + log_chance + density
        outcome = Outcome(
            log_weight, states.mean + gain * (new - centre), gain, variance - left, jump
        )
        outcomes.setdefault(account.kind, []).append(outcome)
    weights, means, covariances = zip(
        *(_merged(each, states.covariance) for each in outcomes.values()), strict=True
    )
    return States(
        list(outcomes), np.array(weights), np.stack(means, axis=1), np.stack(covariances, axis=2)
    )


def _log_chances(kinds: list[Kind], accounts: list[Account]) -> list[np.ndarray]:
    """Of each account after each kind of observation. Late and blank reports tend to go on."""
    stays = np.array([[STAY * (kind in (Kind.LATE, Kind.BLANK))] for kind in kinds])
    return [
        np.log((1 - stays) * each.chance + stays * [[kind is each.kind] for kind in kinds] + NEVER)
        for each in accounts
    ]


class Outcome(NamedTuple):
    """Of one account, after each of the earlier states. Its covariance is that state's, with
    `jump` added for the level, less `shrinkage` times the outer square of `gain`."""

    log_weight: np.ndarray
    mean: np.ndarray
    gain: np.ndarray
    shrinkage: np.ndarray
    jump: np.ndarray


def _merged(outcomes: list[Outcome], earlier: np.ndarray) -> tuple[np.ndarray, ...]:
    """The log weight, mean and covariance of all these together."""
    top = np.max([each.log_weight for each in outcomes], axis=(0, 1))
    weights = np.exp([each.log_weight - top for each in outcomes])
    total = weights.sum(axis=(0, 1))
    weights /= total
    mean = np.einsum("aks,aiks->is", weights, np.array([each.mean for each in outcomes]))
    covariance = np.einsum("ijks,ks->ijs", earlier, weights.sum(axis=0))
    for weight, each in zip(weights, outcomes, strict=True):
        apart = each.mean - mean[:, None]
        covariance += np.einsum("iks,jks->ijs", weight * apart, apart)
        covariance -= np.einsum("iks,jks->ijs", weight * each.shrinkage * each.gain, each.gain)
        covariance[LEVEL, LEVEL] += weight.sum(axis=0) * each.jump
    return top + np.log(total), mean, covariance
