"""Spread-out starting points: particles tempered from the prior to the posterior.

Sequential Monte Carlo (Del Moral, Doucet and Jasra 2006) with differential-evolution steps
(ter Braak 2006). It only starts the walkers; none of its particles is reported.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from fitting.execution.budget import TimeBudget
from fitting.inference.sampling.density import Density

PARTICLES = 256
STEPS = 6  # after each rise in temperature
KEPT_SHARE = 0.5  # of the effective sample, at each rise
MAX_STAGES = 300


@np.errstate(all="ignore")
def temper(density: Density, rng: np.random.Generator, budget: TimeBudget) -> np.ndarray:
    """Unconstrained particles near the posterior; none if no draw from the prior is possible."""
    points = density.space.draw(PARTICLES // 2 if budget.expired else 2 * PARTICLES, rng)
    prior, likelihood = density.parts(points)
    possible = np.isfinite(prior + likelihood)
    points, prior, likelihood = points[possible], prior[possible], likelihood[possible]
    power, reach = 0.0, 1.7 / np.sqrt(points.shape[1])
    for _ in range(MAX_STAGES):
        if power >= 1 or len(points) < 2 or budget.expired:
            break
        rise = _next_rise(likelihood - likelihood.max(), 1 - power)
        power = 1.0 if rise == 1 - power else power + rise
        chosen = resample(softmax(rise * likelihood), PARTICLES, rng)
        points, prior, likelihood = points[chosen], prior[chosen], likelihood[chosen]
        for _ in range(STEPS):
            if budget.expired:
                break
            first, second = rng.integers(PARTICLES, size=(2, PARTICLES))
            length = reach * np.exp(0.7 * rng.standard_normal((PARTICLES, 1)))
            jitter = 1 + 0.1 * rng.standard_normal(points.shape)
            proposals = points + length * jitter * (points[first] - points[second])
            new_prior, new_likelihood = density.parts(proposals)
            gain = new_prior - prior + power * (new_likelihood - likelihood)
            moved = gain > -rng.standard_exponential(PARTICLES)
            points[moved], prior[moved] = proposals[moved], new_prior[moved]
            likelihood[moved] = new_likelihood[moved]
            reach = min(1.0, reach * np.exp(moved.mean() - 0.3))
    return points


def _next_rise(log_likelihood: np.ndarray, room: float) -> float:
    def surplus(log_rise: float) -> float:
        weights = np.exp(np.exp(log_rise) * log_likelihood)
        return float(weights.sum() ** 2 / (weights @ weights) - KEPT_SHARE * len(weights))

    if surplus(np.log(room)) >= 0:
        return room
    return float(np.exp(brentq(surplus, -740, np.log(room), xtol=0.02)))


def resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The indices of a systematic resample."""
    positions = (np.arange(count) + rng.random()) / count
    return np.minimum(np.searchsorted(np.cumsum(weights), positions, "right"), len(weights) - 1)
