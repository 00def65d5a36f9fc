"""Patterns in the residuals. An estimated noise scale absorbs their size, but not these."""

import numpy as np
from scipy.signal import periodogram

MIN_LENGTH = 5  # of a series
MAX_DRAWS, MAX_CELLS = 8192, 2_000_000


def pattern_p_values(
    real: np.ndarray, own: np.ndarray, wander: np.ndarray, groups: list[np.ndarray]
) -> dict[str, float | None]:
    """How often a right model would leave as strong a run, a cycle or a single miss.

    The arrays are as in `Replicates`, and `groups` holds the rows of each series. A fit takes up
    part of any pattern, so the real residuals are set against noise that has lost the same part;
    against plain noise, a short series could hardly fail.
    """
    statistics = {"autocorrelation": _smoothness, "cycle": _cycle, "outlier": _outlier}
    groups = [rows for rows in groups if len(rows) >= MIN_LENGTH]
    rows = np.concatenate([np.empty(0, dtype=int), *groups])
    sound = np.flatnonzero(np.isfinite(real + own + wander)[:, rows].all(axis=1))
    if not groups or len(sound) < 2:
        return {f"{name}_p_value": None for name in statistics}
    stride = max(1, len(sound) // min(MAX_DRAWS, MAX_CELLS // len(rows) + 64))
    real, own, wander = (x[np.ix_(sound[::stride], rows)] for x in (real, own, wander))

    # In units of the noise, the covariance of the fitted curve is the hat matrix H of a linear
    # model, and the mean residuals have the covariance I - H.
    wander = (wander - wander.mean(axis=0)) / np.sqrt(len(wander))
    _, spread, axes = np.linalg.svd(wander, full_matrices=False)
    axes, spread = axes[spread > 0.05], spread[spread > 0.05]
    taken = 1 - np.sqrt(np.maximum(1 - spread**2, 0))
    centred = own - own.mean(axis=0)  # deviance residuals of small counts lean below zero
    residuals = np.vstack([real.mean(axis=0), own - (centred @ axes.T * taken) @ axes])

    parts = np.split(residuals, np.cumsum([len(rows) for rows in groups])[:-1], axis=1)
    parts = [part / (np.linalg.norm(part, axis=1, keepdims=True) + 1e-300) for part in parts]
    found = {name: np.sum([test(x) for x in parts], axis=0) for name, test in statistics.items()}
    return {f"{name}_p_value": float(np.mean(x >= x[0])) for name, x in found.items()}


def _smoothness(residuals: np.ndarray) -> np.ndarray:
    """Minus the Durbin-Watson statistic. Here and below, each row has length 1."""
    return -np.sum(np.diff(residuals) ** 2, axis=1)


def _cycle(residuals: np.ndarray) -> np.ndarray:
    """The highest peak of the periodogram, among cycles that repeat at least twice."""
    return periodogram(residuals, detrend=False)[1][:, 2:].max(axis=1)


def _outlier(residuals: np.ndarray) -> np.ndarray:
    return np.max(residuals**2, axis=1)
