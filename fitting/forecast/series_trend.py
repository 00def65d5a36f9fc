"""The trend of a design's series: its rows become the plain history that a trend is fitted to."""

import re

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.definition import Design
from fitting.design.hidden import limits
from fitting.design.levels import middles
from fitting.design.season import harmonics_shown
from fitting.forecast.filtering import History
from fitting.forecast.fitted_trend import FittedTrend, fit_trend
from fitting.forecast.scale import Observation, Scale
from fitting.study.definition import Series

SLOW_YEARS = 2  # a record this long is of a slow process, whatever its unit


def is_slow(design: Design) -> bool:
    """Whether what was learned from yearly series suits it."""
    span = (design.table["end"].max() - design.table["start"].min()) * design.calendar.years
    return design.calendar.written == "year" or span >= SLOW_YEARS


def trends_of(
    design: Design,
    series: Series,
    rows: pd.DataFrame,
    modelled: np.ndarray,
) -> tuple[FittedTrend, FittedTrend | None]:
    """The trend of the series' `rows`, and for a slow process that of the model's misses of them.

    `modelled` holds the model's values, `(draws, rows)`.
    """
    calendar = design.calendar
    order = np.argsort(rows["start"].to_numpy() + rows["end"].to_numpy(), kind="stable")
    rows, modelled = rows.iloc[order], modelled[:, order]
    years = rows[["start", "end"]].to_numpy(float) * calendar.years
    exposures, errors = design.exposures(series, rows), known_errors(series, rows)
    borrowed = design.borrowed_season(series)
    may_have_season = series.season or borrowed or np.ptp(years) >= SLOW_YEARS - 1e-6
    history = History(
        scale=_scale_of(series, middles(rows) / exposures, modelled),
        observations=list(map(Observation, *limits(series, rows), exposures, errors)),
        years=years,
        season=borrowed,
        harmonics=harmonics_shown(years) if may_have_season else 0,
        steps=[step.at * calendar.years for step in design.steps_of(series)],
    )
    step = calendar.step * calendar.years
    if not is_slow(design):
        return fit_trend(history, None, series.season, step), None
    fitted = np.nanmedian(modelled, axis=0) / (1 if series.noise.out_of_n else exposures)
    return (
        fit_trend(history, series.records, series.season, step),
        fit_trend(history.misses(fitted), series.records, False, step),
    )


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
