"""A damped trend, fitted by a Kalman filter for many sets of its constants at once.

The trend is a level that takes a random walk, a slope that fades and is renewed (an
Ornstein-Uhlenbeck process), a passing swing, and a season: a structural model in continuous time
(Harvey 1989, "Forecasting, structural time series models and the Kalman filter"), so periods may
be uneven. After a count the state is taken to be normal again, with the exact moments.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from fitting.design.season import amplitudes, waves
from fitting.forecast.scale import Observation, Scale

LEVEL, SLOPE, SWING, SEASON = range(4)  # places in the state; the season fills the rest
LEVEL_SD = 1.0  # of the first level about the mean of the series, as in a prior scaled to it
SWING_TIME = 1 / 3  # years: a swing is forgotten by the next year, but not by the next month
FINEST = 24  # parts of a year, for the mean of a season


class Constants(NamedTuple):
    """Each is `(sets,)`. All but the last two are standard deviations on the trend's scale."""

    noise: np.ndarray  # of one observation, beyond that of counting or its standard error
    swing: np.ndarray
    walk: np.ndarray  # of the level, in a year
    slope: np.ndarray  # for each year
    fading: np.ndarray  # the years in which a slope fades to 1 / e
    season: np.ndarray  # 1 with a season, and 0 without

    def take(self, index: np.ndarray) -> "Constants":
        return Constants(*(each[index] for each in self))


@dataclass(frozen=True)
class Filtered:
    """The state at the last observation, for each set of constants."""

    constants: Constants
    mean: np.ndarray  # `(sets, state)`
    covariance: np.ndarray
    log_evidence: np.ndarray  # the log probability of all the observations
    time: float
    usual_length: float  # of an observation's period, in years

    def paths(
        self, log_prior: np.ndarray, years: np.ndarray, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Draws for later periods `(start, end)`: the level now, as it would show in the last of
        them; the trend `(periods, draws)`; and the noise that an observation adds to it."""
        chosen = rng.choice(len(log_prior), count, p=softmax(log_prior + self.log_evidence))
        constants, time = self.constants.take(chosen), self.time
        sizes, axes = np.linalg.eigh(self.covariance)
        factors = (axes * np.sqrt(np.maximum(sizes, 0))[:, None])[chosen]
        state = self.mean[chosen] + np.einsum(
            "dij,dj->di", factors, rng.standard_normal(factors.shape[:2])
        )
        now = state[:, LEVEL] + state[:, SWING] + _season(state[:, SEASON:], *years[-1])[0]
        trend = np.empty((len(years), count))
        for row, (start, end) in enumerate(years):
            move, shock = _transition(constants, max((start + end) / 2 - time, 1e-9))
            time = (start + end) / 2
            jolt = np.linalg.cholesky(shock + 1e-20 * np.eye(SEASON))
            state[:, :SEASON] = (
                move @ state[:, :SEASON, None] + jolt @ rng.standard_normal((count, SEASON, 1))
            )[..., 0]
            trend[row] = (
                state[:, LEVEL] + state[:, SWING] + _season(state[:, SEASON:], start, end)[0]
            )
        shares = np.minimum(_noise_shares(self.usual_length, years), 1)
        noise = np.outer(np.sqrt(shares), constants.noise) * rng.standard_normal(trend.shape)
        return now, trend, noise


def filter_series(
    constants: Constants,
    scale: Scale,
    observations: Sequence[Observation],
    years: np.ndarray,
    harmonics: int = 0,
) -> Filtered:
    """Take in the observations, whose periods `(start, end)` are in order of their middles."""
    sets, size = len(constants.walk), SEASON + 2 * harmonics
    mean, covariance = np.zeros((sets, size)), np.zeros((sets, size, size))
    mean[:, LEVEL] = np.mean([each.rough(scale)[0] for each in observations])
    spreads = [np.full(sets, LEVEL_SD), constants.slope, constants.swing]
    spreads += [sd * constants.season for sd in amplitudes(harmonics)]
    covariance[:, np.arange(size), np.arange(size)] = np.column_stack(spreads) ** 2

    times, usual = years.mean(axis=1), float(np.median(years[:, 1] - years[:, 0]))
    log_evidence, last_gap = np.zeros(sets), -1.0
    gaps, shares = np.diff(times, prepend=times[0]), _noise_shares(usual, years)
    for observation, period, gap, share in zip(observations, years, gaps, shares, strict=True):
        if abs(gap - last_gap) > 1e-9:
            (move, shock), last_gap = _transition(constants, gap), gap
        mean[:, :SEASON] = (move @ mean[:, :SEASON, None])[..., 0]
        covariance[:, :SEASON] = move @ covariance[:, :SEASON]
        covariance[:, :, :SEASON] = covariance[:, :, :SEASON] @ move.mT
        covariance[:, :SEASON, :SEASON] += shock

        season, loadings = _season(mean[:, SEASON:], *period)
        design = np.concatenate([[1, 0, 1], loadings])
        link = covariance @ design
        expected = mean[:, LEVEL] + mean[:, SWING] + season
        variance = np.maximum(link @ design, 0) + share * constants.noise**2 + 1e-12
        density, new, left = observation.update(scale, expected, variance)
        log_evidence += density
        gain = link / variance[:, None]
        mean += gain * (new - expected)[:, None]
        covariance -= gain[:, :, None] * (gain * (variance - left)[:, None])[:, None]
    return Filtered(constants, mean, covariance, log_evidence, times[-1], usual)


def _transition(constants: Constants, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Over `gap` years: the matrices that move the state, and the covariances of what is added."""
    x, time, steady = gap / constants.fading, constants.fading, constants.slope**2
    lost, swing = -np.expm1(-x), np.exp(-gap / SWING_TIME)
    move, shock = np.zeros((2, len(x), SEASON, SEASON))
    move[:, LEVEL, LEVEL], move[:, LEVEL, SLOPE] = 1, time * lost
    move[:, SLOPE, SLOPE], move[:, SWING, SWING] = 1 - lost, swing
    drift = np.where(x < 1e-3, 2 * x**3 / 3, 2 * (x - lost) - lost**2)  # which cancels at a small x
    shock[:, LEVEL, LEVEL] = constants.walk**2 * gap + steady * time**2 * drift
    shock[:, LEVEL, SLOPE] = shock[:, SLOPE, LEVEL] = steady * time * lost**2
    shock[:, SLOPE, SLOPE] = steady * lost * (2 - lost)
    shock[:, SWING, SWING] = constants.swing**2 * (1 - swing**2)
    return move, shock


def _season(coefficients: np.ndarray, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """The log of the season's mean over a period, and about how it moves with the coefficients."""
    if not coefficients.size:
        return np.zeros(len(coefficients)), np.zeros(0)
    parts = int(np.clip(np.ceil((end - start) * FINEST - 1e-6), 1, 4 * FINEST + 1))
    middles = start + (end - start) * (np.arange(parts) + 0.5) / parts
    basis = waves(middles, coefficients.shape[1] // 2)
    logs = coefficients @ basis.T
    return logs[:, 0] if parts == 1 else logsumexp(logs, axis=1, b=1 / parts), basis.mean(axis=0)


def _noise_shares(usual_length: float, years: np.ndarray) -> np.ndarray:
    """Of a usual observation's variance: a longer period averages more of it out."""
    lengths = years[:, 1] - years[:, 0]
    return usual_length / lengths if usual_length > 0 else np.ones(len(years))
