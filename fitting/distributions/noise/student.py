"""Student's t with the scale `sigma` and `df` degrees of freedom, for outliers."""

import math

import numpy as np

from fitting.distributions.noise.definition import Noise
from fitting.distributions.noise.special import (
    LOG_ROOT_TWO_PI,
    log_rising,
    signed_root,
)


def _log_density(y: float, mean: float, sigma: float, df: float) -> float:
    tail = (df + 1) / 2 * math.log1p(((y - mean) / sigma) ** 2 / df)
    return log_rising(df / 2, 0.5) - math.log(sigma) - tail


def _log_below(limit: float, mean: float, sigma: float, df: float) -> float:
    """By the series for the incomplete beta function (DLMF 8.17.8)."""
    z = (limit - mean) / sigma
    x = df / (df + z * z)
    near_centre = x > 0.5 and z * z < 16
    p, q, w = (0.5, df / 2, z * z / (df + z * z)) if near_centre else (df / 2, 0.5, x)
    term = total = 1.0
    for n in range(100_000):
        term *= w * (p + q + n) / (p + 1 + n)
        total += term
        if not term > 1e-16 * total:
            break
    log_beta = math.lgamma(p) + math.lgamma(q) - math.lgamma(p + q)
    part = total / p * math.exp(p * math.log(w) + q * math.log1p(-w) - log_beta) if w > 0 else 0.0
    tail = (1 - part) / 2 if near_centre else part / 2
    return math.log(tail if z < 0 else 1 - tail)


NOISE = Noise(
    title="Student-t",
    keys=("sigma", "df"),
    values="real",
    distribution=lambda stats, mean, sigma, df: stats.t(df, mean, sigma),
    residual=lambda y, mean, sigma, df: signed_root(
        y - mean, (df + 1) / 2 * np.log1p(((y - mean) / sigma) ** 2 / df)
    ),
    constant=lambda y, _: -LOG_ROOT_TWO_PI,
    log_density=_log_density,
    log_below=_log_below,
    standardised=lambda y, mean, sigma, df: (y - mean) / sigma * np.sqrt((df + 1) / (df + 3)),
    sigma_information=lambda df: 2 * df / (df + 3),
)
