"""The trend of one series: its prior, and how well it accounts for the data."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from fitting.forecast import wander
from fitting.forecast.filtering import Filtered, History, Paths, filter_series
from fitting.forecast.trend import MOVING, Constants, Shape, paths

# Prior odds against the model. `make hindcast` estimates those of the learned trend from real
# series. A vague trend has no such record, and takes over only on what Kass and Raftery (1995,
# JASA 90, 773-795) call strong evidence.
LEARNED_ODDS = 23.0
VAGUE_ODDS = 1 / 20
SETS = 1024
FEWER_SETS = 256  # for a vague trend beside a learned one, or with many observations
MANY_OBSERVATIONS = 400


@dataclass(frozen=True)
class FittedTrend:
    filtered: Filtered
    log_prior: np.ndarray  # of each set of constants
    learned_sets: int  # how many of the first sets come from the real series

    @property
    def history(self) -> History:
        return self.filtered.history

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_prior + self.filtered.log_evidence))

    @property
    def posterior(self) -> np.ndarray:
        """The weight of each set of constants."""
        return softmax(self.log_prior + self.filtered.log_evidence)

    @property
    def basis(self) -> str:
        """Where its constants mostly come from: `learned`, or the series' `own` past."""
        return "learned" if self.posterior[: self.learned_sets].sum() > 0.5 else "own"

    def paths(self, years: np.ndarray, count: int, rng: np.random.Generator) -> Paths:
        """Draws for later periods `(start, end)`."""
        return self.filtered.paths(self.log_prior, years, count, rng)

    def departures(self, years: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """How far later periods depart from the present level by what is yet to happen: jumps,
        stray values, the walk, and new slopes. `(periods, draws)`."""
        chosen = rng.choice(len(self.log_prior), count, p=self.posterior)
        constants = self.filtered.constants.take(chosen)._replace(swing=np.zeros(count))
        start = np.zeros((MOVING, count))
        course, strays = paths(constants, Shape(), start, self.history.time, years, rng)
        return course + strays


def trend_odds(slow: bool) -> float:
    """The prior odds of trends against the model. What was learned suits only a slow process."""
    return VAGUE_ODDS + (LEARNED_ODDS if slow else 0)


def fit_trend(history: History, records: str | None, seasonal: bool, step: float) -> FittedTrend:
    """The trend, with what was learned from real series of such `records`; None is for a process
    too quick for that. A series that is not known to be `seasonal` may yet be. `step` is the
    years to take for the span of a record that has none."""
    years = history.years
    span, times = np.ptp(years) or step, np.unique(years.mean(axis=1))
    gap = float(np.median(np.diff(times))) if len(times) > 1 else span
    season = 1.0 if seasonal else 0.5
    count = SETS if len(years) <= MANY_OBSERVATIONS else FEWER_SETS
    if records is None:
        constants, log_prior = wander.vague(count, gap, span, season)
        return FittedTrend(filter_series(constants, history), log_prior, 0)

    learned, vague = wander.learned(records), wander.vague(FEWER_SETS, gap, span, season)
    if gap < 0.75 or history.harmonics:
        learned = wander.for_short_periods(learned, count, season)
    breaks = learned.constants.take(np.zeros(FEWER_SETS, int)).breaks
    others = vague.constants._replace(**breaks._asdict())
    constants = Constants(*map(np.concatenate, zip(learned.constants, others, strict=True)))
    log_prior = np.append(
        learned.log_weight + np.log(LEARNED_ODDS), vague.log_weight + np.log(VAGUE_ODDS)
    )
    log_prior -= logsumexp(log_prior)
    return FittedTrend(filter_series(constants, history), log_prior, len(learned.log_weight))
