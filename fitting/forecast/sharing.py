"""How far several series rise and fall together: measured on their past, and given to their draws.

Each series is forecast alone. Its draws are then only put in another order, by a Gaussian copula
with one common factor, so that its own bands stay as they are.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from fitting.design.definition import Design
from fitting.design.levels import middles
from fitting.study.definition import Series
from fitting.summary.groups import Sharing

SEASONAL_YEARS = 2  # a record this long is compared with the same time of earlier years
MAX_LAGS = 10
COVERED = 0.9  # of a period must be observed, for its sum to count
LARGEST_CHANGE = np.log(3)  # beyond it, one site's faulty value would hide what the others share
PRIOR_WEIGHT = 0.5  # on each end of a correlation's range, as in Jeffreys' prior for a share
POINTS = 24  # that stand for the doubt about a correlation
# A new rule or coding moves every site at once, and is too rare to show in their past. So in one
# draw in five they move as one; with fewer, real totals fell outside their bands.
AS_ONE = 6  # further points


class Past(NamedTuple):
    """One series of counts. Times are in years."""

    periods: np.ndarray  # `(observations, 2)`
    counts: np.ndarray
    exposures: np.ndarray
    steps: Sequence[float] = ()  # a change across one of these says nothing

    @classmethod
    def of(cls, design: Design, series: Series) -> "Past":
        rows, years = design.table[design.table["series"] == series.name], design.calendar.years
        periods = rows[["start", "end"]].to_numpy(float) * years
        steps = [step.at * years for step in design.steps_of(series)]
        return cls(periods, middles(rows), design.exposures(series, rows), steps)


def sharing_among(sites: Iterable[Design]) -> dict[str, Sharing]:
    """For each series of counts. This is the one stage of the forecast that sees all the sites."""
    pasts, step = defaultdict(list), 1.0
    for design in sites:
        step = design.calendar.step * design.calendar.years
        for series in design.series:
            if series.noise.adds_up and design.closes is None:
                pasts[series.name].append(Past.of(design, series))
    return {name: measure_sharing(own, step) for name, own in pasts.items()}


def measure_sharing(pasts: Sequence[Past], step: float) -> Sharing:
    """From their changes in the logs over each lead, in periods of `step` years.

    A change is taken about zero and not about its mean, so a common drift counts as shared.
    """
    gaps = np.concatenate([np.diff(np.unique(past.periods.mean(axis=1))) for past in pasts])
    width = max(step, float(np.median(gaps)) if len(gaps) else step)
    end = max(past.periods.max() for past in pasts)
    span = end - min(past.periods.min() for past in pasts)
    size = int(span / width + 1e-6) + 1
    logs, levels = np.array([_binned(past, end, width, size) for past in pasts]).swapaxes(0, 1)
    sizes = np.array([past.counts.mean() for past in pasts])
    shortest = max(1, round(1 / width)) if span > SEASONAL_YEARS - 1e-6 else 1
    lags = shortest * np.arange(1, np.clip(round(span / width) // shortest // 2, 1, MAX_LAGS) + 1)
    found = []
    for lag in lags.tolist():
        changes = np.clip(logs[:, lag:] - logs[:, :-lag], -LARGEST_CHANGE, LARGEST_CHANGE)
        changes[levels[:, lag:] != levels[:, :-lag]] = np.nan
        correlation, times = _correlation(changes * sizes[:, None])
        found.append((lag * width, correlation, times / lag))
    leads, correlations, weights = zip(*found, strict=True)
    return Sharing.of(leads=leads, correlations=correlations, weights=weights)


def _binned(past: Past, end: float, width: float, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The log rate in each period back from the `end`, and how many steps lie before that period.

    Both are NaN for a period that is partly missing, or that a step falls in.
    """
    bins = ((end - past.periods.mean(axis=1)) / width + 1e-6).astype(int)
    counts, exposures = (np.bincount(bins, x, size) for x in (past.counts, past.exposures))
    lengths = np.diff(past.periods).ravel()
    covered = np.bincount(bins, lengths if lengths.all() else None, size)
    with np.errstate(all="ignore"):
        logs = np.where(
            covered >= COVERED * covered.max(), np.log((counts + 0.5) / exposures), np.nan
        )
    ends = end - width * np.arange(size)
    before = np.searchsorted(sorted(past.steps), ends - width + 1e-6)
    return logs, np.where(
        before == np.searchsorted(sorted(past.steps), ends - 1e-6), before, np.nan
    )


def _correlation(changes: np.ndarray) -> tuple[float, int]:
    """The one correlation that gives the sum of `(series, times)` the spread that it had, and the
    number of times that bear on it."""
    seen, known = np.isfinite(changes), np.nan_to_num(changes)
    spreads = seen * np.sqrt(np.sum(known**2, axis=1) / np.maximum(seen.sum(axis=1), 1))[:, None]
    found, most = (np.sum(x.sum(axis=0) ** 2) - np.sum(x**2) for x in (known, spreads))
    times = int(np.sum(np.sum(spreads > 0, axis=0) > 1))
    return (float(np.clip(found / most, 0, 1)), times) if times else (0.0, 0)


def correlations(sharing: Sharing, leads: np.ndarray, count: int) -> np.ndarray:
    """For each of these leads in years, `count` draws of the correlation. A short past leaves it in
    doubt, and with none it may be anything."""
    nearest = np.searchsorted(sharing.leads[:-1], leads - 1e-6)
    measured, weight = (np.array(x)[nearest, None] for x in (sharing.correlations, sharing.weights))
    shares = (np.arange(POINTS) + 0.5) / POINTS
    a, b = weight * measured + PRIOR_WEIGHT, weight * (1 - measured) + PRIOR_WEIGHT
    points = np.hstack([betaincinv(a, b, shares), np.ones((len(leads), AS_ONE))])
    return points[:, np.arange(count) % (POINTS + AS_ONE)]


def normal_scores(paths: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Where each of `(periods, draws)` ranks in its period, as a normal deviate. Ties go by lot."""
    lots = np.broadcast_to(rng.random(paths.shape[1]), paths.shape)
    ranks = np.argsort(np.lexsort((lots, paths)), axis=1)
    return ndtri((np.arange(paths.shape[1]) + 0.5) / paths.shape[1])[ranks]


def following(
    paths: np.ndarray, common: np.ndarray, correlation: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """For each period of `paths`, the order of its draws that follows the `common` scores so far.

    The rest of each draw's rank is its own, so a high path tends to stay high.
    """
    own = normal_scores(paths, rng)
    wanted = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    return np.take_along_axis(np.argsort(own), np.argsort(np.argsort(wanted)), axis=1)
