"""A series as the search for troubles sees it, and what that search finds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from fitting.design.troubles.bands import windows

Kind = Literal[
    "stray", "unfinished", "late", "leading zeros", "trailing zeros", "step", "disruption"
]
USUAL_COURSE = 2.0  # years: a shorter record may be all one outbreak
OUTBREAK_RANGE = 8.0  # from its lowest level to its highest
SLACK = 1e-7  # years: times closer than this are the same


@dataclass(frozen=True)
class Trouble:
    """It runs from the start of its first period to the end of its last. A step has one period."""

    kind: Kind
    series: str
    start: float
    end: float
    size: float  # what was observed, over what the rest of the series suggests


@dataclass(frozen=True)
class History:
    """The observations of one series in the order of time, which is in years."""

    name: str
    periods: np.ndarray  # (observations, 2): start and end, which are equal for an instant
    values: np.ndarray  # none is negative
    exposures: np.ndarray  # what each value is in proportion to
    counted: bool
    variances: np.ndarray  # what is known of each value's error, beyond that of counting
    drivers: np.ndarray  # (observations, inputs): what the study says moves the series
    steps: tuple[float, ...] = ()  # that are known

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def times(self) -> np.ndarray:
        return self.periods.mean(axis=1)

    @cached_property
    def span(self) -> float:
        return float(np.ptp(self.periods))

    @cached_property
    def spacing(self) -> float:
        """The usual time from one observation to the next."""
        gaps = np.diff(self.times)
        return float(np.median(gaps[gaps > SLACK])) if (gaps > SLACK).any() else 1.0

    @cached_property
    def rates(self) -> np.ndarray:
        """The values as they would be at the usual exposure."""
        return self.values / self.exposures * np.median(self.exposures)

    @cached_property
    def grain(self) -> float:
        """The value of one case: 1, or for a rate the least difference between two values."""
        return 1.0 if self.counted else float(np.diff(np.union1d(self.values, [0])).min())

    @cached_property
    def is_outbreak(self) -> bool:
        """Whether it is a short record that covers a wide range, and not just in a few jumps."""
        levels = np.log(np.median(windows(self.rates, False), axis=1) + self.grain)
        gradual = np.ptp(levels) - abs(np.diff(levels)).max(initial=0)
        return self.span < USUAL_COURSE and gradual > np.log(OUTBREAK_RANGE)

    def only(self, rows: np.ndarray | slice) -> "History":
        return replace(
            self,
            periods=self.periods[rows],
            values=self.values[rows],
            exposures=self.exposures[rows],
            variances=self.variances[rows],
            drivers=self.drivers[rows],
        )

    def within(self, start: float, end: float) -> np.ndarray:
        """Which observations have their middle in this stretch."""
        return (start - SLACK <= self.times) & (self.times <= end + SLACK)

    def trouble(self, kind: Kind, first: int, stop: int, size: float) -> Trouble:
        """A trouble of the observations from `first` up to `stop`."""
        last = first if kind == "step" else stop - 1
        start, end = float(self.periods[first, 0]), float(self.periods[last, 1])
        return Trouble(kind, self.name, start, end, size)

    def without(self, *troubles: Trouble) -> "History":
        """The series once each step is declared, and every other trouble is left out."""
        kept = np.ones(len(self), dtype=bool)
        for each in troubles:
            if each.kind != "step":
                kept &= ~self.within(each.start, each.end)
        steps = [each.start for each in troubles if each.kind == "step"]
        return replace(self.only(kept), steps=(*self.steps, *steps))
