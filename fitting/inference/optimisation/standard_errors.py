"""Standard errors at a maximum of the likelihood, and which parameters have none."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fitting.inference.differences import STEP, differences, hessian
from fitting.inference.objective import Objective
from fitting.inference.optimisation.starts import scores_of

FLAT = 1e-7  # a singular value below this share of the largest is the slopes' own error
LOADING = 1e-3  # a parameter with more than this in a flat direction has no standard error
MAX_RELATIVE_ERROR = 1e3  # beyond it the estimate has run off along a ridge

StandardErrors = tuple[np.ndarray, tuple[str, ...], dict[str, float]]


@np.errstate(all="ignore")
def standard_errors(
    objective: Objective, values: np.ndarray, lower: np.ndarray, upper: np.ndarray, tolerance: float
) -> StandardErrors:
    """Each standard error, NaN where there is none; the reason, "bound" or "flat"; and those of
    the derived quantities, by the delta method.

    They come from Fisher's information, as in a GLM. Where a `sigma` is estimated, the
    variances are scaled by n / (n - p), which gives NIST's RSS / (n - p); p leaves out
    the flat directions.
    """
    of_mean, typical = objective.space.of_mean, objective.space.typical
    log_likelihood = partial(scores_of, objective, tolerance=tolerance)
    room = np.minimum(values - lower, upper - values)

    def with_derived(batch: np.ndarray) -> np.ndarray:
        return np.column_stack([batch, *objective.derived(batch).values()])

    # On a bound: near it, and no worse for being put there.
    nearest = np.where(values - lower < upper - values, lower, upper)
    close = room < 1e-6 * typical
    on_bounds = values + np.diag(np.where(close, nearest - values, 0))
    scores = log_likelihood(np.vstack([values, on_bounds]))
    bound = close & (scores[1:] > scores[0] - 1e-6)

    sizes = np.maximum(abs(values), 1e-6 * typical)
    quantities, slopes = differences(with_derived, values, STEP * sizes, lower, upper)
    every = np.full(len(quantities), np.nan)
    errors, free = every[: len(values)], of_mean & ~bound
    spare = objective.size
    if free.any():
        near = objective.tangent(values, tolerance)
        fitted = near(values[None])
        _, jacobian = differences(
            lambda batch: objective.whiten(near(batch), fitted), values, STEP * sizes, lower, upper
        )
        known = ~slopes[:, ~free].any(axis=1) & slopes.any(axis=1)
        every[known], fixed = _from_jacobian(jacobian * sizes * ~bound, slopes[known] * sizes)
        spare -= round(fixed[free].sum())
        if objective.scale_is_estimated:
            every *= np.sqrt(objective.size / spare) if spare > 0 else np.nan
    if (noisy := ~of_mean & ~bound).any() and spare > 0:
        relative = _from_curvature(log_likelihood, values, np.diag(sizes)[noisy])
        errors[noisy] = relative * sizes[noisy]
    scales = np.append(np.maximum(sizes, typical), abs(quantities[len(values) :]))
    every[~(every < MAX_RELATIVE_ERROR * scales)] = np.nan
    notes = np.where(bound, "bound", np.where(np.isnan(errors), "flat", ""))
    derived = dict(zip(objective.derived(values[None]), every[len(values) :], strict=True))
    return errors, tuple(map(str, notes)), derived


def _from_jacobian(jacobian: np.ndarray, gradients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The root of g' inv(J'J) g for each row g, NaN along a flat direction. Then the share
    of each parameter that is not flat: these add up to J's rank."""
    lengths = np.linalg.norm(jacobian, axis=0)
    idle = lengths <= 1e-12 * lengths.max()
    lengths[idle] = 1e-12 * lengths.max() or 1.0
    padded = np.vstack([jacobian * ~idle / lengths, np.zeros((len(lengths), len(lengths)))])
    _, singular, directions = np.linalg.svd(padded, full_matrices=False)
    flat, along = singular <= FLAT * singular.max(), directions @ (gradients / lengths).T
    leans = np.linalg.norm(along[flat], axis=0) > LOADING * np.linalg.norm(along, axis=0)
    errors = np.linalg.norm(along[~flat] / singular[~flat, None], axis=0)
    return np.where(leans, np.nan, errors), np.sum(directions[~flat] ** 2, axis=0)


def _from_curvature(
    log_likelihood: Callable[[np.ndarray], np.ndarray], values: np.ndarray, axes: np.ndarray
) -> np.ndarray:
    """Standard errors in units of each of `axes`, the other parameters held."""
    curvature = -hessian(log_likelihood, values, axes, 1e-3)
    curved = np.diag(curvature) > 1e-4
    variances = np.full(len(axes), np.nan)
    block = curvature[np.ix_(curved, curved)]
    if curved.any() and np.linalg.eigvalsh(block)[0] > 1e-6:
        variances[curved] = np.diag(np.linalg.inv(block))
    return np.sqrt(variances)
