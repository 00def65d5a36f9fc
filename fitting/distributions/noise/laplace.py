"""Laplace (double exponential) noise, with the scale `sigma`: least absolute deviations."""

import math

from fitting.distributions.noise.definition import Noise
from fitting.distributions.noise.special import LOG_TWO, log_laplace_below, signed_root

NOISE = Noise(
    title="Laplace",
    keys=("sigma",),
    values="real",
    distribution=lambda stats, mean, sigma, _: stats.laplace(mean, sigma),
    residual=lambda y, mean, sigma, _: signed_root(y - mean, abs(y - mean) / sigma),
    constant=lambda y, _: -LOG_TWO,
    log_density=lambda y, mean, sigma, _: -abs(y - mean) / sigma - math.log(sigma),
    log_below=lambda limit, mean, sigma, _: log_laplace_below((limit - mean) / sigma),
    cornered=True,
    sd_per_sigma=math.sqrt(2),
    standardised=lambda y, mean, sigma, _: (y - mean) / sigma,
    sigma_information=lambda _: 1.0,
)
