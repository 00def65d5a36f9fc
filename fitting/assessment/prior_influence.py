"""How much of a result comes from the priors."""

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri, softmax
from scipy.stats import rankdata

from fitting.distributions.priors import FAMILIES, Prior

MAX_KEPT_VARIANCE = 0.5  # of the prior's; above it a quantity is "mostly the prior"
SENSITIVE = 0.05  # the threshold of Kallioinen et al. (2024), Statistics and Computing 34, 57
POWERS = (0.99, 1.01)
BINS = 32
CONFLICT = 3.0  # standard deviations: by chance, for 3 parameters in 1,000
MIN_LEARNED = 0.25  # of the prior's variance; a smaller share is too noisy to divide by
PRESSED = 0.1  # draws that pile up at a limit come within this share of their median gap to it


def prior_ranks(prior: np.ndarray, posterior: np.ndarray) -> np.ndarray:
    """The share of the prior's draws that lies below each of the posterior's."""
    prior, posterior = np.sort(prior[~np.isnan(prior)]), posterior[~np.isnan(posterior)]
    below = np.searchsorted(prior, posterior, "left") + np.searchsorted(prior, posterior, "right")
    return (below + 1) / (2 * len(prior) + 2)


def kept_variance(prior: np.ndarray, posterior: np.ndarray) -> float:
    """The posterior's variance as a share of the prior's, where the prior is a standard normal."""
    return float(np.var(ndtri(prior_ranks(prior, posterior))))


def informed_by(prior: np.ndarray, posterior: np.ndarray) -> str:
    """`data`, or `weak` if the posterior is mostly the prior."""
    return "weak" if kept_variance(prior, posterior) > MAX_KEPT_VARIANCE else "data"


def conflicts(prior: Prior, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether the data drew a parameter further than its prior expects, or against a limit.

    Where the prior is a standard normal and is right, the posterior's mean has a variance of 1
    less the posterior's own. So this sees a tight prior that gave way only a little.
    """
    scores = ndtri(prior_ranks(before, after))
    surprise = scores.mean() / np.sqrt(max(1 - scores.var(), MIN_LEARNED))
    limit = prior.upper if surprise > 0 else prior.lower
    if limit != 0 and np.isfinite(limit):
        near, usual = np.quantile(abs(after - limit), [0.025, 0.5])
        if near < PRESSED * usual and abs(surprise) > CONFLICT / 2:
            return True
    return bool(abs(surprise) > CONFLICT) and _has_tail(prior, surprise > 0)


def _has_tail(prior: Prior, above: bool) -> bool:
    """A value of 1 is at the very edge of a uniform prior from 0 to 1,000, yet no surprise."""
    family, (a, b, *_) = FAMILIES[prior.family], (*prior.values, 0.0)
    points = prior.quantile([1 - 1e-12 if above else 1e-12, 0.5])
    points = np.clip(points, np.nextafter(prior.lower, np.inf), np.nextafter(prior.upper, -np.inf))
    edge, middle = (family.log_density(x, np.log(abs(x) + 1e-300), a, b) for x in points)
    return bool(edge < middle - np.log(10))


def power_sensitivity(values: np.ndarray, log_prior: np.ndarray) -> float:
    """How far the distribution of `values` moves when the prior is raised to a power near 1.

    Positive quantities are taken in logarithms, so that a few huge draws do not decide it.
    """
    finite = np.isfinite(values)
    values, log_prior = values[finite], log_prior[finite]
    if len(values) < 2 or np.ptp(values) <= 1e-7 * abs(values).max():
        return 0.0
    values = np.log(values) if values.min() > 0 else values
    lower, upper = (softmax((power - 1) * log_prior)[None] for power in POWERS)
    return float(array_stats.power_scale_sense(values[None], lower, upper, *POWERS))


def variance_shares(draws: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """The share of the outcome's variance that would go if each parameter were known.

    This is the first-order index, from the means of equal bins. The outcome enters as normal
    scores, since the variance of a skewed one is too noisy to divide. Parameters are correlated,
    so the shares need not add up to 1.
    """
    finite = np.isfinite(outcome)
    draws, outcome = draws[finite], outcome[finite]
    if len(outcome) < 4 * BINS or np.ptp(outcome) <= 1e-7 * abs(outcome).max():
        return np.zeros(draws.shape[1])
    scores = ndtri(rankdata(outcome) / (len(outcome) + 1))
    usable = len(scores) // BINS * BINS
    ordered = scores[np.argsort(draws.T, axis=1)][:, :usable]
    means = ordered.reshape(-1, BINS, usable // BINS).mean(2)
    return np.clip(means.var(axis=1) / scores.var() - BINS / usable, 0, 1)
