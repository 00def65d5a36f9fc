"""The space that the optimiser and the sampler search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from fitting.compiled.cache import kernel
from fitting.distributions.compiled import log_prior
from fitting.distributions.priors import NAMES, Prior
from fitting.errors import InputError

FAMILY, FIRST, SECOND, LOWER, UPPER = range(5)  # the columns of `ParameterSpace.table`
INFORMED = -1  # the family of a prior that is normal in the unconstrained coordinate
FLAT = (0.0, math.inf)  # such a prior that says nothing
EDGE = 1e-12  # how near a bound a value may be taken to be


@kernel
def constrain(table: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values from unconstrained coordinates, and the log prior density with its Jacobian."""
    values, density = np.empty((len(free), free.shape[1])), np.empty(free.shape[1])
    for column in range(len(density)):
        density[column] = 0.0
    for i in range(len(free)):
        family, a, b = int(table[i, FAMILY]), table[i, FIRST], table[i, SECOND]
        lower, upper = table[i, LOWER], table[i, UPPER]
        for column in range(free.shape[1]):
            u = free[i, column]
            if lower > -np.inf and upper < np.inf:
                near = math.exp(-abs(u))
                offset = (upper - lower) * near / (1 + near)
                x = upper - offset if u > 0 else lower + offset
                jacobian = -abs(u) - 2 * math.log1p(near)
            elif lower > -np.inf:
                x, jacobian = lower + math.exp(u), u
            elif upper < np.inf:
                x, jacobian = upper - math.exp(u), u
            else:
                x, jacobian = u, 0.0
            log_x = u if lower == 0 and upper == np.inf else math.log(abs(x))
            values[i, column] = x
            if family == INFORMED:
                density[column] -= 0.5 * (u - a) * (u - a) / (b * b)
            else:
                density[column] += jacobian + log_prior(family, x, log_x, a, b)
    for column in range(len(density)):
        if not abs(density[column]) < np.inf:  # a NaN would abort emcee
            density[column] = -np.inf
    return values, density


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """Each array has an entry for each of `names`. Only sampling needs `priors`."""

    names: tuple[str, ...]
    given_priors: tuple[Prior | None, ...]
    stated: np.ndarray  # whether the prior is the user's own, and so may spread the starts
    bounds: np.ndarray  # for least squares: the lower, then the upper
    guess: np.ndarray
    typical: np.ndarray  # a positive size
    of_mean: np.ndarray  # whether the expected values depend on it
    of_noise: np.ndarray  # whether the noise alone does
    origin: str = "the study"  # what messages call the place that defines them
    # For some, a mean and a standard deviation in unconstrained coordinates, in place of the prior.
    informed: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, priors: Mapping[str, Prior]) -> "ParameterSpace":
        """One that is only ever sampled."""
        ones, bounds = np.ones(len(priors)), np.array([[p.lower, p.upper] for p in priors.values()])
        return cls(
            tuple(priors),
            tuple(priors.values()),
            ones > 0,
            bounds.T,
            ones,
            ones,
            ones > 0,
            ones < 0,
        )

    @cached_property
    def priors(self) -> list[Prior]:
        """Raises `InputError` if they cannot be sampled."""
        faults = []
        for name, prior, guess in zip(self.names, self.given_priors, self.guess, strict=True):
            where = f"{self.origin}: estimate.{name}"
            if prior is None:
                faults.append(
                    f"{where}: has no prior, and its guess {guess:g} cannot be the median "
                    "of the default lognormal one; give a prior, or use --method lsq"
                )
            elif not np.diff(prior.quantile([0.25, 0.75]))[0] > 0:
                faults.append(f"{where}: the prior has no weight between min and max; widen them")
        if faults:
            raise InputError(*faults)
        return list(filter(None, self.given_priors))

    @cached_property
    def table(self) -> np.ndarray:
        """The priors for a kernel: a row for each."""
        rows = [[NAMES.index(p.family), *(*p.values, 0)[:2], p.lower, p.upper] for p in self.priors]
        table = np.array(rows, dtype=float)
        for name, (mean, sd) in self.informed.items():
            table[self.names.index(name), :LOWER] = INFORMED, mean, sd
        return table

    def unconstrain(self, values: np.ndarray) -> np.ndarray:
        """`(..., parameters)` as the log of the distance from a single bound, as the logit between
        two, or as they are."""
        lower, upper = self.table[:, LOWER], self.table[:, UPPER]
        with np.errstate(all="ignore"):
            above = np.log(np.maximum(values - lower, np.maximum(EDGE * abs(lower), 1e-300)))
            below = np.log(np.maximum(upper - values, np.maximum(EDGE * abs(upper), 1e-300)))
            low, high = np.isfinite(lower), np.isfinite(upper)
            return np.select([low & high, low, high], [above - below, above, below], values)

    def constrain(self, free: np.ndarray) -> np.ndarray:
        """The inverse of `unconstrain`."""
        return self._with_prior(free)[0].T.reshape(free.shape)

    def log_prior(self, free: np.ndarray) -> np.ndarray:
        """The log prior density of unconstrained `(batch, parameters)`, up to a constant."""
        return self._with_prior(free)[1]

    def _with_prior(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        batch = np.array(free.reshape(-1, len(self.priors)).T, dtype=float, order="C")
        return constrain(self.table, batch)

    def at_probabilities(self, probabilities: np.ndarray) -> np.ndarray:
        """The unconstrained vectors at the priors' quantiles `(batch, parameters)`."""
        columns = [prior.quantile(s) for prior, s in zip(self.priors, probabilities.T, strict=True)]
        free = self.unconstrain(np.clip(np.column_stack(columns), -1e300, 1e300))
        for name, (mean, sd) in self.informed.items():
            free[:, self.names.index(name)] = mean + sd * ndtri(
                probabilities[:, self.names.index(name)]
            )
        return free

    @cached_property
    def spread(self) -> np.ndarray:
        """Of each unconstrained prior: its standard deviation, if it is normal."""
        low, high = self.at_probabilities(np.outer([0.16, 0.84], np.ones(len(self.priors))))
        return abs(high - low) / 2

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Unconstrained draws from the prior."""
        return self.at_probabilities(rng.random((count, len(self.priors))))
