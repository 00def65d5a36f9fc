"""Standard errors at a maximum of the likelihood, and which parameters have none."""

from collections.abc import Callable

import numpy as np

from fitting.distributions.noise import LOGNORMAL, NORMAL, STUDENT
from fitting.inference.differences import differences, hessian
from fitting.model.algebra import names_in
from fitting.problem.problem import Problem

TOLERANCE = 1e-12
STEP = 1e-5  # relative, of central differences
FLAT = 1e-7  # a singular value below this share of the largest is the differences' own error
LOADING = 1e-3  # a parameter with more than this in a flat direction has no standard error
MAX_RELATIVE_ERROR = 1e3  # beyond it the estimate has run off along a ridge


def standard_errors(
    problem: Problem, values: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...], dict[str, float]]:
    """Each standard error, NaN where there is none; the reason, "bound" or "flat"; and those of
    the derived quantities, by the delta method.

    They come from Fisher's information, as in a GLM. Where a `sigma` is estimated, the
    variances are scaled by n / (n - p), which gives NIST's RSS / (n - p); p leaves out
    the flat directions.
    """
    of_mean, typical = problem.of_mean, problem.typical
    room = np.minimum(values - lower, upper - values)

    def log_likelihood(batch: np.ndarray) -> np.ndarray:
        return problem.log_likelihood(problem.predict(batch, TOLERANCE)).sum(axis=1)

    # On a bound: near it, and no worse for being put there.
    nearest = np.where(values - lower < upper - values, lower, upper)
    close = room < 1e-6 * typical
    heights = log_likelihood(
        np.vstack([values, values + np.diag(np.where(close, nearest - values, 0))])
    )
    bound = close & (heights[1:] > heights[0] - 1e-6)

    sizes = np.maximum(abs(values), 1e-6 * typical)
    quantities, slopes = differences(_with_derived(problem), values, STEP * sizes, lower, upper)
    every = np.full(len(quantities), np.nan)
    errors, free = every[: len(values)], of_mean & ~bound
    spare = len(problem.table)
    if free.any():
        _, jacobian = differences(_whitened(problem, values), values, STEP * sizes, lower, upper)
        known = ~slopes[:, ~free].any(axis=1) & slopes.any(axis=1)
        every[known], fixed = _from_jacobian(jacobian * sizes * ~bound, slopes[known] * sizes)
        spare -= round(fixed[free].sum())
        if _scale_is_estimated(problem):
            every *= np.sqrt(len(problem.table) / spare) if spare > 0 else np.nan
    if (noisy := ~of_mean & ~bound).any() and spare > 0:
        errors[noisy] = (
            _from_curvature(log_likelihood, values, np.diag(sizes)[noisy]) * sizes[noisy]
        )
    scales = np.append(np.maximum(sizes, typical), abs(quantities[len(values) :]))
    every[~(every < MAX_RELATIVE_ERROR * scales)] = np.nan
    notes = np.where(bound, "bound", np.where(np.isnan(errors), "flat", ""))
    derived = dict(zip(problem.study.derived, every[len(values) :], strict=True))
    return errors, tuple(map(str, notes)), derived


def _with_derived(problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
    """A function of a batch that gives its parameters, then its derived quantities."""

    def quantities(batch: np.ndarray) -> np.ndarray:
        found = problem.quantities(batch)
        return np.column_stack([batch, *(found[name] for name in problem.study.derived)])

    return quantities


def _whitened(problem: Problem, values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function of a batch whose Jacobian J at `values` gives Fisher's information, J'J.

    It is the deviance residuals of the fitted values themselves, then the log of each `sigma`.
    """
    fitted = problem.predict(values[None], TOLERANCE)
    kinds, censored = problem.likelihood.noise, problem.likelihood.censored
    has_sigma = np.isin(kinds, (NORMAL, LOGNORMAL, STUDENT)) & ~censored
    censored = censored & np.isnan(problem.likelihood.at_least)  # an interval is nearly a value
    weights = np.sqrt(np.where(kinds == STUDENT, fitted.b / (fitted.b + 3), 1))

    def whitened(batch: np.ndarray) -> np.ndarray:
        near = problem.predict(batch, TOLERANCE)
        residuals = weights * problem.residuals(near, problem.expected(fitted))
        with np.errstate(all="ignore"):
            sigmas = (weights * np.sqrt(2) * np.log(near.a))[:, has_sigma]
        return np.hstack([np.where(censored, problem.residuals(near), residuals), sigmas])

    return whitened


def _scale_is_estimated(problem: Problem) -> bool:
    parameters = problem.study.parameters
    sigmas = [
        series.arguments[0]
        for series in problem.study.series
        if series.wanted.values != "count" and not isinstance(series.arguments[0], str)
    ]
    used = names_in(*(parameters[name] for name in names_in(*sigmas) & parameters.keys()))
    return bool(used - problem.mean_names)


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
