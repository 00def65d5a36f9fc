"""From a design's table to the search, and from what it finds to periods that a study can name."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.design.calendar import Calendar
from fitting.design.curves import Curve
from fitting.design.hidden import limits
from fitting.design.troubles.history import SLACK, USUAL_COURSE, History, Trouble
from fitting.study.definition import Series
from fitting.summary.checks import DataTrouble
from fitting.units import DAYS_IN, day_number

NARROW = 10  # cases: a hidden count that is known to within so many is taken at its middle
SAMPLES = 16  # of an input, in each period
PER_DRIVER = 5  # observations


class Searched(NamedTuple):
    """The series of one site, and what was found in them."""

    histories: list[History]
    troubles: list[Trouble]
    calendar: Calendar


def has_usual_course(series: Series, rows: pd.DataFrame, calendar: Calendar, events: bool) -> bool:
    """Whether it is a record of cases or rates, and not the time course of an experiment."""
    span = (rows["end"].max() - rows["start"].min()) * calendar.years
    if rows.empty or (rows["value"] < 0).any() or DAYS_IN[calendar.unit] < 1:
        return False
    if calendar.dated and span >= USUAL_COURSE:
        return True
    return series.noise.is_count and (series.over == "total" or (calendar.dated and not events))


def history_of(
    series: Series,
    rows: pd.DataFrame,
    exposures: np.ndarray,
    calendar: Calendar,
    inputs: Iterable[Curve],
    steps: Sequence[float],
) -> History:
    """A hidden value is taken to be as like its neighbours as its limits allow."""
    periods = rows[["start", "end"]].to_numpy(float)
    order = np.argsort(periods.mean(axis=1), kind="stable")
    rows, periods, exposures = rows.iloc[order], periods[order], exposures[order]
    times, shown = periods.mean(axis=1), ~rows["censored"].to_numpy(bool) & (exposures > 0)

    least, most = limits(series, rows)
    least = np.maximum(least, 0)
    beside = most
    if shown.any():
        beside = np.interp(times, times[shown], most[shown] / exposures[shown]) * exposures
    narrow = most - least <= NARROW * series.noise.is_count
    values = np.where(narrow, (least + most) / 2, np.clip(beside, least, most))
    variances = np.where(narrow, (most - least) ** 2 / 12, 0)
    if "se" in series.arguments:
        variances += rows["se"].fillna(0).to_numpy(float) ** 2

    moments = periods[:, :1] + np.diff(periods) * (np.arange(SAMPLES) + 0.5) / SAMPLES
    drivers = [curve.at(moments)[0].mean(axis=1) for curve in inputs][: len(rows) // PER_DRIVER]
    history = History(
        name=series.name,
        periods=periods * calendar.years,
        values=values,
        exposures=exposures,
        counted=series.noise.is_count,
        variances=variances,
        drivers=np.reshape(drivers, (len(drivers), len(rows))).T,
        steps=tuple(step * calendar.years for step in steps),
    )
    return history.only((narrow | (values != beside)) & (exposures > 0))


def findings(site: Searched, group: str = "") -> list[DataTrouble]:
    """The troubles in the calendar's unit, each with its first and last period in words."""
    histories, years, found = {x.name: x for x in site.histories}, site.calendar.years, []
    for each in site.troubles:
        history = histories[each.series]
        periods = history.periods[history.within(each.start, each.end)]
        if not site.calendar.dated:
            ends: list = [float(f"{time:.12g}") for time in periods[[0, -1], 0] / years]
            ends = [int(time) if time.is_integer() else time for time in ends]
        elif each.start < periods[0, 1]:
            ends = period_names(each.start, each.end)
        else:
            ends = _instant_names(history, each.start, each.end)
        found.append(
            DataTrouble(
                kind=each.kind,
                series=each.series,
                group=group,
                start=each.start / years,
                end=each.end / years,
                first=ends[0],
                last=ends[1],
                size=each.size,
            )
        )
    return found


def period_names(start: float, end: float) -> list[str]:
    """The first and last year, month or day of a stretch on the calendar."""
    months = np.array([start, end]) * 12
    if np.allclose(months, months.round(), atol=1e-3, rtol=0):
        first, after = map(int, months.round())
        if first % 12 == after % 12 == 0:
            return [str(first // 12), str(after // 12 - 1)]
        return [_month(first), _month(after - 1)]
    return [_day(start + SLACK), _day(end - SLACK)]


def _instant_names(history: History, *instants: float) -> list[str]:
    """Each by its year or month, if no other observation lies in the same one; else by its day."""
    times = np.unique(history.times) + SLACK
    if np.diff(np.floor(times)).all():
        return [str(int(time + SLACK)) for time in instants]
    if np.diff(np.floor(12 * times)).all():
        return [_month(int(12 * (time + SLACK))) for time in instants]
    return [_day(time + SLACK) for time in instants]


def _month(count: int) -> str:
    return f"{count // 12}-{count % 12 + 1:02d}"


def _day(time: float) -> str:
    return str(np.datetime64(int(np.floor(day_number(time))), "D"))
