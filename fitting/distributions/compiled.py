"""The log densities for kernels. Each takes first a `kind`: the place of a name in its `NAMES`."""

import inspect
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba.extending import register_jitable

from fitting.compiled.cache import OPTIONS, inner
from fitting.distributions.noise import NOISES, Noise
from fitting.distributions.priors import FAMILIES

Density = Callable[..., float]

# The functions that a density may call stay plain Python, so that `check` need not import numba.
for _name, _module in list(sys.modules.items()):
    if _name.startswith((f"{__package__}.noise.", f"{__package__}.priors.")):
        for _, _function in inspect.getmembers(_module, inspect.isfunction):
            if _function.__module__ == _name:
                register_jitable(**OPTIONS)(_function)


def _switch(name: str, functions: Sequence[Density]) -> Any:
    """A function that hands its other arguments to the function at the place `kind`."""
    # Written out, since numba cannot index functions, and a chain of them is slow to compile.
    known: dict[str, Any] = {f"kind_{i}": inner(each) for i, each in enumerate(functions)}
    cases = [f"    if kind == {i}: return {key}(*arguments)" for i, key in enumerate(known)]
    lines = [f"def {name}(kind, *arguments):", *cases, "    return nan"]
    exec("\n".join(lines), known := known | {"nan": math.nan, "__name__": __name__})
    return inner(known[name])


def _between(noise: Noise) -> Density:
    """The log probability of a hidden value: below `limit`, and `least` or more unless NaN."""
    constant, density = inner(noise.constant), inner(noise.log_density)
    below, positive = inner(noise.log_below or noise.log_density), noise.values == "positive"

    def of_counts(least: float, limit: float, mean: float, a: float, b: float) -> float:
        total = -math.inf
        for count in range(math.ceil(least) if least > 0 else 0, math.ceil(limit)):
            y = float(count)
            total = np.logaddexp(total, constant(y, a) + density(y, mean, a, b))
        return total

    def of_values(least: float, limit: float, mean: float, a: float, b: float) -> float:
        if math.isnan(least) or (positive and least <= 0):
            return below(limit, mean, a, b)
        if not positive and least > mean:  # the mirror image keeps its digits
            least, limit = 2 * mean - limit, 2 * mean - least
        upper = below(limit, mean, a, b)
        return upper + math.log1p(-math.exp(below(least, mean, a, b) - upper))

    chosen = of_counts if noise.is_count else of_values
    chosen.__qualname__ = f"between_{list(NOISES.values()).index(noise)}"
    return chosen


log_prior = _switch("prior", [family.log_density for family in FAMILIES.values()])
log_density = _switch("noise", [noise.log_density for noise in NOISES.values()])
log_between = _switch("between", list(map(_between, NOISES.values())))
