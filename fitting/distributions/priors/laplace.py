"""A value of either sign, with a sharp peak and exponential tails."""

import math

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("location", "scale"),
    positive=("scale",),
    distribution=lambda stats, location, scale: stats.laplace(location, scale),
    log_density=lambda x, log_x, location, scale: -abs(x - location) / scale,
    support=(-math.inf, math.inf),
)
