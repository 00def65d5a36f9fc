"""Maximum likelihood: a search from many starts, then lmfit from the best of their ends."""

from dataclasses import dataclass, replace

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, silent
from fitting.inference.objective import ACCURATE, Objective
from fitting.inference.optimisation.climbers import TOLERANCE
from fitting.inference.optimisation.local_optimiser import (
    POLISH,
    SAME_OPTIMUM,
    SEARCH,
    SETTLED,
    LocalOptimiser,
)
from fitting.inference.optimisation.search import (
    BEFORE_SAMPLING,
    THOROUGH,
    Search,
    like_the_first,
    search,
)

SEARCH_SHARE = 0.85  # of the time
MISSED = 0.1  # in log likelihood: a point so much better shows that the optimum was not found
AS_GOOD, APART, MAX_RIVALS = 3.0, 3.0, 4  # in log likelihood; in standard errors; optima
MAX_SUSPECTS = 12  # ends that are climbed again, in case they are rivals
SEARCH_STEPS, POLISH_STEPS = 60, 300


@dataclass(frozen=True)
class LeastSquaresFit:
    values: np.ndarray
    standard_errors: np.ndarray  # NaN where there is none
    notes: tuple[str, ...]  # for each parameter, why it has none: "flat" or "bound"
    derived_errors: dict[str, float]
    log_likelihood: float
    tolerance: float  # of the solver, at which that was found
    converged: bool  # whether no better fit lies close by
    search: Search
    optima: np.ndarray  # the distinct ones, best first: `(optima, parameters)`
    rivals: tuple[tuple[np.ndarray, float], ...]  # others that fit about as well, and how well

    @property
    def starts(self) -> int:
        return int(self.search.independent.sum())

    @property
    def starts_at_best(self) -> int:
        return max(1, self.search.hits)


def least_squares(
    objective: Objective,
    rng: np.random.Generator,
    budget: TimeBudget,
    starts: int | None = None,
    before_sampling: bool = False,
    threads: int = 1,
    progress: Progress = silent,
) -> LeastSquaresFit:
    """`before_sampling`, a problem that is flat in some direction is settled only roughly.

    The last digits of the likelihood then lie far along a ridge, where the model is slow to solve.
    """
    rule = BEFORE_SAMPLING if before_sampling else THOROUGH
    optimiser = LocalOptimiser(objective, budget)
    found = search(objective, rule, starts, rng, budget.part(SEARCH_SHARE), threads, progress)
    if before_sampling:
        optimiser.rough = "flat" in optimiser.errors_at(found.ends[0], ACCURATE)[1]
    fit = _fit_from(optimiser, found)
    if not fit.log_likelihood > found.scores[0] + AS_GOOD:
        return fit
    # Where the noise is next to nothing, the polish gains that much by only adding digits.
    alike = like_the_first(objective, np.array([found.ends[0], fit.values]), SEARCH)[1]
    return fit if alike else replace(fit, search=_outdone(found))


def improved(
    fit: LeastSquaresFit, objective: Objective, draws: np.ndarray, budget: TimeBudget
) -> LeastSquaresFit:
    """The fit again from the best of the `draws`, if that shows that it had missed the optimum."""
    optimiser = LocalOptimiser(objective, budget)
    scores = optimiser.log_likelihood(draws, SEARCH)
    if not scores.max() > fit.log_likelihood + MISSED:
        return fit
    optimiser.rough, order = "flat" in fit.notes, np.argsort(-scores)[:1]
    again = _fit_from(optimiser, replace(fit.search, ends=draws[order], scores=scores[order]))
    missed = again.log_likelihood > fit.log_likelihood + AS_GOOD
    return replace(again, search=_outdone(fit.search) if missed else fit.search)


def _outdone(found: Search) -> Search:
    """No start reached the optimum that was found later."""
    return replace(found, at_best=np.zeros_like(found.at_best), sure=False)


def _fit_from(optimiser: LocalOptimiser, found: Search) -> LeastSquaresFit:
    ends, scores = found.ends, found.scores
    finish, tolerances = (_settle, [ACCURATE]) if optimiser.rough else (_polish, [POLISH, 1e-9])
    for tolerance in (*tolerances, SEARCH):  # the next, if the solver fails at so tight a one
        if np.isfinite(optimiser.log_likelihood(ends[:1], tolerance)[0]):
            best, score, converged = finish(optimiser, ends[0], tolerance)
            if score > scores[0] - MISSED:
                break
    else:
        best, score, converged, tolerance = ends[0], float(scores[0]), False, TOLERANCE
    converged &= not optimiser.budget.expired
    converged &= not optimiser.stalled(best)
    errors, notes, derived = optimiser.errors_at(best, tolerance)
    # A parameter that changes nothing goes back to its guess, since a scenario may depend on it.
    flat = np.flatnonzero(np.array(notes) == "flat")
    moved = np.where(np.eye(len(best), dtype=bool)[flat], optimiser.guess, best)
    idle = flat[abs(optimiser.log_likelihood(moved, tolerance) - score) < 1e-9]
    for index in idle:
        moved = np.where(np.arange(len(best)) == index, optimiser.guess, best)
        if abs(float(optimiser.log_likelihood(moved[None], tolerance)[0]) - score) < 1e-9:
            best = moved
    falls = -np.diff(scores[np.isfinite(scores)], prepend=np.inf)
    distinct = np.flatnonzero(falls > 50 * SAME_OPTIMUM)[:4]
    rivals = _rivals(optimiser, best, errors, ends[scores > score - AS_GOOD])
    return LeastSquaresFit(
        values=best,
        standard_errors=errors,
        notes=notes,
        derived_errors=derived,
        log_likelihood=score,
        tolerance=tolerance,
        converged=converged,
        search=found,
        optima=np.vstack([best, ends[distinct[1:]], optimiser.guess, *(x for x, _ in rivals)]),
        rivals=rivals,
    )


def _rivals(
    optimiser: LocalOptimiser, best: np.ndarray, errors: np.ndarray, ends: np.ndarray
) -> tuple[tuple[np.ndarray, float], ...]:
    """The `ends` that are optima of their own: far from the others in what the data fix, with a
    worse fit between. Along a flat direction, no parameter is fixed."""
    kept, suspects = [(best, 0.0)], [best]
    for end in ends:
        far = all(np.any(abs(end - other) > APART * errors) for other in suspects)
        if far and len(kept) <= MAX_RIVALS and len(suspects) <= MAX_SUSPECTS:
            if optimiser.budget.expired:
                break
            suspects.append(end)
            # A search that merely stopped short goes on to the optimum that is already known.
            end = optimiser.climb(end, SEARCH, POLISH_STEPS, logs=True)
            own, *between = optimiser.log_likelihood(
                np.array([end, *((end + other) / 2 for other, _ in kept)]), SEARCH
            )
            wider = np.maximum(errors, optimiser.errors_at(end, SEARCH / 100)[0])
            apart = all(np.any(abs(end - other) > APART * wider) for other, _ in kept)
            if apart and max(between) < own - 1:
                kept.append((end, float(own)))
    return tuple(kept[1:])


def _polish(
    optimiser: LocalOptimiser, best: np.ndarray, tolerance: float
) -> tuple[np.ndarray, float, bool]:
    """The optimum near `best`, its log likelihood, and whether that has stopped rising."""
    score, converged = -np.inf, False
    for logs in (True, False) * 4:  # only plain coordinates can reach a bound at zero
        best = optimiser.bound_at_zero(best)
        best = optimiser.climb(best, tolerance, POLISH_STEPS if logs else SEARCH_STEPS, logs)
        best = optimiser.best_nearby(best, tolerance)
        before, score = score, float(optimiser.log_likelihood(best[None], tolerance)[0])
        converged = score - before < SETTLED
        if (converged and not logs) or optimiser.budget.expired:
            break
    return best, score, converged


def _settle(
    optimiser: LocalOptimiser, best: np.ndarray, tolerance: float
) -> tuple[np.ndarray, float, bool]:
    """As `_polish`, to within a gain that no comparison of fits would notice."""
    score = float(optimiser.log_likelihood(best[None], tolerance)[0])
    for logs in (True, False) * 4:
        further = optimiser.climb(optimiser.bound_at_zero(best), SEARCH, SEARCH_STEPS, logs)
        gain = float(optimiser.log_likelihood(further[None], tolerance)[0]) - score
        if gain > 0:
            best, score = further, score + gain
        if not (gain > SAME_OPTIMUM or logs) or optimiser.budget.expired:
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
