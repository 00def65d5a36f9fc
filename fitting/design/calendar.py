"""Where the observations and the projection lie in time."""

import math
from calendar import isleap
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fitting.files.toml_files import Faults
from fitting.loaders.observations import Observations
from fitting.messages import Message
from fitting.study.definition import Study
from fitting.units import (
    DAYS_IN,
    MAX_OUTPUT_TIMES,
    UNNAMED,
    TimeUnit,
    day_number,
    decimal_year,
    is_calendar_year,
    year_number,
)

SLACK = 1e-6  # of a step: times closer than this are the same
MONTH_SLACK = 1e-4  # of a month: times that were rounded for print miss a twelfth by less
MONDAY = 4  # the day number of 5 January 1970


@dataclass(frozen=True)
class Calendar:
    """Times are in `unit`: years if the data hold dates, whatever the study and the model count."""

    unit: TimeUnit
    written: TimeUnit  # of the study's horizon, step and ramps
    written_length: float  # of one of those, in `unit`, at the end of the data
    start: float  # when the initial state holds
    data_end: float
    step: float
    horizon: float
    edges: np.ndarray  # of the projection's periods, from the start to the horizon
    scale: float  # the model's units of time in one `unit`
    days: float  # in the model's unit, if it counts the days between calendar dates, and else 0

    @property
    def years(self) -> float:
        """The length of `unit` in years."""
        return DAYS_IN[self.unit] / DAYS_IN["year"]

    @property
    def dated(self) -> bool:
        return self.unit == "year" and is_calendar_year(self.start)

    def model_time(self, times: np.ndarray | float) -> np.ndarray:
        """The model's `t`."""
        if self.days:
            return (day_number(times) - day_number(self.start)) / self.days
        return (np.asarray(times, dtype=float) - self.start) * self.scale

    def lengths(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The true length of each period, in `unit`."""
        return true_lengths(starts, ends) if self.dated else ends - starts

    def stretches(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The true length of each period, over its length in the model's time."""
        months, stretches = _are_months(starts, ends) & self.dated, np.ones(len(starts))
        modelled = self.model_time(ends[months]) - self.model_time(starts[months])
        stretches[months] = true_lengths(starts[months], ends[months]) * self.scale / modelled
        return stretches

    def after(self, time: float, length: float) -> float:
        """The time that comes later by a `length` that the study wrote."""
        return float(self.time_of(self.count_of(time) + length)) if length else time

    def count_of(self, times: np.ndarray | float) -> np.ndarray:
        """Times in the written unit, in which every step is as long as every other."""
        if self._by_the_day:
            return (day_number(times) - MONDAY) / DAYS_IN[self.written]
        return np.asarray(times) / self.written_length

    def time_of(self, counts: np.ndarray | float) -> np.ndarray:
        """The inverse of `count_of`."""
        if self._by_the_day:
            return year_number(np.round(counts * DAYS_IN[self.written], 9) + MONDAY)
        return np.asarray(counts) * self.written_length

    @property
    def _by_the_day(self) -> bool:
        return self.written not in (self.unit, "month")


def on_twelfths(years: np.ndarray) -> np.ndarray:
    """Whether each time is the start of a month, as the tables write it."""
    return abs(12 * years - np.round(12 * years)) <= MONTH_SLACK


def true_lengths(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Of periods on the calendar, in years.

    Months are written as twelfths, but have 28 to 31 of an average year's 365.25 days. Whole years
    keep their length, leap years too.
    """
    months, lengths = _are_months(starts, ends), np.array(ends - starts, dtype=float)
    since_1970 = np.round(12 * np.array([starts[months], ends[months]])).astype(int) - 12 * 1970
    first, after = since_1970.astype("M8[M]").astype("M8[D]")
    lengths[months] = (after - first).astype(float) / DAYS_IN["year"]
    return lengths


def _are_months(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether each period is some whole months, but not whole years."""
    return on_twelfths(starts) & on_twelfths(ends) & (np.round(12 * (ends - starts)) % 12 > 0)


def as_time(value: float | date) -> float:
    """A number as it is, and a date as a decimal year."""
    return decimal_year(value) if isinstance(value, date) else value


def calendar_of(study: Study, observations: Observations) -> Calendar:
    """Check the study's times against the data, and place the projection's periods."""
    faults, table, unit = Faults(study.origin), observations.table, observations.unit
    _check_units(study, unit, faults)
    length = DAYS_IN[study.time_unit] / DAYS_IN[unit]
    if study.time_unit not in (unit, "month"):
        length = DAYS_IN[study.time_unit] / (365 + isleap(int(table["start"].max())))
    step, horizon = study.step * length, study.horizon * length
    first, data_end = float(table["start"].min()), float(table["end"].max())
    start = first if study.start is None else as_time(study.start)
    if start > first + SLACK * step:
        faults.add("start", Message("start_too_late", start=start, first=first))
    start = min(start, first)
    if not (data_end + horizon - start) / step <= MAX_OUTPUT_TIMES:
        end, limit = data_end + horizon, MAX_OUTPUT_TIMES
        fault = Message("step_too_short", step=study.step, start=start, end=end, limit=limit)
        faults.add("project.step", fault)
    if len(np.unique(table[["start", "end"]])) > MAX_OUTPUT_TIMES:
        faults.add("data", Message("too_many_times", limit=MAX_OUTPUT_TIMES))
    faults.raise_any()

    days, whole_months = (
        DAYS_IN[study.model.time_unit],
        on_twelfths(table["start"].to_numpy()).all(),
    )
    true_days = unit == "year" and is_calendar_year(start) and not whole_months and days <= 7
    calendar = Calendar(
        unit=unit,
        written=study.time_unit,
        written_length=length,
        start=start,
        data_end=data_end,
        step=step,
        horizon=horizon,
        edges=np.empty(0),
        scale=DAYS_IN[unit] / days,
        days=days if true_days else 0.0,
    )
    return replace(calendar, edges=_edges(calendar, study, observations))


def _check_units(study: Study, unit: TimeUnit, faults: Faults) -> None:
    """A time that the study names must be of the same kind as the data's, which count `unit`."""
    if study.time_unit == UNNAMED != unit:
        faults.add("data.time_unit", Message("unit_missing"))
    beginnings = {f"scenario {i}.from": each.begin for i, each in enumerate(study.scenarios, 1)}
    for key, value in ({"start": study.start} | beginnings).items():
        if isinstance(value, date) and unit != "year":
            faults.add(key, Message("date_among_numbers", time=value, unit=study.time_unit))
        elif isinstance(value, int | float) and unit != study.time_unit:
            faults.add(key, Message("number_among_dates", time=value, unit=study.time_unit))
    for stretch in study.leave_out:
        if stretch.dated and unit != "year":
            fault = Message("stretch_among_numbers", stretch=stretch.text, unit=study.time_unit)
            faults.add("data.leave_out", fault)
        elif not stretch.dated and unit != study.time_unit:
            faults.add("data.leave_out", Message("stretch_among_dates", stretch=stretch.text))
    faults.raise_any()


def _edges(calendar: Calendar, study: Study, observations: Observations) -> np.ndarray:
    """Periods line up with observed ones of the same length, such as financial years. Failing
    those they begin with a calendar year or on a Monday, so that all sites have the same."""
    begins, ends = (calendar.count_of(observations.table[k].to_numpy()) for k in ("start", "end"))
    start, step = float(calendar.count_of(calendar.start)), study.step
    alike = begins[np.isclose(ends - begins, step)]
    periods = calendar.unit == "year" and any(series.over != "point" for series in study.series)
    anchor = alike.max() if len(alike) else 0.0 if periods else start
    lowest = math.floor((start - anchor) / step + SLACK) + 1
    highest = max(lowest, math.ceil((ends.max() + study.horizon - anchor) / step - SLACK))
    later = calendar.time_of(anchor + step * np.arange(lowest, highest + 1))
    return np.append(calendar.start, later)
