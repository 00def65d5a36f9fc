"""Simple forecasts for a model to beat, each with the uncertainty that its own past errors imply.

Both take past `times` and `values`, the `future` times and a least standard deviation. They give
evenly spaced quantiles `(future, QUANTILES)` of Student's t, since the spread is estimated.
"""

import numpy as np
from scipy import stats

MIN_HISTORY = 4  # with fewer values the trend's forecast has no mean, and an infinite CRPS
QUANTILES = 2000


def last_value(
    times: np.ndarray, values: np.ndarray, future: np.ndarray, floor: float
) -> np.ndarray:
    """A random walk from the last value."""
    gaps = np.maximum(np.diff(times), np.ptp(times) * 1e-6)
    variance = max(np.mean(np.diff(values) ** 2 / gaps), floor**2 / gaps.mean())
    return values[-1] + _student(np.sqrt(variance * (future - times[-1])), len(values) - 1)


def linear_trend(
    times: np.ndarray, values: np.ndarray, future: np.ndarray, floor: float
) -> np.ndarray:
    """The prediction interval of a straight line fitted by least squares."""
    past, ahead = times - times.mean(), future - times.mean()
    slope, spare = past @ values / (past @ past), len(values) - 2
    variance = max(np.sum((values - values.mean() - slope * past) ** 2) / spare, floor**2)
    scales = np.sqrt(variance * (1 + 1 / len(values) + ahead**2 / (past @ past)))
    return (values.mean() + slope * ahead)[:, None] + _student(scales, spare)


def _student(scales: np.ndarray, freedom: int) -> np.ndarray:
    return np.outer(scales, stats.t.ppf((np.arange(QUANTILES) + 0.5) / QUANTILES, freedom))


BASELINES = {"last value": last_value, "linear trend": linear_trend}
