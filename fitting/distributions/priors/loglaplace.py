"""A positive value whose log has a Laplace distribution."""

import math

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("median", "scale"),
    positive=("median", "scale"),
    distribution=lambda stats, median, scale: stats.loglaplace(1 / scale, scale=median),
    log_density=lambda x, log_x, median, scale: -log_x - abs(log_x - math.log(median)) / scale,
)
