"""Normal noise, with the standard deviation `sigma`."""

import math

from fitting.distributions.noise.definition import Noise
from fitting.distributions.noise.special import (
    LOG_ROOT_TWO_PI,
    log_normal_below,
)

NOISE = Noise(
    title="normal",
    keys=("sigma",),
    values="real",
    distribution=lambda stats, mean, sigma, _: stats.norm(mean, sigma),
    residual=lambda y, mean, sigma, _: (y - mean) / sigma,
    constant=lambda y, _: -LOG_ROOT_TWO_PI,
    log_density=lambda y, mean, sigma, _: -0.5 * ((y - mean) / sigma) ** 2 - math.log(sigma),
    log_below=lambda limit, mean, sigma, _: log_normal_below((limit - mean) / sigma),
)
