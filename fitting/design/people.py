"""The population that counts arise in, as a curve through the figures that were read.

The code calls it `people`, since a "population" is also what pooled parameters are drawn from.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.design.calendar import Calendar
from fitting.design.census import Census
from fitting.errors import InputError
from fitting.messages import Message

RECENT_YEARS = 5  # whose growth goes on past the last figure
REACH_YEARS = 0.5  # how far from its date a figure for an instant is taken to cover
ALIKE = 0.05  # in logs: populations that part by less over the data's years are alike there
SLACK = 1e-6


class Growth(NamedTuple):
    """A curve that is straight in its logs between `times`, and goes on straight at each end."""

    times: np.ndarray
    logs: np.ndarray

    @classmethod
    def through(cls, figures: pd.DataFrame, recent: float) -> "Growth":
        """Each figure holds at the middle of its period. Past either end, the growth is that of
        the nearest stretch of time of the length `recent`."""
        times = (figures["start"] + figures["end"]).to_numpy(float) / 2
        logs = np.log(figures["value"].to_numpy(float))
        span = min(recent, np.ptp(times)) or recent
        inner = np.interp([times[0] + span, times[-1] - span], times, logs)
        first, last = 2 * logs[[0, -1]] - inner
        return cls(np.r_[times[0] - span, times, times[-1] + span], np.r_[first, logs, last])

    @property
    def final_rate(self) -> float:
        return float((self.logs[-1] - self.logs[-2]) / (self.times[-1] - self.times[-2]))

    def log_at(self, times: np.ndarray | float) -> np.ndarray:
        piece = np.clip(np.searchsorted(self.times, times) - 1, 0, len(self.times) - 2)
        rates = np.diff(self.logs) / np.diff(self.times)
        return self.logs[piece] + rates[piece] * (times - self.times[piece])

    def means(self, periods: pd.DataFrame, relative_to: float | None = None) -> np.ndarray:
        """Over each period, or at each instant; if asked, over its value at some time."""
        start, end = (periods[edge].to_numpy(float) for edge in ("start", "end"))
        grid = np.unique(np.r_[start, end, np.clip(self.times, start.min(), end.max())])
        logs = self.log_at(grid) - (0 if relative_to is None else self.log_at(relative_to))
        rises = np.diff(logs)
        gains = np.divide(np.expm1(rises), rises, out=np.ones(len(rises)), where=rises != 0)
        sums = np.r_[0, np.cumsum(np.diff(grid) * np.exp(logs[:-1]) * gains)]
        first, last = np.searchsorted(grid, start), np.searchsorted(grid, end)
        means = (sums[last] - sums[first]) / np.where(end > start, end - start, 1)
        return np.where(end > start, means, np.exp(logs[first]))


@dataclass(frozen=True, eq=False)
class People:
    """The population of one unit."""

    census: Census
    first: float  # the time that the data begin
    last: float  # and end
    recent: float  # `RECENT_YEARS`, in the calendar's unit

    @cached_property
    def growth(self) -> Growth:
        return Growth.through(self.census.figures, self.recent)

    @cached_property
    def _fitted(self) -> Growth:
        fitted = self.census.fitted
        return self.growth if fitted is None else Growth.through(fitted, self.recent)

    def _excess(self, times: np.ndarray) -> np.ndarray:
        return self.growth.log_at(times) - self._fitted.log_at(times)

    @property
    def differs_from_fitted(self) -> bool:
        """Whether it changes over the data's own years in another way than the fit took it to."""
        knots = np.r_[self.first, self.last, self.growth.times, self._fitted.times]
        return bool(np.ptp(self._excess(np.clip(knots, self.first, self.last))) > ALIKE)

    @cached_property
    def modelled(self) -> Growth:
        """What the model's readings follow, which differs if the population came after the fit.

        The model's draws suit only the past that they were fitted to, so that is kept, and the
        growth after the data is the new one. If the fit was not told of a recent growth, the
        model's own course carries it on already, and it must not be counted a second time.
        """
        if self.census.fitted is None:
            return self.growth
        old, new, end = self._fitted, self.growth, self.last
        carried = 0.0
        if self.differs_from_fitted:
            recent = np.array([max(self.first, end - self.recent), end])
            carried = float(np.diff(self._excess(recent))[0] / np.ptp(recent))
        before = np.r_[min(old.times[0], end) - 1, old.times[old.times < end - SLACK]]
        after = np.r_[end, new.times[new.times > end + SLACK], max(new.times[-1], end) + 1]
        past = old.log_at(before) - old.log_at(end)
        future = new.log_at(after) - new.log_at(end) - carried * (after - end)
        return Growth(np.r_[before, after], np.r_[past, future])


def people_of(census: Census, table: pd.DataFrame, calendar: Calendar) -> People:
    """Raises `InputError` unless the figures cover the observations in `table`."""
    figures = census.figures
    start, end = float(figures["start"].min()), float(figures["end"].max())
    first, last = float(table["start"].min()), float(table["end"].max())
    reach = SLACK
    if (figures["start"] == figures["end"]).all() and len(figures) > 1:
        reach += min(REACH_YEARS / calendar.years, np.diff(figures["start"]).min() / 2)
    if start > first + reach or end < last - reach:
        raise InputError(Message("people_too_short", start=start, end=end, first=first, last=last))
    return People(census, first, calendar.data_end, RECENT_YEARS / calendar.years)
