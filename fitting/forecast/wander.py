"""Priors for a trend's constants: how far a series may wander, and how often it breaks."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import qmc

from fitting.forecast.trend import Constants

LEARNED = Path(__file__).with_name("wander.csv")  # `make wander` writes it
NOISE = (0.003, 1.5)  # the range of an observation's own noise and of a swing, on the trend's scale
LEAST_WANDER = 0.003  # in a tenth of the record
MOST_WANDER = 1.0  # between two observations


class Prior(NamedTuple):
    constants: Constants
    log_weight: np.ndarray


def learned(records: str) -> Prior:
    """What real yearly series of `care` or of `disease` did."""
    table = pd.read_csv(LEARNED, comment="#")
    table = table[table.pop("records") == records]
    weights = table.pop("weight").to_numpy()
    return Prior(yearly_constants(table), np.log(weights / weights.sum()))


def yearly_constants(table: pd.DataFrame) -> Constants:
    """From a table of those that are learned. In whole years, a swing stands for the noise too."""
    table = table.assign(noise=0, season=0)
    return Constants(**{name: column.to_numpy(float) for name, column in table.items()})


def for_short_periods(yearly: Prior, count: int, season: float) -> Prior:
    """Yearly series say nothing of the noise and the swings of months or days. So those are left
    open, in `count` of their sets, of which the share `season` has one."""
    place, noise, swing, chance = _even(count, 4)
    constants = yearly.constants.take(np.digitize(place, np.exp(yearly.log_weight).cumsum()))
    constants = constants._replace(
        noise=_between(noise, *NOISE),
        swing=_between(swing, *NOISE),
        season=1.0 * (chance < season),
    )
    return Prior(constants, np.full(count, -np.log(count)))


def vague(count: int, gap: float, span: float, season: float) -> Prior:
    """For a series of any kind, with `span` years of data that are `gap` years apart."""
    noise, walk, slope, fading, chance = _even(count, 5)
    long, zeros = max(gap, span / 10), np.zeros(count)
    constants = Constants(
        noise=_between(noise, *NOISE),
        swing=zeros,
        walk=_between(walk, LEAST_WANDER / np.sqrt(long), MOST_WANDER / np.sqrt(gap)),
        slope=_between(slope, LEAST_WANDER / long, MOST_WANDER / gap),
        fading=_between(fading, gap, 3 * max(span, gap)),
        season=1.0 * (chance < season),
        jumps=zeros,
        strays=zeros,
        size=zeros,
    )
    return Prior(constants, np.full(count, -np.log(count)))


def _even(count: int, dimensions: int) -> np.ndarray:
    """Points that fill the unit cube evenly: `(dimensions, count)`."""
    return qmc.Sobol(dimensions, scramble=False).random(count).T + 0.5 / count


def _between(shares: np.ndarray, low: float, high: float) -> np.ndarray:
    return low * (high / low) ** shares
