"""The design: all that a study and its data come to. Every later stage reads this, and no file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.calendar import Calendar
from fitting.design.curves import Curve
from fitting.design.measurements import Measurements
from fitting.design.people import People
from fitting.design.troubles.advice import advice, described, remedies
from fitting.design.troubles.findings import Searched, findings, has_usual_course, history_of
from fitting.design.troubles.search import find_troubles
from fitting.errors import shorten
from fitting.messages import Message
from fitting.model.definition import Model
from fitting.study.definition import FreeParameter, Question, Series, Stretch, Study, Trees
from fitting.study.keys import CONDITION, Key
from fitting.study.leave_out import inside
from fitting.summary.checks import DataTrouble

MAX_TITLED = 200  # letters of a site's name


SeasonPrior = list[list[float]]  # the mean and the standard deviation of each wave


@dataclass(frozen=True)
class Site:
    """A unit that is fitted apart from the others, with what it takes from them all the same."""

    name: str
    levels: Mapping[str, float] = field(default_factory=dict)  # that pooled priors are scaled to
    labels: Mapping[str, str] = field(default_factory=dict)  # in each column that makes a group
    seasons: Mapping[str, SeasonPrior] = field(default_factory=dict)  # borrowed, by series
    closed: bool = False


@dataclass(frozen=True)
class Unit:
    """One course of the model: a site, a condition, or the whole of a study that has neither."""

    name: str
    fixed: Trees  # as written
    parameters: Trees  # every parameter, in the estimates alone
    derived: Trees
    curves: dict[str, Curve]  # of each input
    resting: Trees | None  # the parameters under which a steady start is reached, if it has one
    restarted: tuple[str, ...] = ()  # the states that start at their initial value all the same


@dataclass(frozen=True)
class Intervention:
    """A scenario on the calendar: its changes begin at `begin`, and are complete at `end`."""

    name: str
    begin: float
    end: float
    changes: Trees


@dataclass(frozen=True)
class Step:
    """From `at` on, one series is an estimated multiple of what it would be."""

    series: str
    at: float
    when: str  # as the user wrote it
    why: str
    parameter: str  # the name of the multiple


@dataclass(frozen=True, eq=False)
class Design:
    """The units that are solved together. A grouped study has a design for each of its sites."""

    study: Study
    observations: Measurements  # all that was read
    calendar: Calendar
    table: pd.DataFrame  # the observations to fit; `series` holds the names of `series`
    series: tuple[Series, ...]  # that the data hold, in each unit
    estimates: tuple[FreeParameter, ...]
    parameters: Trees  # in the estimates: one for what all units share, and else one for each
    derived: Trees
    questions: dict[str, Question]
    scenarios: tuple[Intervention, ...] = ()
    units: dict[str, Unit] = field(default_factory=dict)  # by condition; a lone one is under ""
    keys: dict[str, Key] = field(default_factory=dict)  # of each name here that has an index
    site: Site | None = None
    closes: float | None = None  # the time from which its counts are 0
    steps: tuple[Step, ...] = ()  # in the order of time
    people: dict[str, People] = field(default_factory=dict)  # of each unit, if the study says

    @property
    def model(self) -> Model:
        return self.study.model

    @property
    def title(self) -> str:
        site = f": {shorten(self.site.name, MAX_TITLED)}" if self.site else ""
        return self.study.title + site

    @property
    def conditions(self) -> list[str]:
        return [name for name in self.units if name]

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(estimate.name for estimate in self.estimates)

    @property
    def pools_conditions(self) -> bool:
        """Whether its conditions draw some parameters from a population."""
        return bool(self.conditions) and any(each.pool == "partial" for each in self.estimates)

    @property
    def absent(self) -> list[str]:
        """The optional series that the data lack."""
        held = {series.key.name for series in self.series}
        return [series.name for series in self.study.series if series.name not in held]

    @cached_property
    def span(self) -> float:
        """The model's time at the last observation, or 1 if all are at the start."""
        return float(self.calendar.model_time(self.table["end"].max())) or 1.0

    @property
    def left_out(self) -> list[tuple[Stretch, pd.DataFrame]]:
        """Each stretch of `leave_out`, with the observations in it."""
        read, site = self.observations.table, self.site.name if self.site else None
        own = (stretch for stretch in self.study.leave_out if stretch.holds_at(site))
        return [(stretch, with_keys(read[inside(read, stretch)])) for stretch in own]

    @cached_property
    def searched(self) -> Searched:
        """Its series, searched for troubles when they are first asked for."""
        histories = []
        for series in self.series:
            rows = self.table[self.table["series"] == series.name]
            if has_usual_course(series, rows, self.calendar, bool(self.model.events)):
                curves = self.units[series.key.condition].curves.values()
                exposures = self.exposures(series, rows)
                steps = [step.at for step in self.steps_of(series)]
                histories.append(history_of(series, rows, exposures, self.calendar, curves, steps))
        return Searched(histories, find_troubles(histories), self.calendar)

    @property
    def troubles(self) -> list[DataTrouble]:
        """What looks wrong with its series. None of it is acted on unless the study says so."""
        return findings(self.searched)

    @property
    def trouble_warning(self) -> Message | None:
        """A site leaves the remedy to the warning about all groups."""
        if not (troubles := self.troubles):
            return None
        found = described(troubles, self.calendar.unit)
        if self.site:
            return Message("group_troubles", found=found)
        names = {"": [series.name for series in self.series]}
        return advice(found, remedies(troubles, self.study.document.get("data", {}), names))

    @property
    def warnings(self) -> list[str]:
        """About its files, its study and its series."""
        return [*self.observations.warnings, *filter(None, [self.trouble_warning])]

    @cached_property
    def hidden_states(self) -> dict[Key, Key]:
        """The states that no series shows as they are, with what the projection calls each."""
        observed, found = {series.key: series for series in self.series}, {}
        for state in self.model.states:
            for condition in self.units:
                key = Key(state).under(condition)
                if (twin := observed.get(key)) is None:
                    found[key] = key
                elif twin.expression != sp.Symbol(state) or twin.over != "point" or twin.delay:
                    found[key] = key.as_state
        return found

    def key(self, name: str) -> Key:
        return self.keys.get(name) or Key(name)

    def borrowed_season(self, series: Series) -> SeasonPrior:
        """Empty unless the other sites lend it one."""
        return self.site.seasons.get(series.name, []) if self.site else []

    def steps_of(self, series: Series) -> list[Step]:
        return [step for step in self.steps if step.series == series.name]

    def people_of(self, series: Series) -> People | None:
        """The population that a series is in proportion to."""
        return self.people.get(series.key.condition) if series.per_head else None

    def people_factors(
        self, series: Series, periods: pd.DataFrame, modelled: bool = False
    ) -> np.ndarray:
        """The population in each period, over that at the end of the data; or else 1."""
        if (people := self.people_of(series)) is None or periods.empty:
            return np.ones(len(periods))
        return (people.modelled if modelled else people.growth).means(periods, people.last)

    def exposures(
        self, series: Series, periods: pd.DataFrame, modelled: bool = False
    ) -> np.ndarray:
        """What each value is in proportion to: the size of a sample, or else the population and,
        for a total, the period's true length. `modelled` is as in `People`."""
        if series.noise.out_of_n:
            return periods["n"].to_numpy(float)
        factors = self.people_factors(series, periods, modelled)
        if series.over != "total":
            return factors
        return factors * self.calendar.lengths(*periods[["start", "end"]].to_numpy(float).T)

    def restricted(self, table: pd.DataFrame) -> "Design":
        """The same start and priors, with these observations alone."""
        return replace(self, table=table.reset_index(drop=True))

    def apart(self) -> list["Design"]:
        """A design for each of its units that has observations to fit."""
        designs = []
        for condition, unit in self.units.items():
            series = tuple(each for each in self.series if each.key.condition == condition)
            rows = self.table[self.table["series"].isin([each.name for each in series])]
            own = tuple(e for e in self.estimates if e.key.condition in ("", condition))
            if len(rows):
                alone = replace(self.restricted(rows), series=series, estimates=own)
                designs.append(replace(alone, parameters=unit.parameters, units={condition: unit}))
        return designs

    def with_remarks(self, notes: list[str], warnings: list[str]) -> "Design":
        read = self.observations
        told = replace(
            read,
            notes=tuple(dict.fromkeys([*read.notes, *notes])),
            warnings=tuple(dict.fromkeys([*read.warnings, *warnings])),
        )
        return replace(self, observations=told)

    def without_keys(self, table: pd.DataFrame) -> pd.DataFrame:
        """The inverse of `with_keys`: each row's condition is in a last column."""
        if not self.conditions:
            return table
        keys = list(map(self.key, table["series"]))
        return table.assign(series=[k.name for k in keys], condition=[k.condition for k in keys])


def with_keys(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each row's condition in its `series`, as a design names them."""
    if CONDITION not in table:
        return table
    pairs = zip(table["series"], table[CONDITION], strict=True)
    return table.assign(series=[str(Key(name).under(condition)) for name, condition in pairs])
