"""Random numbers for each stage after sampling, so that one stage's use cannot shift another's."""

from enum import IntEnum, unique

import numpy as np


@unique
class Stream(IntEnum):
    """A saved run is projected again from its seed, so these numbers must stay as they are."""

    PROJECTION = 1
    PRIOR = 2
    STRUCTURE = 3
    REPLICATES = 4
    BACKTEST = 5
    PAIRING = 7
    FORECAST = 8
    FURTHER_DATA = 9
    WALLS = 10
    POPULATION = 11

    def of(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, self.value])
