"""How much of a result comes from the priors."""

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri, softmax
from scipy.stats import rankdata

MAX_KEPT_VARIANCE = 0.5  # of the prior's; above it a quantity is "mostly the prior"
SENSITIVE = 0.05  # the threshold of Kallioinen et al. (2024), Statistics and Computing 34, 57
POWERS = (0.99, 1.01)
BINS = 32


def prior_ranks(prior: np.ndarray, posterior: np.ndarray) -> np.ndarray:
    """The share of the prior's draws that lies below each of the posterior's."""
    prior = np.sort(prior[~np.isnan(prior)])
    below = np.searchsorted(prior, posterior, "left") + np.searchsorted(prior, posterior, "right")
    return (below + 1) / (2 * len(prior) + 2)


def kept_variance(prior: np.ndarray, posterior: np.ndarray) -> float:
    """The posterior's variance as a share of the prior's, where the prior is a standard normal."""
    return float(np.var(ndtri(prior_ranks(prior, posterior))))


def power_sensitivity(values: np.ndarray, log_density: np.ndarray) -> float:
    """How far the distribution of `values` moves when a density is raised to a power near 1.

    Positive quantities are taken in logarithms, so that a few huge draws do not decide it.
    """
    finite = np.isfinite(values)
    values, log_density = values[finite], log_density[finite]
    if len(values) < 2 or np.ptp(values) <= 1e-7 * abs(values).max():
        return 0.0
    values = np.log(values) if values.min() > 0 else values
    lower, upper = (softmax((power - 1) * log_density)[None] for power in POWERS)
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
    means = (
        scores[np.argsort(draws.T, axis=1)][:, :usable].reshape(-1, BINS, usable // BINS).mean(2)
    )
    return np.clip(means.var(axis=1) / scores.var() - BINS / usable, 0, 1)
