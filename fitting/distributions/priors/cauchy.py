"""A value of either sign, with very heavy tails."""

import math

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("location", "scale"),
    positive=("scale",),
    distribution=lambda stats, location, scale: stats.cauchy(location, scale),
    log_density=lambda x, log_x, location, scale: -math.log1p(((x - location) / scale) ** 2),
    support=(-math.inf, math.inf),
)
