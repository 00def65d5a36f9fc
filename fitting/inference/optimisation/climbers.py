"""Climb the likelihood from many starts at once, so that they share the solver's lanes.

Each step is Fisher's scoring inside a trust region, at several radii. Each is then bent to follow a
curved valley, as in geodesic acceleration (Transtrum and Sethna 2012, arXiv:1201.5885). Near
the top, the curvature that scoring leaves out is learned from the steps, as in NL2SOL (Dennis, Gay
and Welsch 1981).
"""

from typing import Any, NamedTuple

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.inference.objective import Objective, Quadratic
from fitting.inference.parameters import ParameterSpace

TOLERANCE = 1e-6  # of the solver
RADII = np.array([0.3, 1.0, 3.0])  # that are tried, as multiples of the last step
FIRST_RADIUS = 1.0  # a radius is roughly a change in the logs of the parameters
MAX_RADIUS = 3.0
MIN_RADIUS = 1e-7
MAX_CLIMBING_STEPS = 500
STRETCH_STEPS = 12  # on each part of an oscillating series
WINDOW = 8  # steps over which a gain is judged
STILL = 1e-3  # a climb ends if a step gains, and was foreseen to gain, under this share of `enough`
NEAR_TOP = 1.0  # in log likelihood: curvature is learned only from steps that gain less
FORGETTING = 0.9  # the share of the learned curvature that outlasts a step
MIN_OVERLAP = 0.01  # the cosine between a step and its surprise, below which nothing is learned
HOPELESS = 25  # a climb is given up if, at its pace, it needs more windows to near the best so far
NEAR_BEST = 2.0  # in log likelihood: a climb this near to the best is never given up as hopeless


def _crossovers(space: ParameterSpace, starts: np.ndarray) -> np.ndarray:
    """A parameter moves in asinh(value / crossover): evenly below that size, and in logs above."""
    lower, upper = space.bounds
    even = np.array([p is not None and p.family in ("uniform", "beta") for p in space.given_priors])
    usual = np.where(even, (upper - lower) / 10, space.typical)
    sizes = np.where(starts != 0, np.minimum(abs(starts), usual), usual)
    return sizes * np.where((lower < 0) | even, 1.0, 1e-6)


@np.errstate(all="ignore")
def climb(
    objective: Objective,
    starts: np.ndarray,
    shares: np.ndarray,
    best: float,
    enough: float,
    budget: TimeBudget,
) -> np.ndarray:
    """Where each of the `starts` `(batch, parameters)` ends.

    Each first fits this `share` of an oscillating series, and then twice as much, in turn. `best`
    is the log likelihood to beat. A climb ends when a window of steps gains less than `enough`.
    """
    team, shares = _Team(objective, starts), shares.copy()
    places = np.zeros(objective.size) if objective.stretches is None else objective.stretches
    history, ages = np.full((len(starts), WINDOW + 1), -np.inf), np.zeros(len(starts), int)
    going = np.arange(len(starts))
    for _ in range(MAX_CLIMBING_STEPS):
        if not len(going) or budget.expired:
            break
        before = history[going, -1]
        score, promise = team.step(going, places <= shares[going, None], before)
        history[going] = np.column_stack([history[going, 1:], score])
        ages[going] += 1

        whole, gain = shares[going] >= 1, score - history[going, 0]
        best = max(best, score[whole].max(initial=-np.inf))
        done = (team.radii[going] < MIN_RADIUS) | (gain < enough) | np.isinf(score)
        done |= (score - before < STILL * enough) & (promise < STILL * enough)
        hopeless = best - score > NEAR_BEST + HOPELESS * gain
        done |= np.where(whole, hopeless, ages[going] >= STRETCH_STEPS)
        longer = going[done & ~whole]
        shares[longer] *= 2
        history[longer], team.radii[longer], ages[longer] = -np.inf, FIRST_RADIUS / 10, 0
        going = going[~(done & whole)]
    return team.values


class _TrustRegions(NamedTuple):
    """Each climb's curvature, damped so that its step fits each of the radii."""

    free: np.ndarray  # the parameters that no bound holds: `(climbs, 1, parameters)`
    axes: np.ndarray  # the curvature's eigenvectors
    damped: np.ndarray  # the curvature along each: `(climbs, radii, parameters)`

    def steps(self, slope: np.ndarray) -> np.ndarray:
        """Newton's steps up this `slope`, at each radius."""
        return ((slope * self.free) @ self.axes / self.damped) @ self.axes.mT * self.free


class _Team:
    """Where each climb is, and what it has learned. `going` holds the places of some."""

    def __init__(self, objective: Objective, starts: np.ndarray) -> None:
        self.objective, self.values = objective, starts.copy()
        self.crossovers = _crossovers(objective.space, starts)
        self.radii = np.full(len(starts), FIRST_RADIUS)
        self.last_steps, self.gradients = np.zeros((2, *starts.shape))
        self.learned = np.zeros((*starts.shape, starts.shape[1]))

    def step(
        self, going: np.ndarray, used: np.ndarray, before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move each that can beat its score `before`. Returns the scores, and gains foreseen."""
        model = self.objective.quadratic(self.values[going], TOLERANCE, used)
        scale = np.hypot(self.values[going], self.crossovers[going])  # a value's change in a step
        gradient = _finite(model.gradient * scale)
        curvature = _finite(model.information * scale[:, None] * scale[..., None])
        curvature += self._learn(going, gradient, curvature)
        regions = self._regions(going, gradient, curvature)

        steps = regions.steps(gradient[:, None])
        lengths = np.linalg.norm(steps, axis=2)
        points, scores, predictions = self._try(going, steps, regions.free, used)
        taken = self._steps_to(going, points)
        bent = taken + _bends(model, scale, regions, taken, predictions, lengths)
        bent_points, bent_scores, _ = self._try(going, bent, regions.free, used)

        points, scores = np.hstack([points, bent_points]), np.hstack([scores, bent_scores])
        best = np.arange(len(going)), scores.argmax(axis=1)
        self._move(going, points[best], scores[best] - before, np.tile(lengths, 2)[best])
        return np.maximum(scores[best], before), np.sum(gradient * steps[:, -1], axis=1)

    def _regions(
        self, going: np.ndarray, gradient: np.ndarray, curvature: np.ndarray
    ) -> _TrustRegions:
        """A parameter is held on a bound if the gradient, or else the step, points out of it."""
        (lower, upper), values = self.objective.space.bounds, self.values[going]

        def outward(change: np.ndarray) -> np.ndarray:
            return np.where(change < 0, values <= lower, values >= upper)

        def with_only(free: np.ndarray) -> _TrustRegions:
            curvatures, axes = np.linalg.eigh(curvature * free[:, None] * free[..., None])
            slopes, radii = (gradient * free)[:, None] @ axes, self.radii[going, None] * RADII
            damped = _damped(abs(curvatures)[:, None], slopes, radii)
            return _TrustRegions(free[:, None], axes, damped)

        regions = with_only(free := ~outward(gradient))
        blocked = free & outward(regions.steps(gradient[:, None])[:, 1])
        return with_only(free & ~blocked) if blocked.any() else regions

    def _try(
        self, going: np.ndarray, steps: np.ndarray, free: np.ndarray, used: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Any]:
        """The points to which `steps` lead within the bounds, their scores, and the predictions."""
        values, crossovers = self.values[going, None], self.crossovers[going, None]
        points = crossovers * np.sinh(np.arcsinh(values / crossovers) + steps)
        points = np.where(free, np.clip(points, *self.objective.space.bounds), values)
        predictions = self.objective.predict(points.reshape(-1, points.shape[2]), TOLERANCE)
        scores = self.objective.log_likelihood(predictions).reshape(len(going), len(RADII), -1)
        return points, np.where(used[:, None], scores, 0).sum(axis=2), predictions

    def _steps_to(self, going: np.ndarray, points: np.ndarray) -> np.ndarray:
        values, crossovers = self.values[going, None], self.crossovers[going, None]
        return np.arcsinh(points / crossovers) - np.arcsinh(values / crossovers)

    def _move(
        self, going: np.ndarray, points: np.ndarray, gains: np.ndarray, lengths: np.ndarray
    ) -> None:
        """Go to the `points` that are better, and shrink the regions of the other climbs."""
        better = gains > 0
        near_top = better & (gains < NEAR_TOP)
        self.last_steps[going] = self._steps_to(going, points[:, None])[:, 0] * near_top[:, None]
        self.learned[going[~near_top]] = 0
        self.values[going[better]] = points[better]
        self.radii[going] = np.where(better, np.minimum(lengths, MAX_RADIUS), lengths / 30)

    def _learn(self, going: np.ndarray, gradient: np.ndarray, curvature: np.ndarray) -> np.ndarray:
        """The symmetric update of rank one that accounts for the last change in the gradient."""
        step, learned = self.last_steps[going, :, None], self.learned[going] * FORGETTING
        missed = (self.gradients[going] - gradient)[..., None] - (curvature + learned) @ step
        overlap = missed.mT @ step
        sound = overlap**2 > MIN_OVERLAP**2 * (missed.mT @ missed) * (step.mT @ step)
        self.learned[going] = learned + np.where(sound, _finite(missed @ missed.mT / overlap), 0)
        self.gradients[going] = gradient
        return self.learned[going]


def _bends(
    model: Quadratic,
    scale: np.ndarray,
    regions: _TrustRegions,
    taken: np.ndarray,
    predictions: Any,
    lengths: np.ndarray,
) -> np.ndarray:
    """The geodesic corrections: each undoes what a straight line failed to foresee of the
    residuals after the step `taken`, and is no longer than that step."""
    jacobian = model.jacobian * scale[..., None]
    missed = model.residuals_at(predictions) - model.residuals[:, None] - taken @ jacobian
    bends = -regions.steps(_finite(missed @ jacobian.mT))
    return _finite(bends * np.minimum(1, lengths / np.linalg.norm(bends, axis=2))[..., None])


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(abs(values) < 1e150, values, 0.0)


def _damped(curvatures: np.ndarray, gradient: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The curvatures plus the least damping that keeps a step inside each radius, by Newton's
    method on the inverse of its length (Moré and Sorensen 1983)."""
    radii = radii[..., None]
    least = 1e-16 * curvatures.max(axis=2, keepdims=True) + 1e-12
    damping = np.maximum(abs(gradient) / radii - curvatures, least).max(axis=2, keepdims=True)
    for _ in range(5):
        damped = curvatures + damping
        squares = (gradient / damped) ** 2
        length = np.sqrt(squares.sum(axis=2, keepdims=True))
        change = (length / radii - 1) * length**2 / np.sum(squares / damped, axis=2, keepdims=True)
        damping = damping + np.fmax(change, 0)
    return curvatures + damping
