"""Any value from `min` to `max`."""

import math

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("min", "max"),
    positive=(),
    distribution=lambda stats, low, high: stats.uniform(low, high - low),
    log_density=lambda x, log_x, low, high: 0.0,
    support=(-math.inf, math.inf),
)
