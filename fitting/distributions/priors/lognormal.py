"""A positive value whose log is normal, with the standard deviation `sigma`."""

import math

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("median", "sigma"),
    positive=("median", "sigma"),
    distribution=lambda stats, median, sigma: stats.lognorm(sigma, scale=median),
    log_density=lambda x, log_x, a, b: -log_x - 0.5 * ((log_x - math.log(a)) / b) ** 2,
)
