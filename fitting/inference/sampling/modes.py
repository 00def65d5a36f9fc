"""The posterior's peaks, climbed from the least-squares optima so that none is missed."""

from dataclasses import dataclass

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.inference.differences import descend, hessian
from fitting.inference.objective import ACCURATE
from fitting.inference.sampling.density import Density

STEP = 1e-4  # of finite differences, in units of the prior's spread
NEGLIGIBLE = 15.0  # a peak with a log mass this far below the best holds no draws
EXTREME = 1e-6  # an optimum on a flat ridge or a bound starts from this quantile of the prior


@dataclass(frozen=True)
class Mode:
    """A peak in unconstrained coordinates, with its Laplace approximation."""

    point: np.ndarray
    covariance: np.ndarray
    log_density: float

    @property
    def log_mass(self) -> float:
        return self.log_density + np.linalg.slogdet(self.covariance)[1] / 2


@np.errstate(all="ignore")
def find_modes(density: Density, optima: np.ndarray, budget: TimeBudget) -> list[Mode]:
    """The distinct peaks that hold mass, highest first, from parameter values `(starts, ...)`."""
    space = density.space
    exact = Density(density.objective, ACCURATE * 10)
    shares = np.outer([EXTREME, 1 - EXTREME], np.ones(optima.shape[1]))
    marks = space.at_probabilities(shares)
    spread = space.spread
    raw = space.unconstrain(optima)
    inside = np.clip(raw, marks.min(axis=0), marks.max(axis=0))
    starts = np.where((exact(raw) > exact(inside))[:, None], raw, inside)

    modes: list[Mode] = []
    for start in starts[np.isfinite(exact(starts))]:
        if budget.expired:
            break
        point = _climb(exact, start, spread, budget)
        apart = [(point - m.point) @ np.linalg.solve(m.covariance, point - m.point) for m in modes]
        if min(apart, default=np.inf) > 1:
            height = float(exact(point[None])[0])
            modes.append(Mode(point, _covariance(exact, point, spread), height))
    best = max((mode.log_mass for mode in modes), default=0.0)
    kept = [mode for mode in modes if mode.log_mass > best - NEGLIGIBLE]
    return sorted(kept, key=lambda mode: -mode.log_density)


def _climb(
    density: Density, start: np.ndarray, spread: np.ndarray, budget: TimeBudget
) -> np.ndarray:
    def cost(x: np.ndarray) -> np.ndarray:
        return -density(start + spread * x)

    def watch(_: np.ndarray) -> None:
        if budget.expired:
            raise StopIteration

    options = {"maxiter": 300, "maxcor": 30}
    found = descend(cost, np.zeros(len(start)), STEP / 100, options=options, callback=watch)
    return start + spread * found.x


def _covariance(density: Density, point: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The inverse curvature, nowhere much wider than the prior."""
    heights, directions = np.linalg.eigh(-hessian(density, point, np.diag(spread), STEP))
    heights = np.maximum(heights, max(0.25, 1e-12 * heights.max()))
    return (directions / heights) @ directions.T * np.outer(spread, spread)
