"""The families of prior. A new one needs a row in `FAMILIES` and a branch in `log_density`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fitting.wording import number


@dataclass(frozen=True)
class Family:
    keys: tuple[str, ...]
    positive: tuple[str, ...]  # the keys that must be above zero
    support: tuple[float, float]
    distribution: Callable[..., Any]  # from scipy.stats and the keys' values


_REAL, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
FAMILIES = {
    "lognormal": Family(
        ("median", "sigma"), ("median", "sigma"), _POSITIVE, lambda s, a, b: s.lognorm(b, scale=a)
    ),
    "normal": Family(("mean", "sigma"), ("sigma",), _REAL, lambda s, a, b: s.norm(a, b)),
    "uniform": Family(("min", "max"), (), _REAL, lambda s, a, b: s.uniform(a, b - a)),
    "loguniform": Family(("min", "max"), ("min",), _POSITIVE, lambda s, a, b: s.loguniform(a, b)),
    "exponential": Family(("rate",), ("rate",), _POSITIVE, lambda s, a: s.expon(scale=1 / a)),
    "gamma": Family(
        ("shape", "rate"), ("shape", "rate"), _POSITIVE, lambda s, a, b: s.gamma(a, scale=1 / b)
    ),
    "beta": Family(("a", "b"), ("a", "b"), (0.0, 1.0), lambda s, a, b: s.beta(a, b)),
    "cauchy": Family(("location", "scale"), ("scale",), _REAL, lambda s, a, b: s.cauchy(a, b)),
}
LOGNORMAL, NORMAL, UNIFORM, LOGUNIFORM, EXPONENTIAL, GAMMA, BETA, CAUCHY = range(len(FAMILIES))


def log_density(family: int, x: float, log_x: float, a: float, b: float) -> float:
    """Up to a constant. Plain arithmetic, since the kernel compiles it."""
    if family == LOGNORMAL:
        return -log_x - 0.5 * ((log_x - math.log(a)) / b) ** 2
    if family == NORMAL:
        return -0.5 * ((x - a) / b) ** 2
    if family == UNIFORM:
        return 0.0
    if family == LOGUNIFORM:
        return -log_x
    if family == EXPONENTIAL:
        return -a * x
    if family == GAMMA:
        return (a - 1) * log_x - b * x
    if family == BETA:
        return (a - 1) * log_x + (b - 1) * math.log1p(-x)
    return -math.log1p(((x - a) / b) ** 2)


@dataclass(frozen=True)
class Prior:
    """A family with values for its keys, cut to lie between `lower` and `upper`."""

    family: str
    values: tuple[float, ...]
    lower: float
    upper: float

    @cached_property
    def _uncut(self) -> Any:
        from scipy import stats  # slow to import, and not needed to check a study

        return FAMILIES[self.family].distribution(stats, *self.values)

    def quantile(self, share: Any) -> np.ndarray:
        """The value below which `share` of the prior lies."""
        # Far in the upper tail the distribution function rounds to 1, so count from the top.
        uncut = self._uncut
        high = uncut.cdf(self.lower) > 0.5
        forward, inverse = (uncut.sf, uncut.isf) if high else (uncut.cdf, uncut.ppf)
        first, last = forward([self.lower, self.upper])
        with np.errstate(over="ignore"):
            return np.asarray(inverse(first + np.asarray(share) * (last - first)))

    def __str__(self) -> str:
        family = FAMILIES[self.family]
        shown = dict(zip(family.keys, self.values, strict=True))
        if self.lower > family.support[0]:
            shown["min"] = self.lower
        if self.upper < family.support[1]:
            shown["max"] = self.upper
        return f"{self.family} ({', '.join(f'{k} {number(v)}' for k, v in shown.items())})"
