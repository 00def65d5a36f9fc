"""A damped trend: its parts, how they move, and its paths into the future.

The trend is a level that takes a random walk and now and then jumps, a slope that fades and is
renewed (an Ornstein-Uhlenbeck process), a passing swing, a season, and any steps that the study
declares. It is a structural model in continuous time (Harvey 1989, "Forecasting, structural time
series models and the Kalman filter"), so periods may be uneven. States are `(parts, sets)`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from fitting.design.season import amplitudes, waves
from fitting.forecast.breaks import Breaks

LEVEL, SLOPE, SWING, MOVING = range(4)  # the season, and then the steps, follow those that move
LEVEL_SD = 1.0  # of the first level about the mean of the series, as in a prior scaled to it
STEP_SD = 1.0  # of the log of a declared step's multiple
SWING_TIME = 1 / 3  # years: a swing is forgotten by the next year, but not by the next month
FINEST = 24  # parts of a year, for the mean of a season


class Constants(NamedTuple):
    """Each is `(sets,)`. The first four are standard deviations on the trend's scale."""

    noise: np.ndarray  # of one observation, beyond that of counting or its standard error
    swing: np.ndarray
    walk: np.ndarray  # of the level, in a year
    slope: np.ndarray  # for each year
    fading: np.ndarray  # the years in which a slope fades to 1 / e
    season: np.ndarray  # 1 with a season, and 0 without
    jumps: np.ndarray  # this and the next two are as in `Breaks`
    strays: np.ndarray
    size: np.ndarray

    def take(self, index: np.ndarray) -> "Constants":
        return Constants(*(each[index] for each in self))

    @property
    def breaks(self) -> Breaks:
        return Breaks(self.jumps, self.strays, self.size)


@dataclass(frozen=True)
class Shape:
    """The parts that a trend has besides those that move."""

    harmonics: int = 0
    steps: tuple[float, ...] = ()  # the years from which values are an unknown multiple
    multiplies: bool = True  # whether the trend's scale is that of logs

    def spreads(self, constants: Constants) -> np.ndarray:
        """The standard deviation of each part, before any observation."""
        ones = np.ones(len(constants.walk))
        season = [sd * constants.season for sd in amplitudes(self.harmonics)]
        steps = [STEP_SD * ones for _ in self.steps]
        return np.array([LEVEL_SD * ones, constants.slope, constants.swing, *season, *steps])

    def shares(self, start: float, end: float) -> np.ndarray:
        """How much of a period comes after each step."""
        steps = np.array(self.steps)
        if end == start:
            return 1.0 * (start >= steps - 1e-9)
        return np.clip((end - steps) / (end - start), 0, 1).round(6)

    def shown(
        self, state: np.ndarray, start: float, end: float, shares: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """What a state shows over a period, and about how that moves with each of its parts."""
        first_step = MOVING + 2 * self.harmonics
        value, loadings = state[LEVEL] + state[SWING], np.zeros(state.shape)
        loadings[[LEVEL, SWING]] = 1
        if self.harmonics:
            parts = int(np.clip(np.ceil((end - start) * FINEST - 1e-6), 1, 4 * FINEST + 1))
            basis = waves(start + (end - start) * (np.arange(parts) + 0.5) / parts, self.harmonics)
            logs = np.tensordot(basis, state[MOVING:first_step], 1)
            value += np.log(np.exp(logs - logs[0]).mean(axis=0)) + logs[0]
            loadings[MOVING:first_step].T[:] = basis.mean(axis=0)
        shares = self.shares(start, end) if shares is None else shares
        if self.multiplies and np.any(shares % 1):
            effect, loadings[first_step:] = _straddled(state[first_step:], shares)
            return value + effect, loadings
        loadings[first_step:].T[:] = shares
        return value + np.tensordot(shares, state[first_step:], 1), loadings


def _straddled(steps: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log of the mean multiple over a period with steps inside it, and its gradient."""
    edges = np.unique([0, *shares, 1])
    applies = 1.0 * (shares >= edges[1:, None])  # in each piece of the period, from its end
    logs = (np.tensordot(applies, steps, 1).T + np.log(np.diff(edges))).T
    effect = logsumexp(logs, axis=0)
    return effect, np.tensordot(applies.T, np.exp(logs - effect), 1)


class Transition(NamedTuple):
    """Of the parts that move, over some gap. Each is `(3, 3, sets)`."""

    move: np.ndarray
    shock: np.ndarray  # the covariance of what is added

    @classmethod
    def over(cls, constants: Constants, gap: float) -> "Transition":
        x, time, steady = gap / constants.fading, constants.fading, constants.slope**2
        lost, swing = -np.expm1(-x), np.exp(-gap / SWING_TIME)
        move, shock = np.zeros((2, MOVING, MOVING, len(x)))
        move[LEVEL, LEVEL], move[LEVEL, SLOPE] = 1, time * lost
        move[SLOPE, SLOPE], move[SWING, SWING] = 1 - lost, swing
        drift = np.where(x < 1e-3, 2 * x**3 / 3, 2 * (x - lost) - lost**2)  # cancels at a small x
        shock[LEVEL, LEVEL] = constants.walk**2 * gap + steady * time**2 * drift
        shock[LEVEL, SLOPE] = shock[SLOPE, LEVEL] = steady * time * lost**2
        shock[SLOPE, SLOPE] = steady * lost * (2 - lost)
        shock[SWING, SWING] = constants.swing**2 * (1 - swing**2)
        return cls(move, shock)

    def apply(self, parts: np.ndarray) -> None:
        """Move an array `(parts, ..., sets)` in place."""
        parts[LEVEL] += self.move[LEVEL, SLOPE] * parts[SLOPE]
        parts[SLOPE] *= self.move[SLOPE, SLOPE]
        parts[SWING] *= self.move[SWING, SWING]

    def jolt(self, rng: np.random.Generator) -> np.ndarray:
        """A draw of what is added, for each set."""
        level, slope, swing = rng.standard_normal(self.shock.shape[1:])
        slope_sd = np.sqrt(self.shock[SLOPE, SLOPE])
        shared = self.shock[LEVEL, SLOPE] / np.maximum(slope_sd, 1e-300)
        own = np.sqrt(np.maximum(self.shock[LEVEL, LEVEL] - shared**2, 0))
        swing_sd = np.sqrt(self.shock[SWING, SWING])
        return np.array([shared * slope + own * level, slope_sd * slope, swing_sd * swing])


def paths(
    constants: Constants,
    shape: Shape,
    state: np.ndarray,
    time: float,
    years: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """A path for each set, from its `state` at `time`, over later periods `(start, end)`.

    Returns the trend with its jumps, and the stray values: each is `(periods, sets)`.
    """
    gaps = np.maximum(np.diff(years.mean(axis=1), prepend=time), 1e-9)
    state, (trend, strays) = state.copy(), constants.breaks.later(gaps, rng)
    for row, (gap, period) in enumerate(zip(gaps, years, strict=True)):
        transition = Transition.over(constants, gap)
        transition.apply(state)
        state[:MOVING] += transition.jolt(rng)
        trend[row] += shape.shown(state, *period)[0]
    return trend, strays
