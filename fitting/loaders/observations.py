"""Tidy observations: what every kind of data file is read into."""

from dataclasses import dataclass

import pandas as pd

from fitting.units import TimeUnit

COLUMNS = ["series", "start", "end", "value", "censored", "se", "n", "at_least"]


@dataclass(frozen=True)
class Source:
    """A data file, by its name without the folder."""

    name: str
    sha256: str


@dataclass(frozen=True)
class Observations:
    """`table` has `COLUMNS` and a row an observation, sorted by series and start.

    Under `over = "point"`, `start` equals `end`. Where `censored` is true, all that is known is
    that the observation lies below `value`, and is no less than `at_least` unless that is NaN.
    `se` and `n` are NaN where the file has none.
    """

    table: pd.DataFrame
    unit: TimeUnit  # of `start` and `end`: "year" if the file holds calendar periods or dates
    simulated: bool = False
    notes: tuple[str, ...] = ()  # what was understood, summed, censored or left out
    warnings: tuple[str, ...] = ()  # what looks wrong, but does not stop a fit
    sources: tuple[Source, ...] = ()
