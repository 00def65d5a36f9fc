"""Maximum likelihood with lmfit, from many starts. Priors only spread the starts and set bounds."""

from dataclasses import dataclass

import numpy as np

from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.inference.objective import ACCURATE, Objective
from fitting.inference.optimisation.local_optimiser import (
    POLISH,
    SAME_OPTIMUM,
    SEARCH,
    SETTLED,
    LocalOptimiser,
)
from fitting.inference.optimisation.standard_errors import standard_errors

STARTS = 16
CANDIDATES = 1024  # scored in one batch; half of the starts are the best of them
SPREAD = 2.0  # of the log of a start around a guess that has no prior
SEARCH_STEPS, POLISH_STEPS = 60, 300


@dataclass(frozen=True)
class LeastSquaresFit:
    values: np.ndarray
    standard_errors: np.ndarray  # NaN where there is none
    notes: tuple[str, ...]  # for each parameter, why it has none: "flat" or "bound"
    derived_errors: dict[str, float]
    log_likelihood: float
    tolerance: float  # of the solver, at which that was found
    converged: bool
    starts: int
    starts_at_best: int
    optima: np.ndarray  # the distinct ones, best first: `(optima, parameters)`


def least_squares(
    objective: Objective,
    rng: np.random.Generator,
    budget: TimeBudget,
    starts: int = STARTS,
    polish_ridges: bool = True,
) -> LeastSquaresFit:
    """Without `polish_ridges`, a problem that is flat in some direction is settled only roughly.

    The last digits of the likelihood then lie far along a ridge, where the model is slow to solve.
    """
    optimiser = LocalOptimiser(objective)
    points, ends = _starts(optimiser, starts, rng), []
    rough = (
        not polish_ridges
        and "flat" in standard_errors(objective, points[-1], *objective.space.bounds)[1]
    )
    optimiser.rough, tolerance = rough, ACCURATE if rough else POLISH
    for start in points:
        ends.append(optimiser.climb(start, SEARCH, SEARCH_STEPS, logs=True))
        if budget.expired:
            break
    scores = optimiser.log_likelihood(np.array(ends), ACCURATE if rough else SEARCH)
    order = np.argsort(-scores, kind="stable")
    found, scores = np.array(ends)[order], scores[order]

    best, score, converged = (_settle if rough else _polish)(optimiser, found[0], budget)
    converged &= not optimiser.stalled(best)
    errors, notes, derived = standard_errors(objective, best, optimiser.lower, optimiser.upper)
    for index in np.flatnonzero(np.array(notes) == "flat"):  # a scenario may still depend on it
        moved = np.where(np.arange(len(best)) == index, optimiser.guess, best)
        if abs(float(optimiser.log_likelihood(moved[None], tolerance)[0]) - score) < 1e-9:
            best = moved
    falls = -np.diff(scores[np.isfinite(scores)], prepend=np.inf)
    distinct = np.flatnonzero(falls > 50 * SAME_OPTIMUM)[:4]
    return LeastSquaresFit(
        values=best,
        standard_errors=errors,
        notes=notes,
        derived_errors=derived,
        log_likelihood=score,
        tolerance=tolerance,
        converged=converged,
        starts=len(found),
        starts_at_best=max(1, int(np.sum(scores > score - SAME_OPTIMUM))),
        optima=np.vstack([best, found[distinct[1:]], optimiser.guess]),
    )


def _polish(
    optimiser: LocalOptimiser, best: np.ndarray, budget: TimeBudget
) -> tuple[np.ndarray, float, bool]:
    """The optimum near `best`, its log likelihood, and whether that has stopped rising."""
    score, converged = -np.inf, False
    for logs in (True, False) * 4:  # only plain coordinates can reach a bound at zero
        best = optimiser.bound_at_zero(best)
        best = optimiser.climb(best, POLISH, POLISH_STEPS if logs else SEARCH_STEPS, logs)
        best = optimiser.best_nearby(best)
        before, score = score, float(optimiser.log_likelihood(best[None], POLISH)[0])
        converged = score - before < SETTLED
        if (converged and not logs) or budget.expired:
            break
    return best, score, converged


def _settle(
    optimiser: LocalOptimiser, best: np.ndarray, budget: TimeBudget
) -> tuple[np.ndarray, float, bool]:
    """As `_polish`, to within a gain that no comparison of fits would notice."""
    score = float(optimiser.log_likelihood(best[None], ACCURATE)[0])
    for logs in (True, False) * 4:
        further = optimiser.climb(optimiser.bound_at_zero(best), SEARCH, SEARCH_STEPS, logs)
        gain = float(optimiser.log_likelihood(further[None], ACCURATE)[0]) - score
        if gain > 0:
            best, score = further, score + gain
        if not (gain > SAME_OPTIMUM or logs) or budget.expired:
            break
    return best, score, not gain > SAME_OPTIMUM


def best_with_one_held(
    objective: Objective, start: np.ndarray, index: int
) -> tuple[np.ndarray, float]:
    """The optimum nearest `start` with one parameter held, and its log likelihood."""
    optimiser = LocalOptimiser(objective)
    optimiser.of_mean[index] = optimiser.of_noise[index] = False
    if not np.isfinite(optimiser.log_likelihood(start[None], SEARCH)[0]):
        return start, -np.inf
    values = optimiser.climb(start, SEARCH, SEARCH_STEPS, logs=True)
    return values, float(optimiser.log_likelihood(values[None], SEARCH / 100)[0])


def _starts(optimiser: LocalOptimiser, count: int, rng: np.random.Generator) -> np.ndarray:
    """The guess, the best of many spread-out candidates, and some of the others."""
    space, columns = optimiser.objective.space, []
    for prior, stated, guess, typical, (lower, upper) in zip(
        space.given_priors, space.stated, space.guess, space.typical, space.bounds.T, strict=True
    ):
        if prior and stated:
            column = prior.quantile(rng.random(CANDIDATES))
        else:
            column = (guess or typical) * np.exp(SPREAD * rng.standard_normal(CANDIDATES))
            if guess == 0 and lower < 0:
                column *= rng.choice([-1, 1], CANDIDATES)
            if np.isfinite(upper - lower):
                outside = (column < lower) | (column > upper)
                column[outside] = rng.uniform(lower, upper, outside.sum())
        columns.append(np.append(guess, np.clip(column, lower, upper)))
    candidates = np.column_stack(columns)
    scores = optimiser.log_likelihood(candidates, SEARCH)
    possible = np.flatnonzero(np.isfinite(scores))
    if not len(possible):
        raise InputError(f"{space.origin}: {optimiser.objective.why_impossible(SEARCH)}")
    best = possible[np.argsort(-scores[possible], kind="stable")[: count // 2]]
    return candidates[list(dict.fromkeys([possible[0], *best, *possible]))[:count]]
