"""Maximum likelihood with lmfit, from many starts. Priors only spread the starts and set bounds."""

from dataclasses import dataclass, replace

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
MAGNITUDES = np.concatenate([np.logspace(-12, -3, 73), np.logspace(3, 8, 21)])  # times a guess
CHUNK = 128  # candidates between looks at the time
MISSED = 0.1  # in log likelihood: a point so much better shows that the optimum was not found
AS_GOOD, APART, MAX_RIVALS = 3.0, 3.0, 4  # in log likelihood; in standard errors; optima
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
    rivals: tuple[
        tuple[np.ndarray, float], ...
    ]  # other optima that fit about as well, and how well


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
    optimiser = LocalOptimiser(objective, budget)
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

    return _fit_from(optimiser, found, scores, tolerance)


def improved(
    fit: LeastSquaresFit, objective: Objective, draws: np.ndarray, budget: TimeBudget
) -> LeastSquaresFit:
    """The fit again from the best of the `draws`, if that shows that it had missed the optimum."""
    optimiser = LocalOptimiser(objective, budget)
    scores = optimiser.log_likelihood(draws, SEARCH)
    if not scores.max() > fit.log_likelihood + MISSED:
        return fit
    optimiser.rough, order = fit.tolerance == ACCURATE, np.argsort(-scores)[:1]
    return replace(
        _fit_from(optimiser, draws[order], scores[order], fit.tolerance), starts=fit.starts + 1
    )


def _fit_from(
    optimiser: LocalOptimiser, found: np.ndarray, scores: np.ndarray, tolerance: float
) -> LeastSquaresFit:
    """From the ends of the searches, best first."""
    objective, finish = optimiser.objective, _settle if optimiser.rough else _polish
    best, score, converged = finish(optimiser, found[0], optimiser.budget)
    if not score > scores[0] - MISSED:  # the tight solver failed there, or time ran out
        best, score, converged, tolerance = found[0], float(scores[0]), False, SEARCH
    converged &= not optimiser.budget.expired
    converged &= not optimiser.stalled(best)
    errors, notes, derived = standard_errors(objective, best, optimiser.lower, optimiser.upper)
    for index in np.flatnonzero(np.array(notes) == "flat"):  # a scenario may still depend on it
        moved = np.where(np.arange(len(best)) == index, optimiser.guess, best)
        if abs(float(optimiser.log_likelihood(moved[None], tolerance)[0]) - score) < 1e-9:
            best = moved
    falls = -np.diff(scores[np.isfinite(scores)], prepend=np.inf)
    distinct = np.flatnonzero(falls > 50 * SAME_OPTIMUM)[:4]
    rivals = _rivals(optimiser, best, errors, found[scores > score - AS_GOOD])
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
        optima=np.vstack([best, found[distinct[1:]], optimiser.guess, *(x for x, _ in rivals)]),
        rivals=rivals,
    )


def _rivals(
    optimiser: LocalOptimiser, best: np.ndarray, errors: np.ndarray, ends: np.ndarray
) -> tuple[tuple[np.ndarray, float], ...]:
    """The `ends` that are optima of their own: far from the others in what the data fix, with a
    worse fit between. Along a flat direction, no parameter is fixed."""
    kept = [(best, 0.0)]
    for end in ends:
        far = all(np.any(abs(end - other) > APART * errors) for other, _ in kept)
        if far and len(kept) <= MAX_RIVALS and not optimiser.budget.expired:
            # A search that merely stopped short goes on to the optimum that is already known.
            end = optimiser.climb(end, SEARCH, POLISH_STEPS, logs=True)
            own, *between = optimiser.log_likelihood(
                np.array([end, *((end + other) / 2 for other, _ in kept)]), SEARCH
            )
            errors_there = standard_errors(
                optimiser.objective, end, optimiser.lower, optimiser.upper
            )[0]
            wider = np.maximum(errors, errors_there)
            if max(between) < own - 1 and all(
                np.any(abs(end - x) > APART * wider) for x, _ in kept
            ):
                kept.append((end, float(own)))
    return tuple(kept[1:])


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
    scores = np.full(len(candidates), -np.inf)
    for chunk in np.array_split(np.arange(len(candidates)), CANDIDATES // CHUNK):
        scores[chunk] = optimiser.log_likelihood(candidates[chunk], SEARCH)
        if optimiser.budget.expired and np.isfinite(scores).any():
            break
    possible = np.flatnonzero(np.isfinite(scores))
    if not len(possible):
        raise InputError(f"{space.origin}: {optimiser.objective.why_impossible(SEARCH)}")
    best = possible[np.argsort(-scores[possible], kind="stable")[: count // 2]]
    chosen = candidates[list(dict.fromkeys([possible[0], *best, *possible]))[:count]]
    guess = np.where(space.of_noise, candidates[best[0]], chosen[0])
    others = (_other_magnitudes(optimiser, x, scores.max()) for x in (guess, candidates[best[0]]))
    return np.vstack([*others, chosen])


def _other_magnitudes(optimiser: LocalOptimiser, guess: np.ndarray, to_beat: float) -> np.ndarray:
    """Starts with one parameter many powers of ten from its guess, if they beat all the others.

    A guess is often in the wrong units, and a uniform prior says nothing of the size.
    """
    space, found = optimiser.objective.space, []
    for index, prior in enumerate(space.given_priors):
        unscaled = not (prior and space.stated[index]) or (prior and prior.family == "uniform")
        if unscaled and space.of_mean[index] and not optimiser.budget.expired:
            points = np.tile(guess, (len(MAGNITUDES), 1))
            points[:, index] *= MAGNITUDES
            points = points[
                np.all((space.bounds[0] <= points) & (points <= space.bounds[1]), axis=1)
            ]
            scores = optimiser.log_likelihood(points, SEARCH)
            if scores.max(initial=-np.inf) > to_beat + AS_GOOD:
                found.append(points[scores.argmax()])
    return np.reshape(found, (-1, len(guess)))
