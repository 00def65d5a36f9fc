"""Climb the likelihood from many starts at once, so that they share the solver's lanes.

Each step is Fisher's scoring inside a trust region, at several radii. Each is then bent to follow a
curved valley, as in geodesic acceleration (Transtrum and Sethna 2012, arXiv:1201.5885). Near
the top, the curvature that scoring leaves out is learned from the steps, as in NL2SOL (Dennis, Gay
and Welsch 1981).
"""

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.inference.objective import Objective
from fitting.inference.parameters import ParameterSpace

TOLERANCE = 1e-6  # of the solver
RADII = np.array([0.3, 1.0, 3.0])  # that are tried, as multiples of the last step
FIRST_RADIUS, MAX_RADIUS, MIN_RADIUS = 1.0, 3.0, 1e-7  # about the logs of the parameters
MAX_STEPS, STRETCH_STEPS = 500, 12  # in all, and on each part of a series
WINDOW = 8  # steps over which a gain is judged
STILL = 1e-3  # of enough: a step that gains less, where the model promised no more, is the last
NEAR_TOP, FORGETTING, MIN_OVERLAP = 1.0, 0.9, 0.01  # a step's gain; for each step; a cosine
HOPELESS = 25  # windows: a climb that would take more to reach the best so far is given up
NEAR = 2.0  # in log likelihood: so close to the best, none is


def knees(space: ParameterSpace, starts: np.ndarray) -> np.ndarray:
    """A parameter moves in asinh(value / knee): evenly below its knee, and in logs above it."""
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
    for _ in range(MAX_STEPS):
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
        done |= np.where(whole, best - score > NEAR + HOPELESS * gain, ages[going] >= STRETCH_STEPS)
        longer = going[done & ~whole]
        shares[longer] *= 2
        history[longer], team.radii[longer], ages[longer] = -np.inf, FIRST_RADIUS / 10, 0
        going = going[~(done & whole)]
    return team.values


class _Team:
    """Where each climb is, and what it has learned. `going` holds the places of some."""

    def __init__(self, objective: Objective, starts: np.ndarray) -> None:
        self.objective, self.values = objective, starts.copy()
        self.knees, self.radii = knees(objective.space, starts), np.full(len(starts), FIRST_RADIUS)
        self.last_steps, self.gradients = np.zeros((2, *starts.shape))
        self.learned = np.zeros((*starts.shape, starts.shape[1]))

    def step(
        self, going: np.ndarray, used: np.ndarray, before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move each that can beat its score `before`. Returns the scores, and gains foreseen."""
        objective, values, knee = self.objective, self.values[going], self.knees[going, None]
        (lower, upper), (count, size) = objective.space.bounds, values.shape
        here, scale = np.arcsinh(values[:, None] / knee), np.hypot(values, knee[:, 0])
        model = objective.quadratic(values, TOLERANCE, used)
        gradient = _finite(model.gradient * scale)
        curvature = _finite(model.information * scale[:, None] * scale[..., None])
        curvature += self._learn(going, gradient, curvature)

        def outward(change: np.ndarray) -> np.ndarray:
            return np.where(change < 0, values <= lower, values >= upper)

        free = ~outward(gradient)
        for again in (True, False):  # a step may press on a bound that the gradient does not
            curvatures, axes = np.linalg.eigh(curvature * free[:, None] * free[..., None])
            along = (gradient * free)[:, None] @ axes
            damped = _damped(abs(curvatures)[:, None], along, self.radii[going, None] * RADII)
            steps = (along / damped) @ axes.mT * free[:, None]
            if not (again and (pressing := outward(steps[:, 1]) & free).any()):
                break
            free = free & ~pressing

        def attempt(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            points = np.clip(knee * np.sinh(here + steps), lower, upper)
            points = np.where(free[:, None], points, values[:, None])
            predictions = objective.predict(points.reshape(-1, size), TOLERANCE)
            scores = objective.log_likelihood(predictions).reshape(count, len(RADII), -1)
            return points, np.where(used[:, None], scores, 0).sum(axis=2), predictions

        points, scores, predictions = attempt(steps)
        taken, jacobian = np.arcsinh(points / knee) - here, model.jacobian * scale[..., None]
        missed = model.residuals_at(predictions) - model.residuals[:, None] - taken @ jacobian
        bends = -((_finite(missed @ jacobian.mT) * free[:, None]) @ axes / damped) @ axes.mT
        lengths = np.linalg.norm(steps, axis=2)
        bends *= np.minimum(1, lengths / np.linalg.norm(bends, axis=2))[..., None]
        bent, bent_scores, _ = attempt(taken + _finite(bends))

        points, scores = np.hstack([points, bent]), np.hstack([scores, bent_scores])
        rows, chosen = np.arange(count), scores.argmax(axis=1)
        point, score, length = (
            points[rows, chosen],
            scores[rows, chosen],
            lengths[rows, chosen % len(RADII)],
        )
        better = score > before
        self.values[going[better]] = point[better]
        self.radii[going] = np.where(better, np.minimum(length, MAX_RADIUS), length / 30)
        near_top = better & (score - before < NEAR_TOP)
        self.last_steps[going] = (np.arcsinh(point[:, None] / knee) - here)[:, 0] * near_top[
            :, None
        ]
        self.learned[going[~near_top]] = 0
        return np.maximum(score, before), np.sum(along[:, 0] ** 2 / damped[:, -1], axis=1)

    def _learn(self, going: np.ndarray, gradient: np.ndarray, curvature: np.ndarray) -> np.ndarray:
        """The symmetric update of rank one that accounts for the last change in the gradient."""
        step, learned = self.last_steps[going, :, None], self.learned[going] * FORGETTING
        missed = (self.gradients[going] - gradient)[..., None] - (curvature + learned) @ step
        overlap = missed.mT @ step
        sound = overlap**2 > MIN_OVERLAP**2 * (missed.mT @ missed) * (step.mT @ step)
        self.learned[going] = learned + np.where(sound, _finite(missed @ missed.mT / overlap), 0)
        self.gradients[going] = gradient
        return self.learned[going]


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
