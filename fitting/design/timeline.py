"""Where the observations and the projection lie in time."""

import calendar
import copy
import math
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fitting.errors import shorten
from fitting.files.toml_files import Faults
from fitting.loaders.observations import Observations
from fitting.study.definition import Study
from fitting.study.file import build_study
from fitting.units import DAYS_IN, MAX_OUTPUT_TIMES, UNNAMED, day_number

SLACK = 1e-6  # of a step: times closer than this are the same


@dataclass(frozen=True)
class Timeline:
    """Times in the study's unit."""

    start: float  # when the initial state holds
    data_end: float
    edges: np.ndarray  # of the projection's periods, from the start to the horizon
    scale: float  # the model's units of time in one of the study's
    days: float = 0.0  # in the model's unit, if it counts the days between calendar dates

    def model_time(self, times: np.ndarray | float) -> np.ndarray:
        """The model's `t`."""
        if self.days:
            return (day_number(times) - day_number(self.start)) / self.days
        return (np.asarray(times, dtype=float) - self.start) * self.scale


def on_calendar(study: Study, observations: Observations) -> Study:
    """The study with its times in years, if the data hold dates and it has another unit."""
    document = copy.deepcopy(study.document)
    instants = {"start": document.get("start")} | {
        f"scenario {i}.from": table["from"]
        for i, table in enumerate(document.get("scenario", []), start=1)
    }
    faults = Faults(study.origin)
    if study.time_unit == UNNAMED != observations.unit:
        problem = "is missing: the data hold dates, and the model does not name its unit of time"
        faults.add("data.time_unit", f'{problem}; give that unit, such as "day"')
    for key, value in instants.items():
        if isinstance(value, date) and observations.unit != "year":
            faults.add(key, f"{value} is a date, but the data count {study.time_unit}s; use these")
        elif isinstance(value, int | float) and observations.unit != study.time_unit:
            faults.add(
                key,
                f"{value:g} counts {study.time_unit}s, but the data hold calendar periods; write "
                'a date such as 2020-03-01, or set time_unit = "year" under [data]',
            )
    for stretch in study.leave_out:
        if stretch.dated and observations.unit != "year":
            problem = f"is on the calendar, but the data count {study.time_unit}s; use these"
            faults.add("data.leave_out", f"{stretch.text} {problem}")
        elif not stretch.dated and observations.unit != study.time_unit:
            problem = 'is a number, but the data hold dates; write a date such as "2020-03-01"'
            faults.add("data.leave_out", f"{stretch.text} {problem}")
    faults.raise_any()
    if observations.unit == study.time_unit:
        return study
    years = DAYS_IN[study.time_unit] / DAYS_IN["year"]
    if study.time_unit != "month":  # so that the steps fall on the days of the data's last year
        last_year = int(observations.table["start"].max())
        years = DAYS_IN[study.time_unit] / (365 + calendar.isleap(last_year))
    document.setdefault("data", {})["time_unit"] = "year"
    document["project"] = {"horizon": study.horizon * years, "step": study.step * years}
    for table, scenario in zip(document.get("scenario", []), study.scenarios, strict=True):
        table["ramp"] = scenario.ramp * years
    return replace(build_study(document, study.origin, study.model), written_unit=years)


def lay_out(study: Study, observations: Observations) -> Timeline:
    """Check the study's times against the data, and place the projection's periods."""
    table, step = observations.table, study.step
    first, data_end = float(table["start"].min()), float(table["end"].max())
    start = first if study.start is None else study.start
    faults = Faults(study.origin)
    if start > first + SLACK * step:
        faults.add(
            "start",
            f"{start:g} is after the first observation, at {first:g}; "
            "choose an earlier start, or remove it to start where the data begin",
        )
    start = min(start, first)
    count = (data_end + study.horizon - start) / step
    if not count <= MAX_OUTPUT_TIMES:
        faults.add(
            "project.step",
            f"{step:g}, from {start:g} to {data_end + study.horizon:g}, is over the limit of "
            f"{MAX_OUTPUT_TIMES:,} output times; choose a longer step",
        )
    if len(np.unique(table[["start", "end"]])) > MAX_OUTPUT_TIMES:
        faults.add("data", f"holds more than {MAX_OUTPUT_TIMES:,} times; sum over longer periods")
    faults.raise_any()

    # Line the periods up with observed ones of the same length, such as financial years.
    alike = table["start"][np.isclose(table["end"] - table["start"], step)]
    periods = any(series.over != "point" for series in study.series)
    anchor = alike.max() if len(alike) else 0.0 if periods and study.time_unit == "year" else start
    lowest = math.floor((start - anchor) / step + SLACK) + 1
    highest = max(lowest, math.ceil((data_end + study.horizon - anchor) / step - SLACK))
    edges = np.append(start, anchor + step * np.arange(lowest, highest + 1))

    for scenario in study.scenarios:
        if math.isnan(scenario.begin):
            continue
        if not start <= scenario.begin < edges[-1]:
            faults.add(
                f"scenario '{shorten(scenario.name)}'",
                f"from = {scenario.begin:g} should lie between the start, {start:g}, "
                f'and the horizon, {edges[-1]:g}; from = "now" begins where the data end',
            )
    faults.raise_any()
    scale = DAYS_IN[study.time_unit] / DAYS_IN[study.model.time_unit]
    months = 12 * table["start"]
    dated = study.time_unit == "year" and 1000 < start < 9000
    dated &= not np.allclose(months, months.round(), rtol=0, atol=1e-4)  # by the day, that is
    days = DAYS_IN[study.model.time_unit]
    return Timeline(start, data_end, edges, scale, days if dated and days <= 7 else 0.0)
