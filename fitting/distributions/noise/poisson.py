"""Counts whose variance is their mean."""

import math

from fitting.distributions.noise.definition import Noise
from fitting.distributions.noise.special import (
    log_power,
    poisson_part,
    signed_root,
)

NOISE = Noise(
    title="Poisson",
    keys=(),
    values="count",
    distribution=lambda stats, mean, *_: stats.poisson(mean),
    residual=lambda y, mean, *_: signed_root(y - mean, poisson_part(y, mean)),
    constant=lambda y, _: -math.lgamma(y + 1),
    log_density=lambda y, mean, a, b: log_power(mean, y) - max(mean, 0.0),
)
