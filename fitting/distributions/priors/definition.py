"""What a family of priors has to say of itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Family:
    """It has up to two arguments, `a` and `b`. numba compiles `log_density`."""

    keys: tuple[str, ...]  # of a study, for `a` and `b`
    positive: tuple[str, ...]  # the keys that must be above zero
    distribution: Callable[..., Any]  # (scipy.stats, the keys' values): the frozen distribution
    log_density: Callable[..., float]  # (x, log |x|, a, b), up to a constant
    support: tuple[float, float] = (0.0, math.inf)
