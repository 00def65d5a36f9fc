"""The compiled log likelihood. The batch is the last axis."""

from typing import NamedTuple

import numpy as np

from fitting.compiled.cache import inner, kernel
from fitting.distributions.compiled import log_between, log_density


class Likelihood(NamedTuple):
    """An entry for each observation."""

    noise: np.ndarray  # the place of its name in the registry
    value: np.ndarray
    censored: np.ndarray
    at_least: np.ndarray  # of a censored value; NaN if nothing is known
    constant: np.ndarray


@inner
def _finite_or_impossible(density: float) -> float:
    return density if abs(density) < np.inf else -np.inf  # a NaN would abort emcee


@kernel
def score(likelihood: Likelihood, readings: np.ndarray) -> np.ndarray:
    """Of each observation, `(observations, batch)`. The readings are all the expected values, then
    the noise's first arguments, then its second."""
    count = len(likelihood.value)
    scores = np.empty((count, readings.shape[1]))
    for i in range(count):
        kind, y, constant = likelihood.noise[i], likelihood.value[i], likelihood.constant[i]
        for column in range(readings.shape[1]):
            mean = readings[i, column]
            a, b = readings[count + i, column], readings[2 * count + i, column]
            if likelihood.censored[i]:
                least = likelihood.at_least[i]
                density = log_between(kind, least, y, mean, a, b) if a > 0 else -np.inf
            else:
                density = constant + log_density(kind, y, mean, a, b)
            scores[i, column] = _finite_or_impossible(density)
    return scores
