"""Where the climbs begin. Priors only spread the starts and set bounds."""

import numpy as np

from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.inference.objective import Objective
from fitting.inference.optimisation.climbers import TOLERANCE
from fitting.inference.parameters import ParameterSpace

CANDIDATES = 32  # that are scored for each of the first starts
CHUNK = 128  # candidates between looks at the time
SPREAD = 2.0  # of the log of a start around a guess that has no prior
MAGNITUDES = np.concatenate([np.logspace(-12, -3, 73), np.logspace(3, 8, 21)])  # times a guess
CLEARLY = 3.0  # in log likelihood
LATER_CANDIDATES = 16  # for each later start
MIN_CANDIDATES, MAX_CANDIDATES = 64, 1024


def scattered(space: ParameterSpace, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws from each parameter's own prior, or else around its guess."""
    columns = []
    for prior, stated, guess, typical, (lower, upper) in zip(
        space.given_priors, space.stated, space.guess, space.typical, space.bounds.T, strict=True
    ):
        if prior and stated:
            column = prior.quantile(rng.random(count))
        else:
            column = (guess or typical) * np.exp(SPREAD * rng.standard_normal(count))
            if guess == 0 and lower < 0:
                column *= rng.choice([-1, 1], count)
            if np.isfinite(upper - lower):
                outside = (column < lower) | (column > upper)
                column[outside] = rng.uniform(lower, upper, outside.sum())
        columns.append(np.clip(column, lower, upper))
    return np.column_stack(columns)


def hops(
    space: ParameterSpace, ends: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Good `ends`, the first most often, with a few parameters drawn afresh and the rest shaken."""
    parents = ends[np.minimum(rng.geometric(0.3, count), len(ends)) - 1]
    shaken = parents * np.exp(rng.uniform(0, 1, (count, 1)) * rng.standard_normal(parents.shape))
    afresh = rng.random(parents.shape) < rng.uniform(0.05, 0.4, (count, 1))
    return np.clip(np.where(afresh, scattered(space, count, rng), shaken), *space.bounds)


def scores_of(objective: Objective, points: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
    return objective.log_likelihood(objective.predict(points, tolerance)).sum(axis=1)


def first_starts(
    objective: Objective, count: int, rng: np.random.Generator, budget: TimeBudget
) -> np.ndarray:
    """The guess, the best of many spread-out candidates, and some of the others."""
    space = objective.space
    wanted = int(np.clip(CANDIDATES * count, MIN_CANDIDATES, MAX_CANDIDATES))
    candidates = np.vstack([space.guess, scattered(space, MAX_CANDIDATES - 1, rng)])
    scores = np.full(len(candidates), -np.inf)
    for first in range(0, len(candidates), size := min(CHUNK, wanted)):
        scores[first : first + size] = scores_of(objective, candidates[first : first + size])
        if (budget.expired or first + size >= wanted) and np.isfinite(scores).any():
            break
    possible = np.flatnonzero(np.isfinite(scores))
    if not len(possible):
        raise InputError(f"{space.origin}: {objective.why_impossible(TOLERANCE)}")
    best = possible[np.argsort(-scores[possible], kind="stable")[: max(1, count // 2)]]
    chosen = candidates[list(dict.fromkeys([possible[0], *best, *possible]))]
    leader = candidates[best[0]]
    guess = np.where(space.of_noise, leader, chosen[0])
    others = [_other_magnitudes(objective, x, scores.max(), budget) for x in (guess, leader)]
    return np.vstack([chosen[:1], *others, chosen[1:]])[:count]


def later_starts(
    objective: Objective, count: int, noise: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Half are drawn as they come, and half are the best of many, scored with the `noise` of a good
    fit. Of those, some have a parameter of unknown size moved by many powers of ten."""
    space = objective.space
    points = scattered(space, LATER_CANDIDATES * count, rng)
    if len(unscaled := _unscaled(space)):
        rows = np.arange(len(points) // 2, len(points))
        columns, moved = rng.choice(unscaled, len(rows)), points.copy()
        moved[rows, columns] *= rng.choice(MAGNITUDES, len(rows))
        points = np.where((space.bounds[0] <= moved) & (moved <= space.bounds[1]), moved, points)
    scores = scores_of(objective, np.where(space.of_noise, noise, points))
    plain = np.argsort(np.isinf(scores), kind="stable")[: count - count // 2]
    return points[list(dict.fromkeys([*plain, *np.argsort(-scores, kind="stable")]))[:count]]


def _unscaled(space: ParameterSpace) -> np.ndarray:
    """The model's parameters whose size nothing tells: a guess is often in the wrong units, and a
    uniform prior says nothing of it."""
    uniform = [prior is None or prior.family == "uniform" for prior in space.given_priors]
    return np.flatnonzero((uniform | ~space.stated) & space.of_mean)


def _other_magnitudes(
    objective: Objective, guess: np.ndarray, to_beat: float, budget: TimeBudget
) -> np.ndarray:
    """Starts with one parameter many powers of ten from its guess, if they beat all the others."""
    space, found = objective.space, []
    for index in _unscaled(space):
        if budget.expired:
            break
        points = np.tile(guess, (len(MAGNITUDES), 1))
        points[:, index] *= MAGNITUDES
        points = points[np.all((space.bounds[0] <= points) & (points <= space.bounds[1]), axis=1)]
        scores = scores_of(objective, points)
        if scores.max(initial=-np.inf) > to_beat + CLEARLY:
            found.append(points[scores.argmax()])
    return np.reshape(found, (-1, len(guess)))
