"""`make wander`: learn from real series how such series wander and break, and write the figures.

Series of care and of disease are learned apart, in two stages, from 30-year windows. The rates and
the size of breaks are those that make the windows most probable, with the other constants on a
coarse grid. Then each point of a finer grid is weighed by expectation-maximisation.

2020 and 2021 are left out. They were one passing event, which would count as two lasting jumps in
the series of every publisher.
"""

import itertools
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from fitting.forecast import wander
from fitting.forecast.filtering import filter_series
from validation.real_series import of_each_publisher, read_series, read_sites

FINE = {
    "swing": (0.003, 0.01, 0.025, 0.06, 0.15),
    "walk": (0.003, 0.008, 0.016, 0.03, 0.06, 0.12, 0.25),
    "slope": (0.004, 0.008, 0.016, 0.03, 0.06, 0.12),
    "fading": (3, 10, 30),
}
COARSE = {
    "swing": (0.01, 0.04, 0.12),
    "walk": (0.008, 0.025, 0.06, 0.15),
    "slope": (0.008, 0.025, 0.07),
    "fading": (10,),
}
BREAKS = {
    "jumps": (0.004, 0.008, 0.015, 0.025, 0.04, 0.06, 0.09),
    "strays": (0.002, 0.006, 0.02),
    "size": (0.2, 0.3, 0.45, 0.65, 0.9),
}
RECORDS = ("care", "disease")
WINDOW = 30  # years
STRIDE = 10
STEPS = 5  # few, so that the weights stay smooth
SITES_EACH = 24  # of each publisher's sites and monthly series
MOST_WEIGHT = 10  # a publisher's series break together, so it counts for no more series than this


def grid(axes: Mapping[str, Sequence[float]]) -> pd.DataFrame:
    return pd.DataFrame(itertools.product(*axes.values()), columns=list(axes), dtype=float)


def weigh(evidence: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, float]:
    """From log probabilities `(windows, points)`: the points' weights, and the log likelihood."""
    weights = np.full(evidence.shape[1], 1 / evidence.shape[1])
    for _ in range(STEPS):
        weights = shares @ softmax(evidence + np.log(weights + 1e-300), axis=1) / shares.sum()
    return weights, float(shares @ logsumexp(evidence, axis=1, b=weights))


class Lessons:
    """What the series of one kind of `records` teach, with any one publisher left out."""

    def __init__(self, folder: Path, records: str) -> None:
        if records == "disease":
            series = read_series(folder, "long_series")
        else:
            yearly = [each.by_year() for each in read_series(folder, "monthly_series")]
            series = of_each_publisher([*yearly, *read_sites(folder)], SITES_EACH)
            series += read_series(folder, "allergy_series")
        self.records, self.series = records, series
        sizes = pd.Series([each.publisher for each in series]).value_counts()
        self.windows, shares = [], []
        for each in (whole[~whole.in_pandemic] for whole in series):
            stops = range(len(each.starts), min(WINDOW, len(each.starts)) - 1, -STRIDE)
            self.windows += [each[max(stop - WINDOW, 0) : stop] for stop in stops]
            shares += [min(1, MOST_WEIGHT / sizes[each.publisher]) / len(stops)] * len(stops)
        self.shares = np.array(shares)
        self.fine: dict[int, np.ndarray] = {}  # the evidence, for each row of the breaks' grid

    def evidence(self, points: pd.DataFrame) -> np.ndarray:
        """The log probability of each window at each point: `(windows, points)`."""
        constants = wander.yearly_constants(points)
        return np.array([filter_series(constants, w.history).log_evidence for w in self.windows])

    @cached_property
    def coarse(self) -> np.ndarray:
        """The evidence `(breaks, windows, points)`."""
        evidence = self.evidence(grid(BREAKS | COARSE))
        return evidence.reshape(len(self.windows), -1, len(grid(COARSE))).swapaxes(0, 1)

    def table(self, left_out: str = "") -> pd.DataFrame:
        """The points with their weights, as in wander.csv."""
        shares = self.shares * [window.publisher != left_out for window in self.windows]
        best = int(np.argmax([weigh(evidence, shares)[1] for evidence in self.coarse]))
        points = grid(FINE).assign(**grid(BREAKS).iloc[best])
        if best not in self.fine:
            self.fine[best] = self.evidence(points)
        weights = weigh(self.fine[best], shares)[0].round(5)
        return points.assign(records=self.records, weight=weights).query("weight > 0")


def write(table: pd.DataFrame, path: Path) -> None:
    heading = "# Written by `make wander`, from yearly series that docs/validation.md credits.\n"
    text = table.to_csv(index=False, float_format="%g", lineterminator="\n")
    path.write_text(heading + text, encoding="utf-8")


if __name__ == "__main__":
    lessons = [Lessons(Path(sys.argv[1]), records) for records in RECORDS]
    write(pd.concat([each.table() for each in lessons]), wander.LEARNED)
    print(f"Wrote {wander.LEARNED}")
