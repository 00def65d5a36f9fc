"""Normal noise on the logs, so that the expected value is the median."""

import math

import numpy as np

from fitting.distributions.noise.definition import Noise
from fitting.distributions.noise.special import (
    LOG_ROOT_TWO_PI,
    log_normal_below,
)

NOISE = Noise(
    title="lognormal",
    keys=("sigma",),
    values="positive",
    distribution=lambda stats, median, sigma, _: stats.lognorm(sigma, scale=median),
    residual=lambda y, median, sigma, _: np.log(y / median) / sigma,
    constant=lambda y, _: -LOG_ROOT_TWO_PI - math.log(y),
    log_density=lambda y, m, sigma, _: -0.5 * (math.log(y / m) / sigma) ** 2 - math.log(sigma),
    log_below=lambda limit, median, sigma, _: log_normal_below(math.log(limit / median) / sigma),
    relative=True,
)
