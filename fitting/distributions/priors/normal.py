"""A value of either sign."""

import math

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("mean", "sigma"),
    positive=("sigma",),
    distribution=lambda stats, mean, sigma: stats.norm(mean, sigma),
    log_density=lambda x, log_x, mean, sigma: -0.5 * ((x - mean) / sigma) ** 2,
    support=(-math.inf, math.inf),
)
