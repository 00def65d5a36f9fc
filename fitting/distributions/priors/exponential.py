"""A positive value that may be near zero."""

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("rate",),
    positive=("rate",),
    distribution=lambda stats, rate: stats.expon(scale=1 / rate),
    log_density=lambda x, log_x, rate, _: -rate * x,
)
