"""Profile likelihoods: what the data alone, with no prior, say of each parameter.

Raue et al. (2009), Bioinformatics 25, 1923-1929.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, Update
from fitting.inference.optimisation.local_optimiser import SEARCH
from fitting.inference.optimisation.multistart import LeastSquaresFit, best_with_one_held
from fitting.inference.optimisation.starts import scores_of
from fitting.problem.problem import Problem
from fitting.summary.estimates import Profile, Profiles

UNBOUNDED, UNDETERMINED = "unbounded", "undetermined"
REACH = 1e4  # times the estimate or the guess; a profile still low out there is unbounded
NEAR_ZERO = 1e-3  # of the guess: below it, steps are even and no longer proportional
FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.2, 1.5, 1e-3
CLOSE = 0.005  # relative, of a rise to the threshold
LEADS = 4  # starts taken from other fits, each from another profile
MAX_POINTS = 60  # on each side
BETTER = 0.2  # a fall in the deviance that shows that the optimum had been missed


@dataclass(frozen=True)
class _Point:
    values: np.ndarray
    rise: float  # of the deviance, above that of the best fit


def profile_likelihoods(
    problem: Problem,
    fit: LeastSquaresFit,
    draws: np.ndarray,
    blind: int,
    seconds: float,
    progress: Progress,
) -> Profiles:
    """95% intervals. `draws` serve as starts, and `blind` directions cost no degree of freedom."""
    threshold = _threshold(problem, blind)
    if threshold is None:
        note = "There are too few observations to estimate the noise without priors."
        return Profiles.of(threshold=None, parameters={}, note=note)
    known, profiles, ends, count = [fit.optima, draws], {}, {}, len(problem.names)
    for index, name in enumerate(problem.names):
        progress(Update(f"Profile {index + 1} of {count}: {name}", index + 1, count))
        profiles[name] = profile = _Walk(problem, fit, index, threshold, known)
        best = profile.points[0]
        ends[name] = [profile.edge(side, best, TimeBudget(seconds / 2)) for side in (-1, 1)]
        known.append(np.array([point.values for point in profile.points]))

    progress(Update("Profiles: checking each end against the fits that the others found"))
    found = {}
    for name, profile in profiles.items():
        lower, upper = (
            profile.reviewed(side, end, TimeBudget(seconds / 2))
            for side, end in zip((-1, 1), ends[name], strict=True)
        )
        points = sorted(profile.points, key=lambda point: point.values[profile.index])
        held, rise = [x.values[profile.index] for x in points], [x.rise for x in points]
        estimate = fit.values[profile.index]
        found[name] = Profile.of(
            estimate=estimate, lower=lower, upper=upper, values=held, rise=rise
        )
    missed = any(point.rise < -BETTER for each in profiles.values() for point in each.points)
    note = "A profile found a better fit than least squares had, so the intervals are too wide."
    return Profiles.of(threshold=threshold, parameters=found, note=note if missed else "")


def _threshold(problem: Problem, blind: int) -> float | None:
    """Chi-squared, or where the noise is estimated too, the F test: a fit with few observations
    to spare understates the noise. For a linear model this gives Student's interval."""
    of_mean = int(problem.space.of_mean.sum())
    if of_mean == len(problem.names):
        return float(stats.chi2.ppf(0.95, 1))
    count = len(problem.table)
    spare = count - of_mean + blind
    return count * np.log1p(stats.f.ppf(0.95, 1, spare) / spare) if spare > 0 else None


class _Walk:
    """Walks one parameter out from its estimate, in the coordinate asinh(value / scale)."""

    def __init__(
        self,
        problem: Problem,
        fit: LeastSquaresFit,
        index: int,
        threshold: float,
        known: list[np.ndarray],
    ) -> None:
        self.problem, self.fit, self.index, self.threshold = problem, fit, index, threshold
        self.lower, self.upper = problem.space.bounds
        self.guess, self.typical = problem.space.guess, problem.space.typical
        self.scale = self.typical[index] * (NEAR_ZERO if self.lower[index] >= 0 else 1)
        self.known = known
        self.points = [_Point(fit.values, 0.0)]

    def edge(self, side: int, inside: _Point, budget: TimeBudget) -> float | str:
        """Where the deviance reaches the threshold, below `inside` (-1) or above it (1)."""

        def place(value: Any) -> Any:
            return side * np.arcsinh(value / self.scale)

        i, estimate = self.index, self.fit.values[self.index]
        reach = side * REACH * max(abs(estimate), self.typical[i])
        if side < 0 <= self.lower[i]:  # zero itself may be a cliff that no other value shares
            reach = min(estimate, self.typical[i]) / REACH
        end = np.clip(reach, self.lower[i], self.upper[i])
        error = self.fit.standard_errors[i] / np.hypot(estimate, self.scale)
        step = np.fmin(error / 2, FIRST_STEP)
        outside: _Point | None = None
        # Any fit that is good enough lies in the interval, even beyond a hump in the profile.
        known = np.vstack(self.known)
        good = known[self._rises(known) < self.threshold * (1 - CLOSE)]
        furthest = good[np.argmax(place(good[:, i]))]

        for _ in range(MAX_POINTS):
            here = place(inside.values[i])
            if side * (end - inside.values[i]) <= 1e-9 * abs(end):
                return UNBOUNDED
            if budget.expired:
                break
            if outside is None:
                there = min(here + step, place(end))
            else:
                gap = place(outside.values[i]) - here
                if gap < SHORTEST_STEP * step:  # a cliff: the solver's or the optimiser's
                    break
                low, aim, high = np.sqrt([max(inside.rise, 0), self.threshold, outside.rise])
                share = 0.5 if np.isinf(high) else max((aim - low) / (high - low), 0.05)
                there = here + gap * share
            value = np.clip(side * self.scale * np.sinh(there), self.lower[i], self.upper[i])
            point = self._optimum(value, inside)
            self.points.append(point)

            if point.rise > self.threshold * (1 - CLOSE) and place(furthest[i]) > there:
                inside, outside = self._optimum(furthest[i], _Point(furthest, 0.0)), None
                self.points.append(inside)
            elif abs(point.rise - self.threshold) <= CLOSE * self.threshold:
                return float(value)
            elif point.rise > self.threshold:
                outside = point
            else:
                if outside is None and point.rise - inside.rise < self.threshold / 8:
                    # Faster still where the estimate had run far off.
                    step = min(2 * step, max(LONGEST_STEP, abs(there) / 8))
                elif outside is not None:  # from nearer, the point beyond may fit better
                    again = self._optimum(outside.values[i], point, thorough=False)
                    if again.rise < self.threshold:
                        self.points = [p for p in self.points if p is not outside] + [again]
                        point, outside = again, None
                inside = point
        return UNDETERMINED

    def reviewed(self, side: int, end: float | str, budget: TimeBudget) -> float | str:
        """The `end` again, now that later profiles may have found other valleys."""
        i = self.index
        if not isinstance(end, str):
            point = self._optimum(end, min(self.points, key=lambda p: abs(p.values[i] - end)))
            if point.rise < self.threshold * (1 - 4 * CLOSE):
                self.points = [p for p in self.points if side * (p.values[i] - end) < 0] + [point]
                end = self.edge(side, point, budget)
        # A hump on the way out is mostly the optimiser's, and goes on the way back in.
        outer = None
        for point in sorted(self.points, key=lambda p: -side * p.values[i]):
            if outer and point.rise > max(outer.rise, 0) + BETTER and not budget.expired:
                again = self._optimum(point.values[i], outer, thorough=False)
                if again.rise < point.rise:
                    self.points = [again if p is point else p for p in self.points]
                    point = again
            if point is self.points[0]:
                break
            outer = point
        return end

    def _optimum(self, value: float, near: _Point, thorough: bool = True) -> _Point:
        """A poor optimum would narrow the interval, so one that ends it gets more starts."""

        def held(starts: np.ndarray) -> np.ndarray:
            return np.where(np.arange(len(self.guess)) == self.index, value, starts)

        def climb(start: np.ndarray) -> _Point:
            values, score = best_with_one_held(self.problem, held(start), self.index)
            return _Point(values, 2 * (self.fit.log_likelihood - score))

        best = climb(near.values)
        if not thorough or best.rise < self.threshold * (1 - CLOSE):
            return best
        # In logarithms, a parameter that has sunk to zero or run off cannot come back by itself.
        size = np.clip(abs(near.values), self.typical / 100, self.typical * 100)
        revived = np.clip(np.copysign(size, near.values), self.lower, self.upper)
        leads = [group[np.argmin(self._rises(held(group)))] for group in self.known]
        promising = np.array(leads)[np.argsort(self._rises(held(np.array(leads))))[:LEADS]]
        for start in (*promising, revived, self.guess):
            best = min(best, climb(start), key=lambda point: point.rise)
            if best.rise < self.threshold * (1 - CLOSE):
                break
        return best

    def _rises(self, values: np.ndarray) -> np.ndarray:
        return 2 * (self.fit.log_likelihood - scores_of(self.problem, values, SEARCH / 100))
