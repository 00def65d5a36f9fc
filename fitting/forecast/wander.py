"""Priors for a trend's constants: how far a series may wander."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

from fitting.forecast.trend import Constants

LEARNED = Path(__file__).with_name("wander.csv")  # `make wander` writes it
NOISE = (0.003, 1.5)  # the range of an observation's own noise, on the trend's scale
LEAST_WANDER, MOST_WANDER = 0.003, 1.0  # in a tenth of the record, and between two observations


def learned(count: int, short_periods: bool, season: float) -> tuple[Constants, np.ndarray]:
    """What real yearly series did: sets of constants, and their log weights.

    Those series say nothing of the noise of a month or a day. So for `short_periods` it is open,
    and the figures are thinned to `count` sets, of which the share `season` has one.
    """
    table = pd.read_csv(LEARNED, comment="#")
    weights = table.pop("weight").to_numpy()
    weights, noise, seasonal = weights / weights.sum(), np.zeros(len(table)), np.zeros(len(table))
    if short_periods:
        place, size, chance = _even(count, 3)
        table = table.iloc[np.searchsorted(np.cumsum(weights), place)]
        weights, noise, seasonal = (
            np.full(count, 1 / count),
            _between(size, *NOISE),
            chance < season,
        )
    columns = {name: column.to_numpy() for name, column in table.items()}
    return Constants(noise=noise, season=1.0 * seasonal, **columns), np.log(weights)


def vague(count: int, gap: float, span: float, season: float) -> tuple[Constants, np.ndarray]:
    """The same for a series of any kind, with `span` years of data that are `gap` years apart."""
    noise, walk, slope, fading, chance = _even(count, 5)
    long = max(gap, span / 10)
    constants = Constants(
        noise=_between(noise, *NOISE),
        swing=np.zeros(count),
        walk=_between(walk, LEAST_WANDER / np.sqrt(long), MOST_WANDER / np.sqrt(gap)),
        slope=_between(slope, LEAST_WANDER / long, MOST_WANDER / gap),
        fading=_between(fading, gap, 3 * max(span, gap)),
        season=1.0 * (chance < season),
    )
    return constants, np.full(count, -np.log(count))


def _even(count: int, dimensions: int) -> np.ndarray:
    """Points that fill the unit cube evenly: `(dimensions, count)`."""
    return qmc.Sobol(dimensions, scramble=False).random(count).T + 0.5 / count


def _between(shares: np.ndarray, low: float, high: float) -> np.ndarray:
    return low * (high / low) ** shares
