"""The marginal likelihood: how probable the model, with its priors, made the data.

Bridge sampling (Meng and Wong 1996, Statistica Sinica 6, 831-860) between the posterior and a
normal in the coordinates that straighten it. Half of the walkers shape that normal, and the other
half are set against it.
"""

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit

from fitting.compiled.simd import LANES
from fitting.inference.objective import Objective
from fitting.inference.parameters import ParameterSpace
from fitting.inference.sampling.chain import subsample
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.transport import KNOTS, convert, fit_transport

DRAWS = 4096  # for each half, and from the normal
TOLERANCE = 1e-6


def log_evidence(objective: Objective, stored: np.ndarray, rng: np.random.Generator) -> float:
    """From the `stored` draws `(walkers, draws, parameters)`; -inf if it cannot be estimated."""
    density = Density(objective, TOLERANCE)
    space = density.space
    shaping, draws = (space.unconstrain(subsample(stored[half::2], DRAWS)) for half in (0, 1))
    shaping = np.resize(shaping, (max(len(shaping), LANES), shaping.shape[1]))
    transport = fit_transport(np.ascontiguousarray(shaping), len(shaping) / 2)
    reference = convert(transport, np.ascontiguousarray(shaping), False)[0]
    covariance = np.atleast_2d(np.cov(reference.T))
    if not np.isfinite(covariance).all():
        return -np.inf
    covariance += np.diag(1e-6 * np.diag(covariance) + 1e-12)
    factor = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
    normal = stats.multivariate_normal(reference.mean(axis=0), factor)

    def log_ratios(points: np.ndarray) -> np.ndarray:
        free, jacobian = convert(transport, np.ascontiguousarray(points), True)
        with np.errstate(invalid="ignore"):
            ratios = density(free) + jacobian - normal.logpdf(points)
        return np.where(np.isnan(ratios), -np.inf, ratios)

    ours = log_ratios(convert(transport, np.ascontiguousarray(draws), False)[0])
    theirs = log_ratios(normal.rvs(len(ours), rng).reshape(draws.shape))
    finite = np.concatenate([ours[np.isfinite(ours)], theirs[np.isfinite(theirs)]])

    def imbalance(log_constant: float) -> float:
        return float(expit(theirs - log_constant).sum() - expit(log_constant - ours).sum())

    low, high = finite.min(initial=0) - 50, finite.max(initial=0) + 50
    if not imbalance(low) > 0 > imbalance(high):
        return -np.inf
    left_out = np.log(transport.slopes[:, len(KNOTS) // 2]).sum()  # by `convert`
    constant = brentq(imbalance, low, high, maxiter=2000, disp=False)
    return constant + left_out + _prior_constant(space)


def _prior_constant(space: ParameterSpace) -> float:
    """What makes the log prior a density. At its median, that is the slope of its quantiles."""
    shares = np.array([0.5 - 1e-5, 0.5, 0.5 + 1e-5])
    below, median, above = space.at_probabilities(np.outer(shares, np.ones(len(space.priors))))
    with np.errstate(divide="ignore"):
        exact = np.log(np.ptp(shares) / abs(above - below)).sum()
    return float(exact - space.log_prior(median[None])[0])
