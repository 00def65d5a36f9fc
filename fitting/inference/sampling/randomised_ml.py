"""Points all along the ridge, on thin branches too, for the proposal to learn from.

Walkers and tempered particles lose a branch that is much thinner than the rest, even if it holds
a few per cent of the mass. So each point starts at a draw from the prior, stays tied to it, and
is pulled onto the ridge by damped Gauss-Newton steps: randomised maximum likelihood (Oliver, He
and Reynolds 1996). These are not draws from the posterior, and none is reported.
"""

from concurrent.futures import Executor

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.inference.objective import Objective
from fitting.inference.sampling.density import Density

POINTS, POINTS_A_PARAMETER, BATCH = 3072, 256, 256
MAX_CELLS = 800_000  # ridge points times parameters times observations
STEPS = 12
DIFFERENCE = 1e-4  # of the prior's spread
DAMPING_FALL, DAMPING_RISE = 3, 8  # Levenberg-Marquardt's, after a good step and a bad one
HUGE = 1e12  # the residual of an impossible point
MARGIN = 3.0  # a point is kept down to this far below the particles' lowest log densities


def ridge_points(
    objective: Objective,
    density: Density,
    particles: np.ndarray,
    rng: np.random.Generator,
    threads: Executor,
    budget: TimeBudget,
) -> np.ndarray:
    """Unconstrained points about as probable as the `particles`.

    Each takes the parameters of the noise from a particle, since least squares cannot move them.
    """
    if budget.expired:
        return particles[:0]
    parameters = len(objective.space.names)
    count = min(POINTS, POINTS_A_PARAMETER * parameters, MAX_CELLS // (parameters * objective.size))
    size = int(np.clip(count // 2, 16, BATCH))
    streams = rng.spawn(max(2, count // size))
    ends = threads.map(lambda r: _descend(objective, density, particles, size, r, budget), streams)
    found = np.vstack(list(ends))
    heights = density(particles)
    lowest = np.quantile(heights[np.isfinite(heights)], 0.01)
    return found[density(found) > lowest - MARGIN]


@np.errstate(all="ignore")
def _descend(
    objective: Objective,
    density: Density,
    particles: np.ndarray,
    size: int,
    rng: np.random.Generator,
    budget: TimeBudget,
) -> np.ndarray:
    space = density.space
    free = objective.space.of_mean
    home = np.where(free, space.draw(size, rng), rng.choice(particles, size))
    axes, identity = np.diag(space.spread)[free], np.eye(free.sum())
    noise = rng.standard_normal((size, 1, objective.size))

    def residuals(offsets: np.ndarray) -> np.ndarray:
        """From `(batch, points, free parameters)` to `(batch, points, observations)`."""
        points = (home[:, None] + offsets @ axes).reshape(-1, len(free))
        predictions = objective.predict(space.constrain(points), density.tolerance)
        found = objective.residuals(predictions).reshape(size, -1, objective.size) + noise
        return np.where(abs(found) < HUGE, found, HUGE)

    def cost(offset: np.ndarray, found: np.ndarray) -> np.ndarray:
        return np.sum(found**2, axis=2, keepdims=True) + np.sum(offset**2, axis=2, keepdims=True)

    offset, damping = np.zeros((size, 1, free.sum())), np.ones((size, 1, 1))
    if budget.expired:
        return home[:0]
    found = residuals(offset)
    for _ in range(STEPS if free.any() else 0):
        if budget.expired:
            break
        slopes = (residuals(offset + DIFFERENCE * identity) - found) / DIFFERENCE
        curvature = slopes @ slopes.mT
        curvature += identity * (1 + damping + 1e-12 * curvature.max(axis=(1, 2), keepdims=True))
        step = -np.linalg.solve(curvature, slopes @ found.mT + offset.mT).mT
        trial = offset + step / np.maximum(1, abs(step).max(axis=2, keepdims=True))
        trial_found = residuals(trial)
        better = cost(trial, trial_found) < cost(offset, found)
        offset, found = np.where(better, trial, offset), np.where(better, trial_found, found)
        damping = np.where(better, damping / DAMPING_FALL, DAMPING_RISE * damping + 1)
    return home + offset[:, 0] @ axes
