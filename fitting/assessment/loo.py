"""Leave-one-out cross-validation by Pareto-smoothed importance sampling.

Vehtari, Gelman and Gabry (2017), Statistics and Computing 27, 1413-1432.
"""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from fitting.execution.status import CONVERGED
from fitting.summary.checks import Loo, Omission

MAX_PARETO_K = 0.7  # above it the estimate for that observation is not to be trusted


def pointwise_loo(log_likelihood: np.ndarray) -> pd.DataFrame:
    """For each column of `(draws, observations)`: `elpd_loo`, `p_loo` and `pareto_k`."""
    rows = []
    for column in log_likelihood.T.astype(float):
        column = column[np.isfinite(column)]
        within = logsumexp(column) - np.log(len(column))
        try:
            with np.errstate(all="ignore"):
                log_weights, k = array_stats.psislw(column)  # which negates the column itself
            left_out = logsumexp(log_weights + column)
        except ValueError:  # the largest weights are all alike: there is no tail to smooth
            left_out, k = np.log(len(column)) - logsumexp(-column), np.nan
        rows.append((left_out, within - left_out, float(k)))
    return pd.DataFrame(rows, columns=["elpd_loo", "p_loo", "pareto_k"])


def sum_with_error(pointwise: np.ndarray) -> tuple[float, float]:
    """The sum over observations and its standard error."""
    return float(np.sum(pointwise)), float(np.sqrt(len(pointwise) * np.var(pointwise)))


def with_exact(table: pd.DataFrame, refits: list[Omission]) -> pd.DataFrame:
    """The observations, with the `elpd_loo` of each converged refit and so no Pareto k for it."""
    table = table.copy()
    for refit in refits:
        if refit.status == CONVERGED and refit.elpd is not None:
            table.loc[refit.row, ["elpd_loo", "pareto_k"]] = refit.elpd, np.nan
    return table


def summarise_loo(table: pd.DataFrame) -> Loo:
    """From the observations with their pointwise columns."""
    elpd, se = sum_with_error(table["elpd_loo"].to_numpy())
    influential = table.nlargest(3, "p_loo")[["series", "start", "end", "p_loo", "pareto_k"]]
    return Loo.of(
        elpd=elpd,
        se=se,
        p_loo=table["p_loo"].sum(),
        high_pareto_k=(table["pareto_k"] > MAX_PARETO_K).sum(),
        influential=influential.to_dict("records"),
    )
