"""The trend of one series: its scale, its prior, and how well it accounts for the data."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sympy as sp
from scipy.special import logsumexp

from fitting.design.definition import Design
from fitting.design.hidden import limits
from fitting.design.levels import middles
from fitting.design.season import harmonics_shown
from fitting.forecast import wander
from fitting.forecast.scale import Observation, Scale
from fitting.forecast.trend import Constants, Filtered, filter_series
from fitting.study.definition import Series

# Prior odds against the model. On real yearly series the learned trend forecasts far better than
# the model, so it starts ahead. A vague trend has no such record, and takes over only on what
# Kass and Raftery (1995, JASA 90, 773-795) call strong evidence.
LEARNED_ODDS, VAGUE_ODDS = 4.0, 1 / 20
SLOW_YEARS = 2  # a record this long is of a slow process, whatever its unit
SETS, FEWER_SETS, MANY_OBSERVATIONS = 1024, 256, 400


@dataclass(frozen=True)
class FittedTrend:
    scale: Scale
    filtered: Filtered
    log_prior: np.ndarray  # of each set of constants
    learned_sets: int  # how many of the first sets come from the real series

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_prior + self.filtered.log_evidence))

    @property
    def basis(self) -> str:
        """Where its constants mostly come from: `learned`, or the series' `own` past."""
        weights = np.exp(self.log_prior + self.filtered.log_evidence - self.log_evidence)
        return "learned" if weights[: self.learned_sets].sum() > 0.5 else "own"


def trend_odds(design: Design) -> float:
    """The prior odds of trends against the model. What was learned suits only a slow process."""
    table, in_years = design.table, design.calendar.written == "year"
    long = (table["end"].max() - table["start"].min()) * design.calendar.years >= SLOW_YEARS
    return VAGUE_ODDS + (LEARNED_ODDS if in_years or long else 0)


def fit_trend(
    design: Design, series: Series, rows: pd.DataFrame, odds: float, modelled: np.ndarray
) -> FittedTrend:
    """To the series' `rows`. `modelled` holds draws of the model's values, to tell a share by."""
    rows = rows.iloc[np.argsort(rows["start"].to_numpy() + rows["end"].to_numpy(), kind="stable")]
    years = rows[["start", "end"]].to_numpy(float) * design.calendar.years
    span, times = (
        np.ptp(years) or design.calendar.step * design.calendar.years,
        np.unique(years.mean(axis=1)),
    )
    gap = float(np.median(np.diff(times))) if len(times) > 1 else span
    harmonics = harmonics_shown(years) if series.season or span >= SLOW_YEARS - 1e-6 else 0
    season = 1.0 if series.season else 0.5
    count = SETS if len(rows) <= MANY_OBSERVATIONS else FEWER_SETS

    constants, log_prior = wander.vague(count, gap, span, season)
    learned_sets = 0
    if odds > VAGUE_ODDS:
        known, weights = wander.learned(count, gap < 0.75 or harmonics > 0, season)
        constants = Constants(*map(np.concatenate, zip(known, constants, strict=True)))
        log_prior = np.append(weights + np.log(LEARNED_ODDS), log_prior + np.log(VAGUE_ODDS))
        log_prior, learned_sets = log_prior - np.log(odds), len(weights)

    exposures = design.exposures(series, rows)
    scale = _scale_of(series, middles(rows) / exposures, modelled)
    observations = list(
        map(Observation, *limits(series, rows), exposures, known_errors(series, rows))
    )
    filtered = filter_series(constants, scale, observations, years, harmonics)
    return FittedTrend(scale, filtered, log_prior, learned_sets)


def known_errors(series: Series, rows: pd.DataFrame) -> np.ndarray:
    """The standard error of each value, where the file or the study gives one, and else 0."""
    sigma = None if series.noise.is_count else series.arguments[0]
    if isinstance(sigma, str):
        return series.noise.sd_per_sigma * rows["se"].fillna(0).to_numpy(float)
    known = series.noise.sd_per_sigma * float(sigma) if isinstance(sigma, sp.Number) else 0.0
    return known * (middles(rows) if series.noise.relative else np.ones(len(rows)))


def _scale_of(series: Series, values: np.ndarray, modelled: np.ndarray) -> Scale:
    if series.noise.is_count:
        return Scale("logit" if series.noise.out_of_n else "log", counts=True)
    whole = _whole(series, modelled)
    if values.min() >= 0 and values.max() <= whole < np.inf and series.over != "total":
        if values.min() > 0 and values.max() < whole:
            return Scale("logit", whole)
        return Scale("identity", float(values.mean()) or whole, (0, whole))
    if values.min() > 0:
        return Scale("log")
    size = float(abs(values).mean()) or 1.0
    return Scale("identity", size, (0 if values.min() == 0 else -np.inf, np.inf))


def _whole(series: Series, modelled: np.ndarray) -> float:
    """What a series that may be a share is a share of. Without a unit, the model must agree."""
    if re.search("(?i)%|per ?cent", series.unit):
        return 100.0
    named = re.search("(?i)share|proportion|fraction|probability", series.unit)
    return 1.0 if named or not (series.unit or (modelled > 1).any()) else np.inf
