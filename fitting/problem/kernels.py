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
    any_censored: bool


@inner
def _finite_or_impossible(density: float) -> float:
    return density if abs(density) < np.inf else -np.inf  # a NaN would abort emcee


def score(likelihood: Likelihood, readings: np.ndarray) -> np.ndarray:
    """Of each observation, `(observations, batch)`. The readings are all the expected values, then
    the noise's first arguments, then its second."""
    scores = np.empty((len(likelihood.value), readings.shape[1]))
    _score_seen(likelihood, readings, scores)
    if likelihood.any_censored:  # apart, since most studies never need it compiled
        _score_censored(likelihood, readings, scores)
    return scores


@kernel
def _score_seen(likelihood: Likelihood, readings: np.ndarray, scores: np.ndarray) -> None:
    count = len(scores)
    for i in range(count):
        kind, y, constant = likelihood.noise[i], likelihood.value[i], likelihood.constant[i]
        for column in range(readings.shape[1]):
            a, b = readings[count + i, column], readings[2 * count + i, column]
            density = constant + log_density(kind, y, readings[i, column], a, b)
            scores[i, column] = _finite_or_impossible(density)


@kernel
def _score_censored(likelihood: Likelihood, readings: np.ndarray, scores: np.ndarray) -> None:
    count = len(scores)
    for i in range(count):
        kind, limit, least = likelihood.noise[i], likelihood.value[i], likelihood.at_least[i]
        for column in range(readings.shape[1] if likelihood.censored[i] else 0):
            a, b = readings[count + i, column], readings[2 * count + i, column]
            density = (
                log_between(kind, least, limit, readings[i, column], a, b) if a > 0 else -np.inf
            )
            scores[i, column] = _finite_or_impossible(density)
