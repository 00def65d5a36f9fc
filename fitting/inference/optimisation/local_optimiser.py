"""Maximise the likelihood from one start, with lmfit."""

from contextlib import suppress
from typing import Any

import lmfit
import numpy as np
from lmfit.minimizer import AbortFitException

from fitting.execution.budget import TimeBudget
from fitting.inference.differences import STEP, descend, differences
from fitting.inference.objective import Objective
from fitting.inference.optimisation.corners import POLISH_WIDTHS, SEARCH_WIDTHS, Rounding
from fitting.inference.optimisation.standard_errors import StandardErrors, standard_errors
from fitting.inference.optimisation.starts import scores_of

SEARCH, POLISH = 1e-7, 1e-11  # the solver's tolerances
SAME_OPTIMUM = 0.01  # in log likelihood
SETTLED = 1e-3  # a polish that gains less log likelihood than this has converged
NOISE_RANGE = 25.0  # how far the log of a noise parameter may move: a perfect fit has no scale
SUNK = 1e-9  # of its guess
NUDGE = 1e-4  # relative: a step that finds out whether the fit lies against an impossible one
PATIENCE = 4  # steps in which a rough climb must gain `SAME_OPTIMUM`
HUGE = 1e30  # the residual of an impossible fit


class LocalOptimiser:
    """Climbs the likelihood: the model's parameters by least squares, then the noise's, in turn."""

    def __init__(self, objective: Objective, budget: TimeBudget | None = None) -> None:
        self.budget = budget or TimeBudget()
        self.objective = objective
        self.rough = False  # whether to stop as soon as the gains are small
        self.guess, self.typical = objective.space.guess, objective.space.typical
        self.lower, self.upper = objective.space.bounds.copy()  # `bound_at_zero` may raise one
        self.of_mean = objective.space.of_mean.copy()
        self.of_noise = objective.space.of_noise.copy()
        self.noise_moves = objective.noise_moves
        self.corners = np.flatnonzero(objective.corners)

    def log_likelihood(self, values: np.ndarray, tolerance: float) -> np.ndarray:
        return scores_of(self.objective, values, tolerance)

    def errors_at(self, values: np.ndarray, tolerance: float) -> StandardErrors:
        return standard_errors(self.objective, values, self.lower, self.upper, tolerance)

    def best_nearby(self, values: np.ndarray, tolerance: float) -> np.ndarray:
        """A check that needs no slopes, since these are lost close to impossible values."""
        walled = (self.blocked(values, sign * 1e-3 * values).any() for sign in (1, -1))
        if self.budget.expired or not any(walled):
            return values
        shares = np.outer([1, -1], np.geomspace(1e-9, 1e-3, 25)).reshape(-1, 1, 1)
        steps = (shares * np.diag(values)[self.of_mean]).reshape(-1, len(values))
        near = np.clip(np.vstack([values, values + steps]), self.lower, self.upper)
        scores = self.log_likelihood(near, tolerance)
        return near[scores.argmax()] if scores.max() > scores[0] + SETTLED else values

    def blocked(self, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """What each parameter's step, within bounds, rules out: `(parameters, observations)`."""
        inside = (self.lower < values + steps) & (values + steps < self.upper)
        predictions = self.objective.predict(values + np.diag(steps), SEARCH)
        scores = self.objective.log_likelihood(predictions)
        return (self.of_mean & inside)[:, None] & ~np.isfinite(scores)

    def stalled(self, values: np.ndarray) -> bool:
        """A count of zero draws the fit to an edge that is no bound, where the optimiser sticks."""
        scores = self.objective.log_likelihood(self.objective.predict(values[None], SEARCH))[0]
        certain = abs(scores) < SAME_OPTIMUM
        return any(self.blocked(values, s * values)[:, certain].any() for s in (NUDGE, -NUDGE))

    def bound_at_zero(self, values: np.ndarray) -> np.ndarray:
        """Make zero the bound of each parameter that has come to it and cannot go below."""
        steps = NUDGE * self.typical
        stopped = (abs(values) < steps) & (self.upper > 0)
        stopped &= self.blocked(values, -2 * steps).any(axis=1)
        self.lower[stopped] = np.maximum(self.lower[stopped], 0)
        return np.maximum(values, self.lower)

    @np.errstate(all="ignore")
    def climb(self, values: np.ndarray, tolerance: float, steps: int, logs: bool) -> np.ndarray:
        score = -np.inf
        for _ in range(2 if tolerance == SEARCH else 20):
            if self.of_mean.any():
                values = self._fit_model(values, tolerance, steps, logs)
            if not self.of_noise.any() or self.budget.expired:
                break
            before = score
            values, score = self._fit_noise(values, tolerance)
            if not score - before > max(SETTLED * (tolerance == SEARCH), 1e-9):
                break
        return values

    def _fit_model(self, start: np.ndarray, tolerance: float, steps: int, logs: bool) -> np.ndarray:
        if not len(self.corners):
            return self._fit_squares(start, tolerance, steps, logs)
        ends = [start]
        for width in SEARCH_WIDTHS if tolerance == SEARCH else POLISH_WIDTHS:
            rounding = Rounding(self.corners, width)
            ends.append(self._fit_squares(ends[-1], tolerance, steps, logs, rounding))
        return ends[self.log_likelihood(np.array(ends), tolerance).argmax()]

    def _fit_squares(
        self,
        start: np.ndarray,
        tolerance: float,
        steps: int,
        logs: bool,
        rounding: Rounding | None = None,
    ) -> np.ndarray:
        free = np.flatnonzero(self.of_mean)
        lower, upper = self.lower[free], self.upper[free]
        logged = logs & (start[free] > 0) & (lower >= 0)
        # A parameter that has sunk to nothing needs steps of its usual size to come back.
        sunk = ~logged & (abs(start) < SUNK * self.typical)[free]
        scale = np.where(sunk, self.typical[free], abs(start[free]))
        with np.errstate(all="ignore"):
            low, first, high = (
                np.where(logged, 1 + np.log(x / scale), x / scale)
                for x in (lower, start[free], upper)
            )
        ceiling = 100 * self.objective.size + abs(self.log_likelihood(start[None], tolerance)[0])

        def values_at(x: np.ndarray) -> np.ndarray:
            values = np.tile(start, (len(x), 1))
            grown = np.where(logged, np.exp(np.clip(x - 1, -200, 200)), x)
            values[:, free] = np.clip(scale * grown, lower, upper)
            return values

        def residuals(predictions: Any) -> np.ndarray:
            found = self.objective.residuals(predictions)
            if self.noise_moves:  # one more, whose square completes -2 log likelihood
                total = self.objective.log_likelihood(predictions).sum(axis=1)
                with np.errstate(all="ignore"):
                    rest = np.sqrt(2 * (ceiling - total) - np.sum(found**2, axis=1))
                found = np.column_stack([found, rest])
            return rounding.straightened(found) if rounding else found

        def vector(given: lmfit.Parameters) -> np.ndarray:
            return np.array([parameter.value for parameter in given.values()])

        def objective(given: lmfit.Parameters) -> np.ndarray:
            found = residuals(self.objective.predict(values_at(vector(given)[None]), tolerance))[0]
            return np.where(abs(found) < HUGE, found, HUGE)

        def jacobian(given: lmfit.Parameters) -> np.ndarray:
            x = vector(given)
            near = self.objective.tangent(values_at(x[None])[0], tolerance)
            sizes = STEP / 10 * np.where(logged, 1, np.maximum(abs(x), 1))
            slopes = differences(lambda z: residuals(near(values_at(z))), x, sizes, low, high)[1]
            return np.clip(slopes, -HUGE, HUGE)

        parameters = lmfit.Parameters()
        for i in range(len(free)):  # by number: `lambda` is not a name that lmfit allows
            parameters.add(f"p{i}", value=first[i], min=low[i], max=high[i])
        stop = 1e-6 if tolerance == SEARCH else 1e-14
        minimizer = lmfit.Minimizer(objective, parameters, nan_policy="propagate", max_nfev=10**6)
        best, costs = {"cost": np.inf, "x": first}, [np.inf] * (PATIENCE + 1)

        def remember(given: lmfit.Parameters, step: int, found: np.ndarray) -> bool:
            cost = rounding.loss(found**2)[0].sum() if rounding else found @ found
            if cost < best["cost"]:  # on giving up, lmfit returns its last try
                best.update(cost=cost, x=vector(given))
            if cost == best["cost"]:
                costs.append(best["cost"])
            crawling = self.rough and costs[-1 - PATIENCE] - costs[-1] < 2 * SAME_OPTIMUM
            return step == steps or crawling or self.budget.expired

        minimizer.iter_cb = remember
        # lmfit lets a request to stop escape, if it comes in the evaluation after the last step.
        with np.errstate(all="ignore"), suppress(AbortFitException):
            minimizer.least_squares(
                jac=jacobian,
                loss=rounding.loss if rounding else "linear",
                x_scale=1.0 if logs else "jac",
                ftol=stop,
                xtol=stop,
                gtol=1e-14,
            )
        return values_at(np.array(best["x"])[None])[0]

    def _fit_noise(self, start: np.ndarray, tolerance: float) -> tuple[np.ndarray, float]:
        free = np.flatnonzero(self.of_noise)
        logged = (self.guess[free] > 0) | (self.lower[free] >= 0)
        scale = self.typical[free]

        def coordinates(values: np.ndarray) -> np.ndarray:
            logs = np.log(np.maximum(values[free], 0) / scale).clip(-NOISE_RANGE, NOISE_RANGE)
            return np.where(logged, logs, values[free] / scale)

        with np.errstate(all="ignore"):
            low, first, high = map(coordinates, (self.lower, start, self.upper))

        def values_at(x: np.ndarray) -> np.ndarray:
            values = np.tile(start, (len(x), 1))
            values[:, free] = scale * np.where(logged, np.exp(x * logged), x)
            return np.clip(values, self.lower, self.upper)

        def cost(x: np.ndarray) -> np.ndarray:
            # Far from the optimum the cost is astronomical; this keeps the steps sensible.
            total = self.log_likelihood(values_at(x), tolerance)
            return 1e3 * np.arcsinh(np.minimum(-total, 1e300) / 1e3)

        options = {"ftol": tolerance / 100, "gtol": 1e-7, "maxiter": 100}
        found = descend(cost, first, STEP, (low, high), options=options)
        return values_at(found.x[None])[0], -float(found.fun)
