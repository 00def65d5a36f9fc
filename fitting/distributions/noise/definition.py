"""What a noise model has to say of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

MAX_COUNT = 1e15  # numpy draws no Poisson count beyond about 1e18


@dataclass(frozen=True)
class Noise:
    """How an observation `y` scatters about its expected value `mean`.

    It has up to two arguments, `a` and `b`; one that it lacks is 1. The three log densities take
    plain floats and use only arithmetic, `math` and functions of their own file or of `special`,
    because numba compiles them. The other functions take numpy arrays.
    """

    title: str  # in a sentence: "with ... errors"
    keys: tuple[str, ...]  # of a study, for `a` and `b`. A first key `sigma` may be the file's `se`
    values: Literal["real", "positive", "count"]  # "real" noise must be symmetric about the mean
    distribution: Callable[..., Any]  # (scipy.stats, mean, a, b): the frozen distribution
    residual: Callable[..., Any]  # (y, mean, a, b): the signed root of the deviance
    constant: Callable[..., float]  # (y, a): the part of the log density that no parameter changes
    log_density: Callable[..., float]  # (y, mean, a, b): the rest; NaN or -inf if impossible
    log_below: Callable[..., float] | None = None  # (limit, mean, a, b); counts need none
    relative: bool = False  # whether `sigma` is a share of the value
    out_of_n: bool = False  # whether `mean` is a probability, and `a` the file's `n`
    # Whether the deviance has a corner at y = mean, as |y - mean| has. The optimiser rounds it off,
    # and `standardised` must be given, since `residual` has no slope there.
    cornered: bool = False
    sd_per_sigma: float = 1.0  # the standard deviation that forecasts take a `sigma` of 1 to mean
    # For standard errors. The slope of `standardised` (y, mean, a, b) in `mean`, at y = mean, is
    # the root of Fisher's information on the mean; by default it is `residual`.
    standardised: Callable[..., Any] | None = None
    sigma_information: Callable[..., Any] = lambda b: 2.0  # Fisher's, on the log of `sigma`
    pooled: Callable[..., Any] | None = None  # (a, parts): `a` for a sum of so many counts
    sample: Callable[..., Any] | None = None  # (rng, mean, a, b), where scipy's own would fail

    @property
    def is_count(self) -> bool:
        return self.values == "count"

    @property
    def adds_up(self) -> bool:
        """Whether the series of several groups can be summed."""
        return self.is_count and not self.out_of_n

    def around(self, mean: np.ndarray, a: np.ndarray, b: np.ndarray) -> Any:
        """The scipy distribution of an observation."""
        from scipy import stats  # slow to import, and not needed to check a study

        if self.values != "real":
            mean = np.clip(mean, 1e-300, 1 if self.out_of_n else MAX_COUNT)
        return self.distribution(stats, mean, a, b)

    def draw(
        self, mean: np.ndarray, a: np.ndarray, b: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Observations; NaN where the solution or the noise is undefined."""
        possible = np.isfinite(mean + a + b) & (a > 0) & (b > 0)
        safe = [np.where(possible, part, 1.0) for part in (mean, a, b)]
        with np.errstate(all="ignore"):
            if self.sample:
                return np.where(possible, self.sample(rng, *safe), np.nan)
            return np.where(possible, self.around(*safe).rvs(mean.shape, random_state=rng), np.nan)
