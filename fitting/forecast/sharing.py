"""How much of what a forecast cannot foresee is common to all the groups."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.stats import norm

from fitting.study.levels import middles

MIN_CHANGES = 3  # of each group, to tell a correlation by; with fewer, everything is shared
LEAST_SHARED = 0.5  # of the variance that a forecast gains beyond its first period


def past_sharing(tables: Iterable[pd.DataFrame], step: float) -> np.ndarray:
    """The correlation between the groups' changes over 1, 2 and more steps.

    It is the one that gives their total its true mean square. A common trend is left in, since
    nobody knows that it will go on.
    """
    rows = [pd.Series(middles(t), t["end"].round(6)).groupby(level=0).sum() for t in tables]
    table, found = pd.concat(rows, axis=1, sort=True), []
    each = max(round(step / np.median(np.diff(table.index))), 1) if len(table) > 1 else 1
    values = table.rolling(each).mean().to_numpy()  # as the months of a step are added up
    for lag in range(each, max(len(values) // 2, each) + 1, each):
        changes = values[lag:] - values[:-lag]
        changes = changes[:, np.isfinite(changes).sum(axis=0) >= MIN_CHANGES]
        known, changes = np.isfinite(changes).astype(float), np.nan_to_num(changes)
        # Each pair counts over the periods that both have, if they have any.
        pairs = known.T @ known
        products = changes.T @ changes / np.maximum(pairs, 1)
        sizes, others = np.sqrt(np.diag(products)), (pairs > 0) & ~np.eye(len(pairs), dtype=bool)
        most = np.outer(sizes, sizes)[others].sum()
        found.append(products[others].sum() / most if most else 1.0)
    return np.clip(found, 0, 1)


def coupled(
    paths: np.ndarray, sharing: np.ndarray, common: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each period's draws `(periods, draws)`, rearranged to follow the `common` normal scores.

    This is a Gaussian copula. `sharing` has the correlation in the past for each period.
    """
    ordered = np.sort(paths, axis=1)
    low, high = np.quantile(ordered, [0.1, 0.9], axis=1)
    gained = 1 - np.minimum((high[0] - low[0] + 1e-12) / (high - low + 1e-12), 1) ** 2
    shared = np.maximum(sharing, LEAST_SHARED * gained)[:, None]
    scores = np.sqrt(shared) * common + np.sqrt(1 - shared) * rng.standard_normal(len(common))
    places = np.minimum(norm.cdf(scores) * paths.shape[1], paths.shape[1] - 1).astype(int)
    return np.take_along_axis(ordered, places, axis=1)
