"""Counts out of the file's `n`, each with the probability p."""

import math

import numpy as np

from fitting.distributions.noise.definition import Noise
from fitting.distributions.noise.special import (
    ROUNDING,
    log_power,
    poisson_part,
    signed_root,
)


def _log_density(y: float, p: float, n: float, _: float) -> float:
    if p > 1 + ROUNDING:
        return -math.inf
    return log_power(p, y) + ((n - y) * math.log1p(-min(max(p, 0.0), 1.0)) if n > y else 0.0)


NOISE = Noise(
    title="binomial",
    keys=(),
    values="count",
    distribution=lambda stats, p, n, _: stats.binom(np.rint(n).astype(int), p),
    residual=lambda y, p, n, _: signed_root(
        y - n * p, poisson_part(y, n * p) + poisson_part(n - y, n * (1 - p))
    ),
    constant=lambda y, n: math.lgamma(n + 1) - math.lgamma(y + 1) - math.lgamma(n - y + 1),
    log_density=_log_density,
    out_of_n=True,
)
