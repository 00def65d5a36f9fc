"""Any order of magnitude from `min` to `max`."""

from fitting.distributions.priors.definition import Family

FAMILY = Family(
    keys=("min", "max"),
    positive=("min",),
    distribution=lambda stats, low, high: stats.loguniform(low, high),
    log_density=lambda x, log_x, low, high: -log_x,
)
