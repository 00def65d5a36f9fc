"""What breaks a trend's smooth course: jumps, stray values, and faults in the record.

Each observation has a few possible accounts, as in Harrison and Stevens's multi-process models
("Bayesian forecasting", 1976). Jumps and stray values belong to the world, so they are learned
from real series and go on in the future. Faults belong to one file, and are not forecast.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from fitting.forecast.scale import Observation, Scale

# The real series were tidied by their publishers, so these are judged and not learned.
SLIP_CHANCE = 0.005  # of a value that is simply wrong
LAST_SLIP_CHANCE = 0.05  # the last value has been checked least
SLIP_SIZE = 2.0
DIGIT_CHANCE = 0.01  # that the last value has a digit too many, and the same for one too few
DIGIT_SIZE = 0.1
RESCALED_CHANCE = 5e-5  # of a lasting change as large as that of a unit
RESCALED_SIZE = 3.0
LATE_CHANCE = 0.1  # that the last counts are only partly reported
LATE_SHARE = -0.6  # the mean log of the share that is reported
LATE_SIZE = 0.5
LATE_YEARS = 0.5  # how far back that may reach, within the last fifth of the record
BLANK_CHANCE = 0.002  # that zeros begin which stand for no report
BLANK_AT_AN_END = 0.02
BLANK_YEARS = 2.0  # zeros that end the record and last longer than this are believed
RARE_ZEROS = 0.1  # a series with a larger share of zeros within it has them by nature
STAY = 0.9  # the chance that late or blank reports go on


class Kind(Enum):
    USUAL = auto()
    JUMP = auto()
    STRAY = auto()
    LATE = auto()
    BLANK = auto()


class Account(NamedTuple):
    """One way in which an observation may have come about. Each figure is one, or `(sets,)`."""

    kind: Kind
    chance: np.ndarray | float
    jump: np.ndarray | float = 0.0  # the standard deviation of what is added to the level
    stray: np.ndarray | float = 0.0  # and of what is added to this observation alone
    offset: float = 0.0  # the mean of the latter


class Breaks(NamedTuple):
    """How often a series breaks, and how far. Each is `(sets,)`."""

    jumps: np.ndarray  # in a year
    strays: np.ndarray  # the chance for each observation
    size: np.ndarray  # the standard deviation of either, on the trend's scale

    def accounts(self, gap: float) -> list[Account]:
        """Of an observation that comes `gap` years after the last."""
        expected = self.jumps * gap
        chance = np.minimum(-np.expm1(-expected), 0.5)
        size = self.size * np.sqrt(np.maximum(expected / np.maximum(chance, 1e-300), 1))
        return [
            Account(Kind.JUMP, chance, jump=size),
            Account(Kind.STRAY, self.strays, stray=self.size),
        ]

    def later(self, gaps: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The sum of the jumps so far, and the stray values, after each gap: `(gaps, sets)`."""
        count = rng.poisson(np.outer(gaps, self.jumps))
        jumps = np.sqrt(count) * self.size * rng.standard_normal(count.shape)
        strays = self.size * rng.standard_normal(count.shape)
        return jumps.cumsum(axis=0), np.where(rng.random(count.shape) < self.strays, strays, 0)


def faults(
    scale: Scale, observations: Sequence[Observation], years: np.ndarray, last_step: int
) -> list[list[Account]]:
    """The faults that each observation may have, given its period `(start, end)`.

    `last_step` is the row in which the last declared step first shows. The study has given the
    cause of what that row holds, so it is not suspected of being a bad end.
    """
    rescaled = Account(Kind.JUMP, RESCALED_CHANCE, jump=RESCALED_SIZE)
    found = [[rescaled, Account(Kind.STRAY, SLIP_CHANCE, stray=SLIP_SIZE)] for _ in observations]
    if last_step < len(found) - 1:
        found[-1] = [rescaled, Account(Kind.STRAY, LAST_SLIP_CHANCE, stray=SLIP_SIZE)]
        for offset in np.log([10, 0.1]) if scale.link == "log" else ():
            found[-1].append(Account(Kind.STRAY, DIGIT_CHANCE, stray=DIGIT_SIZE, offset=offset))
    if scale.counts and scale.link == "log":
        late = [row for row in _may_be_late(years) if row > last_step]
        for row in late:
            chance = LATE_CHANCE / len(late)
            found[row].append(Account(Kind.LATE, chance, stray=LATE_SIZE, offset=LATE_SHARE))
        zeros = np.array([each.high == 0 for each in observations])
        for row, chance in enumerate(_blank_chances(zeros, years)):
            if chance:
                found[row].append(Account(Kind.BLANK, chance))
    return found


def _may_be_late(years: np.ndarray) -> range:
    """The last rows, if they are totals over periods and have a few others to be judged by."""
    if len(years) < 4 or years[-1, 0] == years[-1, 1]:
        return range(0)
    recent = int(np.sum(years.mean(axis=1) > years[-1, 1] - LATE_YEARS))
    return range(len(years) - max(1, min(recent, len(years) // 5)), len(years))


def _blank_chances(zeros: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The chance that a run of unreported zeros begins at each row."""
    shown = np.flatnonzero(~zeros)
    if len(shown) < 2 or zeros[shown[0] : shown[-1]].mean() > RARE_ZEROS:
        return np.zeros(len(zeros))
    chances = np.where(zeros, BLANK_CHANCE, 0)
    chances[: shown[0]] = BLANK_AT_AN_END
    brief = years[-1, 1] - years[shown[-1], 1] <= BLANK_YEARS + 0.01
    chances[shown[-1] + 1 :] = BLANK_AT_AN_END / max(len(zeros) - shown[-1] - 1, 1) if brief else 0
    return chances
