"""`make wander`: learn from real series how far such series wander, and write the figures.

The trend's constants lie on a grid. Each point's weight is found by expectation-maximisation of
the probability of 30-year windows of the series, from equal weights.
"""

import itertools
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import softmax

from fitting.forecast import wander
from fitting.forecast.scale import Observation, Scale
from fitting.forecast.trend import Constants, filter_series
from validation.real_series import RealSeries, read_series

GRID = {
    "swing": (0.003, 0.01, 0.025, 0.06, 0.15),
    "walk": (0.003, 0.008, 0.016, 0.03, 0.06, 0.12, 0.25),
    "slope": (0.004, 0.008, 0.016, 0.03, 0.06, 0.12),
    "fading": (3, 10, 30),
}
POINTS = pd.DataFrame(itertools.product(*GRID.values()), columns=list(GRID), dtype=float)
WINDOW, STRIDE = 30, 10  # years
STEPS = 5  # few, so that the weights stay smooth


def evidence(series: RealSeries) -> np.ndarray:
    """The log probability of each window at each point: `(windows, points)`."""
    zeros = np.zeros(len(POINTS))
    constants = Constants(noise=zeros, season=zeros, **{k: POINTS[k].to_numpy() for k in GRID})
    found = []
    for stop in range(len(series.years), min(WINDOW, len(series.years)) - 1, -STRIDE):
        window = slice(max(stop - WINDOW, 0), stop)
        observations = [Observation(value, value, 1.0) for value in series.values[window]]
        years = series.years[window, None] + np.array([0.0, 1.0])
        scale = Scale(counts=series.counted)
        found.append(filter_series(constants, scale, observations, years).log_evidence)
    return np.array(found)


def learn(evidences: Sequence[np.ndarray]) -> pd.DataFrame:
    """The points with their weights. Each series counts once, however long it is."""
    shares = np.concatenate([np.full(len(each), 1 / len(each)) for each in evidences])
    weights = np.full(len(POINTS), 1 / len(POINTS))
    for _ in range(STEPS):
        weights = shares @ softmax(np.vstack(evidences) + np.log(weights + 1e-300), axis=1)
        weights /= weights.sum()
    return POINTS.assign(weight=weights.round(5)).query("weight > 0")


def write(table: pd.DataFrame, path: Path, series: Sequence[RealSeries]) -> None:
    publishers = len({each.publisher for each in series})
    heading = (
        f"# Written by `make wander`, from {len(series)} yearly health series of {publishers} "
        "sources, which docs/forecast.md credits.\n"
    )
    text = table.to_csv(index=False, float_format="%g", lineterminator="\n")
    path.write_text(heading + text, encoding="utf-8")


if __name__ == "__main__":
    every = read_series(Path(sys.argv[1]))
    write(learn(list(map(evidence, every))), wander.LEARNED, every)
    print(f"Wrote {wander.LEARNED}")
