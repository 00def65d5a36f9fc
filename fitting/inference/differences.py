"""Finite differences of a function of a batch, each from one call."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

STEP = 1e-5  # relative, of central differences


def differences(
    function: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    steps: np.ndarray,
    lower: np.ndarray | float = -np.inf,
    upper: np.ndarray | float = np.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """The value and the Jacobian `(outputs, inputs)`: one-sided at a bound, 0 where undefined."""
    above, below = np.minimum(x + np.diag(steps), upper), np.maximum(x - np.diag(steps), lower)
    values = function(np.vstack([above, below, x]))
    with np.errstate(all="ignore"):
        slopes = (values[: len(x)] - values[len(x) : -1]).T / np.diag(above - below)
    return values[-1], np.where(np.isfinite(slopes), slopes, 0.0)


def descend(
    cost: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    step: float,
    bounds: tuple[Any, Any] = (-np.inf, np.inf),
    **settings: Any,
) -> Any:
    """SciPy's result of L-BFGS-B with these `settings`, on slopes from differences of `step`."""

    def with_slopes(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = differences(lambda z: cost(z)[:, None], x, np.full(len(x), step), *bounds)
        return min(value[0], 1e100), slopes[0]

    return minimize(
        with_slopes, start, jac=True, method="L-BFGS-B", bounds=Bounds(*bounds), **settings
    )


def hessian(
    function: Callable[[np.ndarray], np.ndarray], point: np.ndarray, axes: np.ndarray, step: float
) -> np.ndarray:
    """Second derivatives along the rows of `axes`, from one batch; 0 where undefined."""
    sums, gaps = axes[:, None] + axes[None], axes[:, None] - axes[None]
    corners = point + step * np.stack([sums, -sums, gaps, -gaps])
    values = function(corners.reshape(-1, len(point))).reshape(corners.shape[:3])
    with np.errstate(invalid="ignore"):
        second = (values[0] + values[1] - values[2] - values[3]) / (2 * step) ** 2
    return np.where(np.isfinite(second), second, 0.0)
