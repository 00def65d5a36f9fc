"""Separate modes of the posterior, found in its draws.

The draws are cut wherever their density, along a parameter or a principal axis, falls far below
what it is on both sides. A ridge has no such valley, however it curves.
"""

import numpy as np

from fitting.inference.parameters import ParameterSpace
from fitting.summary.estimates import Mode

WINDOW = 0.004  # of the draws, over which a density is measured; a lighter mode is not seen
DEPTH = 10.0  # how many times lower the valley must be than the lower of the two peaks
MIN_WINDOW = 50  # draws
MAX_MODES = 8


def find_modes(space: ParameterSpace, draws: np.ndarray) -> list[Mode]:
    """Heaviest first, from `(draws, parameters)`; none if there is just one."""
    points, window = space.unconstrain(draws), max(MIN_WINDOW, int(WINDOW * len(draws)))
    whole: list[np.ndarray] = []
    waiting = [np.arange(len(draws))]
    while waiting:
        members = waiting.pop()
        side = _cut(points[members], window) if len(whole) + len(waiting) < MAX_MODES - 1 else None
        if side is None:
            whole.append(members)
        else:
            waiting += [members[side], members[~side]]
    return [
        Mode.of(
            weight=len(members) / len(draws),
            medians=dict(zip(space.names, np.median(draws[members], axis=0), strict=True)),
        )
        for members in sorted(whole, key=len, reverse=True)
        if len(whole) > 1
    ]


def _cut(points: np.ndarray, window: int) -> np.ndarray | None:
    """Which points lie beyond the deepest valley, if it is deep enough."""
    if len(points) < 4 * window or not np.isfinite(points).all():
        return None
    scores = (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)
    deepest, side = DEPTH, None
    for values in np.hstack([scores, scores @ np.linalg.eigh(scores.T @ scores)[1]]).T:
        ranked = np.sort(values)
        widths = ranked[window:] - ranked[:-window]  # the inverse of a density
        # A peak must hold twice the window, so that one walker that stood still is none.
        broad = (ranked[2 * window :] - ranked[: -2 * window]) / 2 + 1e-12
        left, right = np.minimum.accumulate(broad), np.minimum.accumulate(broad[::-1])[::-1]
        middle = np.arange(2 * window, len(ranked) - 3 * window)
        depths = widths[middle] / np.maximum(left[middle - 2 * window], right[middle + window])
        if len(depths) and depths.max() > deepest:
            first = middle[depths.argmax()]
            inside = ranked[first : first + window + 1]
            deepest, side = depths.max(), values > inside[np.diff(inside).argmax()]
    return side
