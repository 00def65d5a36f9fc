"""Counts with the variance mean + mean² / k, where k is the `dispersion`."""

import math

import numpy as np

from fitting.distributions.noise.definition import MAX_COUNT, Noise
from fitting.distributions.noise.special import (
    log_power,
    log_rising,
    poisson_part,
    signed_root,
)


def _residual(y: np.ndarray, mean: np.ndarray, k: np.ndarray, _: object) -> np.ndarray:
    shift = (mean - y) / (y + k)
    return signed_root(y - mean, poisson_part(y, mean) + (y + k) * (np.log1p(shift) - shift))


def _log_density(y: float, mean: float, k: float, _: float) -> float:
    return log_power(mean, y) + log_rising(k, y) - (y + k) * math.log1p(max(mean, 0.0) / k)


def _sample(rng: np.random.Generator, mean: np.ndarray, k: np.ndarray, _: object) -> np.ndarray:
    """numpy's own refuses a dispersion near zero, which a vague prior allows."""
    k = np.minimum(k, 1e12)
    return rng.poisson(np.nan_to_num(rng.standard_gamma(k) / k * mean).clip(0, MAX_COUNT))


NOISE = Noise(
    title="negative binomial",
    keys=("dispersion",),
    values="count",
    distribution=lambda stats, mean, k, _: stats.nbinom(
        np.minimum(k, 1e9), 1 / (1 + mean / np.minimum(k, 1e9))
    ),
    residual=_residual,
    constant=lambda y, _: -math.lgamma(y + 1),
    log_density=_log_density,
    pooled=lambda k, parts: k * parts,
    sample=_sample,
)
