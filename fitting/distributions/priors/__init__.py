"""The priors. Each file defines a family as `FAMILY`, and a study calls it by the file's name."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from fitting.distributions.priors.definition import Family
from fitting.wording import number

NAMES = (
    *("lognormal", "normal", "uniform", "loguniform", "exponential", "gamma", "beta", "cauchy"),
    *("laplace", "loglaplace"),
)
FAMILIES: dict[str, Family] = {name: import_module(f"{__name__}.{name}").FAMILY for name in NAMES}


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

    def quantile(self, probability: Any) -> np.ndarray:
        """The value that the parameter lies below with this `probability`."""
        # Far in the upper tail the distribution function rounds to 1, so count from the top.
        uncut = self._uncut
        high = uncut.cdf(self.lower) > 0.5
        forward, inverse = (uncut.sf, uncut.isf) if high else (uncut.cdf, uncut.ppf)
        first, last = forward([self.lower, self.upper])
        with np.errstate(over="ignore"):
            return np.asarray(inverse(first + np.asarray(probability) * (last - first)))

    def __str__(self) -> str:
        family = FAMILIES[self.family]
        shown = dict(zip(family.keys, self.values, strict=True))
        if self.lower > family.support[0]:
            shown["min"] = self.lower
        if self.upper < family.support[1]:
            shown["max"] = self.upper
        return f"{self.family} ({', '.join(f'{k} {number(v)}' for k, v in shown.items())})"
