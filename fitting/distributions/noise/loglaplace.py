"""Laplace noise on the logs, so that the expected value is the median."""

import math

import numpy as np

from fitting.distributions.noise.definition import Noise
from fitting.distributions.noise.special import LOG_TWO, log_laplace_below, signed_root

NOISE = Noise(
    title="log-Laplace",
    keys=("sigma",),
    values="positive",
    distribution=lambda stats, median, sigma, _: stats.loglaplace(1 / sigma, scale=median),
    residual=lambda y, median, sigma, _: signed_root(y - median, abs(np.log(y / median)) / sigma),
    constant=lambda y, _: -LOG_TWO - math.log(y),
    log_density=lambda y, median, sigma, _: -abs(math.log(y / median)) / sigma - math.log(sigma),
    log_below=lambda limit, median, sigma, _: log_laplace_below(math.log(limit / median) / sigma),
    relative=True,
    cornered=True,
    sd_per_sigma=math.sqrt(2),
    standardised=lambda y, median, sigma, _: np.log(y / median) / sigma,
    sigma_information=lambda _: 1.0,
)
