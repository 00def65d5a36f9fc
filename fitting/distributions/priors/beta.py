"""A share with the mean `a` / (`a` + `b`)."""

import math

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("a", "b"),
    positive=("a", "b"),
    distribution=lambda stats, a, b: stats.beta(a, b),
    log_density=lambda x, log_x, a, b: (a - 1) * log_x + (b - 1) * math.log1p(-x),
    support=(0.0, 1.0),
)
