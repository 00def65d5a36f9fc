"""The posterior density in unconstrained coordinates."""

import threading
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fitting.distributions.priors import FAMILIES, Prior
from fitting.errors import InputError
from fitting.problem import kernels
from fitting.problem.problem import Problem
from fitting.study.definition import Study

TOLERANCE = 1e-4  # of the solver at first; sampling tightens it until the density is exact enough
EDGE = 1e-12  # how near a bound a value may be taken to be


def priors_of(study: Study) -> list[Prior]:
    """The prior of each estimate, refusing a study that cannot be sampled."""
    faults = []
    for estimate in study.estimates:
        where = f"{study.origin}: estimate.{estimate.name}"
        if estimate.prior is None:
            faults.append(
                f"{where}: has no prior, and its guess {estimate.guess:g} cannot be the median "
                "of the default lognormal one; give a prior, or use --method lsq"
            )
        elif not np.diff(estimate.prior.quantile([0.25, 0.75]))[0] > 0:
            faults.append(f"{where}: the prior has no weight between min and max; widen them")
    if faults:
        raise InputError(*faults)
    return [estimate.prior for estimate in study.estimates if estimate.prior]


class Coordinates:
    """The log of the distance from a single bound, the logit between two, or the value itself."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.priors = priors
        self.table = np.array(
            [
                [list(FAMILIES).index(p.family), *(*p.values, 0)[:2], p.lower, p.upper]
                for p in priors
            ],
            dtype=float,
        )

    def free(self, values: np.ndarray) -> np.ndarray:
        """`(..., parameters)` in unconstrained coordinates."""
        lower, upper = self.table[:, kernels.LOWER], self.table[:, kernels.UPPER]
        with np.errstate(all="ignore"):
            above = np.log(np.maximum(values - lower, np.maximum(EDGE * abs(lower), 1e-300)))
            below = np.log(np.maximum(upper - values, np.maximum(EDGE * abs(upper), 1e-300)))
            low, high = np.isfinite(lower), np.isfinite(upper)
            return np.select([low & high, low, high], [above - below, above, below], values)

    def values(self, free: np.ndarray) -> np.ndarray:
        """The inverse of `free`."""
        return self._constrain(free)[0].T.reshape(free.shape)

    def log_prior(self, free: np.ndarray) -> np.ndarray:
        """The log prior density of unconstrained `(batch, parameters)`, up to a constant."""
        return self._constrain(free)[1]

    def _constrain(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        batch = np.array(free.reshape(-1, len(self.priors)).T, dtype=float, order="C")
        return kernels.constrain(self.table, batch)

    def at_shares(self, shares: np.ndarray) -> np.ndarray:
        """The unconstrained vectors at the priors' quantiles `(batch, parameters)`."""
        columns = [prior.quantile(s) for prior, s in zip(self.priors, shares.T, strict=True)]
        return self.free(np.clip(np.column_stack(columns), -1e300, 1e300))

    @cached_property
    def spread(self) -> np.ndarray:
        """Of each unconstrained prior: its standard deviation, if it is normal."""
        low, high = self.at_shares(np.outer([0.16, 0.84], np.ones(len(self.priors))))
        return abs(high - low) / 2

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Unconstrained draws from the prior."""
        return self.at_shares(rng.random((count, len(self.priors))))


class Density:
    """Called with unconstrained `(batch, parameters)`, gives the log posterior up to a constant."""

    def __init__(self, problem: Problem, tolerance: float = TOLERANCE) -> None:
        self.problem = problem
        self.coordinates = Coordinates(priors_of(problem.study))
        self.evaluations = self.failures = 0
        self._counting = threading.Lock()
        self.set_tolerance(tolerance)

    def set_tolerance(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._plan = self.problem.plan(tolerance)

    def solver_error(self, free: np.ndarray) -> float:
        """The largest change in the log density at these points under a far tighter tolerance."""
        with np.errstate(invalid="ignore"):
            return float(
                np.max(abs(Density(self.problem, self.tolerance / 100)(free) - self(free)))
            )

    def __call__(self, free: np.ndarray) -> np.ndarray:
        prior, likelihood = self.parts(free)
        return prior + likelihood

    def parts(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log prior and the log likelihood. A failed solve is counted, and is impossible."""
        problem, table = self.problem, self.coordinates.table
        pieces = [
            problem.solver.run(kernels.log_densities, self._plan, problem.likelihood, table, batch)
            for batch in problem.batches(free)
        ]
        prior, likelihood, status = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        with self._counting:
            self.evaluations += len(status)
            self.failures += int(np.count_nonzero(status))
        return prior, likelihood
