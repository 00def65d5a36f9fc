"""The posterior density in unconstrained coordinates."""

import threading

import numpy as np

from fitting.inference.objective import Target

TOLERANCE = 1e-4  # of the solver at first; sampling tightens it until the density is exact enough


class Density:
    """Called with unconstrained `(batch, parameters)`, gives the log posterior up to a constant."""

    def __init__(self, objective: Target, tolerance: float = TOLERANCE) -> None:
        self.objective, self.space, self.tolerance = objective, objective.space, tolerance
        self.evaluations = self.failures = 0
        self._counting = threading.Lock()

    def solver_error(self, free: np.ndarray) -> float:
        """The largest change in the log density at these points under a far tighter tolerance."""
        prior, likelihood, _ = self.objective.log_densities(free, self.tolerance / 100, True)
        with np.errstate(invalid="ignore"):
            return float(np.max(abs(prior + likelihood - self(free))))

    def __call__(self, free: np.ndarray) -> np.ndarray:
        prior, likelihood = self.parts(free)
        return prior + likelihood

    def parts(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log prior and the log likelihood. A failed solve is counted, and is impossible."""
        prior, likelihood, status = self.objective.log_densities(free, self.tolerance)
        with self._counting:
            self.evaluations += len(status)
            self.failures += int(np.count_nonzero(status))
        return prior, likelihood
