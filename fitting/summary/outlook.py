"""The parts of a summary that look past the data."""

from typing import Any

from pydantic import Field

from fitting.summary.records import Band, Interval, Number, Record


class Course(Record):
    now: Band
    end: Band
    probability_higher: Number


class ProjectedCourse(Course):
    prior_sensitivity: Number = None
    drivers: dict[str, Number] = {}


class ForecastCourse(Course):
    model_weight: float
    trend: str


class Projections(Record):
    series: dict[str, ProjectedCourse] = {}
    draws: int = 0
    failed_share: Number = None


class Effect(Record):
    difference_at_horizon: Interval
    averted: Interval
    averted_share: Interval
    measure: str
    time_unit: str = ""  # of the sum, if it is not the study's
    probability_of_benefit: Number
    failed_share: Number


class ScenarioSummary(Record):
    name: str
    begin: float = Field(alias="from")
    ramp: float
    changes: dict[str, Any] = Field(alias="set")
    series: dict[str, Effect]
    warnings: list[str]


class LongRun(Record):
    equilibrium: dict[str, Interval] | None
    probability_stable: Number
    R0: Interval | None
    probability_R0_above_1: Number
    note: str
