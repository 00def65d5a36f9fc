"""Goodness of fit, for each series and overall."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fitting.assessment.patterns import MIN_LENGTH, pattern_p_values
from fitting.inference.optimisation.multistart import LeastSquaresFit
from fitting.problem.problem import Problem
from fitting.summary.checks import Goodness, Measures
from fitting.summary.quantiles import quantiles

LEVELS = (50, 80, 95)


@dataclass(frozen=True)
class Replicates:
    """What each of some draws implies for the observations: all `(draws, observations)`."""

    values: np.ndarray  # new observations
    log_likelihood: np.ndarray  # of the real ones
    residuals: np.ndarray  # deviance residuals of the real ones
    own_residuals: np.ndarray  # and of the new ones, hidden as the real ones were
    wander: np.ndarray  # and of the average curve, which shows how far each draw's lies from it


def replicate(
    problem: Problem, draws: np.ndarray, tolerance: float, rng: np.random.Generator
) -> Replicates:
    predictions = problem.predict(draws, tolerance)
    values = problem.replicate(predictions, rng)
    shown = np.isfinite(problem.limits(values)[0]).mean(axis=0)  # a hidden value holds no curve
    return Replicates(
        values,
        problem.log_likelihood(predictions),
        problem.misses(predictions),
        problem.misses(predictions, values),
        shown * problem.residuals(predictions, problem.expected(predictions).mean(axis=0)),
    )


def fitted_table(problem: Problem, best: np.ndarray, replicates: Replicates | None) -> pd.DataFrame:
    """The observations with the curve at `best`. A suppressed one has `below` and no `value`."""
    read, predictions = problem.table, problem.predict(best[None])
    table = read[["series", "start", "end"]].assign(
        value=read["value"].mask(read["censored"]),
        below=read["value"].where(read["censored"]),
        se=read["se"],
        n=read["n"],
        **({"at_least": read["at_least"]} if read["at_least"].notna().any() else {}),
        fitted=problem.expected(predictions)[0],
    )
    table["residual"] = table["value"] - table["fitted"]
    table["deviance_residual"] = problem.misses(predictions)[0]
    if replicates:
        table = table.assign(**quantiles(replicates.values.T))
    return table.reset_index(drop=True)


def goodness_of_fit(
    problem: Problem,
    fit: LeastSquaresFit,
    curve: str,
    table: pd.DataFrame,
    replicates: Replicates | None,
) -> Goodness:
    """Errors are those of the `curve` in `table`; the likelihood, AIC and BIC are at the maximum.

    A series' AIC and BIC charge it with every parameter, so only the overall ones compare models.
    """
    pointwise = problem.log_likelihood(problem.predict(fit.values[None]))[0]
    size = len(problem.names)

    def measures(groups: list[np.ndarray]) -> Measures:
        rows = np.concatenate(groups)
        seen = [group[~problem.likelihood.censored[group]] for group in groups]
        known = table.iloc[np.concatenate(seen)]
        likelihood = pointwise[rows].sum()
        # Around each series' own mean: else the gap between two series would count as explained.
        centred = known["value"] - known.groupby("series")["value"].transform("mean")
        spread, deviance = np.sum(centred**2), table["deviance_residual"].to_numpy()
        return Measures.of(
            _predictive_checks(replicates, problem.limits(), groups) if replicates else None,
            observations=len(rows),
            rmse=np.sqrt((known["residual"] ** 2).mean()),
            mae=known["residual"].abs().mean(),
            r_squared=1 - np.sum(known["residual"] ** 2) / spread if spread > 0 else None,
            deviance=np.sum(deviance[rows] ** 2),
            log_likelihood=likelihood,
            aic=2 * size - 2 * likelihood,
            bic=size * np.log(len(rows)) - 2 * likelihood,
            residual_autocorrelation=_autocorrelation(deviance, groups),
        )

    return Goodness.of(
        curve=curve,
        overall=measures([rows for _, rows in problem.parts]),
        series={series.name: measures([rows]) for series, rows in problem.parts},
    )


def _predictive_checks(
    replicates: Replicates, limits: tuple[np.ndarray, np.ndarray], groups: list[np.ndarray]
) -> dict[str, Any]:
    """The bands' coverage, a posterior predictive p-value (Gelman, Meng and Stern 1996) for the
    size of the residuals, and those for their pattern."""
    rows = np.concatenate(groups)
    edges = tuple(50 + side * level / 2 for level in LEVELS for side in (-1, 1))
    inside = np.array(list(quantiles(replicates.values[:, rows].T, edges).values()))
    real, own = replicates.residuals, replicates.own_residuals
    return {
        "coverage": {
            str(level): np.mean((low <= limits[1][rows]) & (limits[0][rows] <= high))
            for level, (low, high) in zip(LEVELS, inside.reshape(len(LEVELS), 2, -1), strict=True)
        },
        "p_value": np.mean(np.sum(own[:, rows] ** 2 - real[:, rows] ** 2, axis=1) >= 0),
        **pattern_p_values(real, own, replicates.wander, groups),
    }


def _autocorrelation(residuals: np.ndarray, groups: list[np.ndarray]) -> float | None:
    """At lag 1, about zero, within series."""
    long = [residuals[rows] for rows in groups if len(rows) >= MIN_LENGTH]
    squares = sum(part @ part for part in long)
    return sum(part[1:] @ part[:-1] for part in long) / squares if squares else None
