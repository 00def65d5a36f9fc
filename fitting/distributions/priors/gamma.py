"""A positive value with the mean `shape` / `rate`."""

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("shape", "rate"),
    positive=("shape", "rate"),
    distribution=lambda stats, shape, rate: stats.gamma(shape, scale=1 / rate),
    log_density=lambda x, log_x, shape, rate: (shape - 1) * log_x - rate * x,
)
