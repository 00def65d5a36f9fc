"""Join a study to its data, which gives a design."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.calendar import Calendar, calendar_of
from fitting.design.definition import Design, Site
from fitting.design.levels import with_levels
from fitting.design.measurements import Measurements, read_measurements
from fitting.design.people import People, people_of
from fitting.design.rehearsal import rehearse
from fitting.design.scenarios import interventions
from fitting.design.season import with_seasons
from fitting.design.steps import with_steps
from fitting.design.units import with_units
from fitting.errors import InputError, shorten
from fitting.files.toml_files import Faults
from fitting.loaders import DataFile, DataSettings, Upload
from fitting.messages import Message
from fitting.model.algebra import names_in
from fitting.study.definition import END, NOW, Series, Study
from fitting.study.keys import CONDITION, Key
from fitting.study.leave_out import inside
from fitting.study.trees import derived_trees, parameter_trees
from fitting.wording import quoted_list

DataSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Upload
Data: TypeAlias = DataSource | Sequence[DataSource] | None


def data_sources(study: Study, data: Data) -> tuple[list[DataFile], DataSettings]:
    """What to read, and how. Data in place of the study's own are real unless they say not."""
    given = [data] if isinstance(data, str | PathLike | pd.DataFrame | Upload) else list(data or [])
    if given:
        sources = [Path(each) if isinstance(each, str | PathLike) else each for each in given]
        own = all(isinstance(each, Upload) for each in given)  # which came with the study
        return sources, study.data.model_copy(update={"simulated": own and study.data.simulated})
    if study.data_file is None:
        raise InputError(f"{study.origin}: data.file: is missing; name a file, or pass --data")
    return [study.data_file], study.data


def read_design(study: Study, data: Data = None) -> Design:
    """Of a study without groups."""
    sources, settings = data_sources(study, data)
    design = join(study, read_measurements(study, sources, settings))
    rehearse(design)
    return design


def join(study: Study, observations: Measurements, site: Site | None = None) -> Design:
    """Check a study against these observations, which may be those of one `site` among several."""
    calendar = calendar_of(study, observations)
    table, notes, warnings = _leave_out(study, observations.table, site)
    if site and site.closed and (zeros := _after_closing(table)).any():
        table = table[~zeros].reset_index(drop=True)
        notes.append(Message("zeros_after_closing", count=zeros.sum()))
    parameters = parameter_trees(study.model, study.fixed, study.estimated)
    design = Design(
        study=study,
        observations=observations,
        calendar=calendar,
        table=table,
        series=study.series,
        estimates=study.estimates,
        parameters=parameters,
        derived=derived_trees(study.formulas, parameters),
        questions=study.questions,
        site=site,
        closes=float(table["end"].max()) if site and site.closed else None,
        people=_people(study, observations, table, calendar),
    )
    for step in (_without_absent, with_seasons, with_levels, with_units, with_steps):
        design = step(design)
    design = replace(design, scenarios=interventions(design))
    if site and site.seasons:
        notes.append(Message("season_borrowed", series=list(site.seasons)))
    return design.with_remarks([*notes], [*warnings, *_doubts(design)])


def _after_closing(table: pd.DataFrame) -> pd.Series:
    """The rows after the last that is not zero, unless some series has no others."""
    zeros = table["end"] > table.loc[table["value"] != 0, "end"].max()
    return zeros & (set(table.loc[~zeros, "series"]) == set(table["series"]))


def _people(
    study: Study, observations: Measurements, table: pd.DataFrame, calendar: Calendar
) -> dict[str, People]:
    """Of each unit that has observations in `table`."""
    found, faults = {}, Faults(study.origin)
    for condition, census in observations.censuses.items():
        if len(rows := table[table[CONDITION] == condition] if condition else table):
            with faults.at(str(Key("population").under(condition))):
                found[condition] = people_of(census, rows, calendar)
    faults.raise_any()
    return found


def _doubts(design: Design) -> list[Message]:
    """Warnings of what the study can hardly mean."""
    study, unit, doubts = design.study, design.calendar.unit, []
    if unit != "year" and design.table["start"].between(1900, 2100).all():
        doubts.append(Message("years_as_other_unit", unit=unit))
    if study.pooled and not (design.site or design.conditions):
        pooled = [each.name for each in study.estimates if each.pooled]
        doubts.append(Message("nothing_pooled", names=pooled))
    if design.people and not any(series.per_head for series in design.series):
        doubts.append(Message("people_unused"))
    return doubts


def _leave_out(
    study: Study, read: pd.DataFrame, site: Site | None
) -> tuple[pd.DataFrame, list[Message], list[Message]]:
    """The observations to fit, with notes and warnings about the others."""
    kept, notes, warnings = np.ones(len(read), dtype=bool), [], []
    group = site.name if site else None
    for stretch in (each for each in study.leave_out if each.holds_at(group)):
        rows = inside(read, stretch)
        kept &= ~rows
        named = f"{stretch.text} ({shorten(stretch.why)})" if stretch.why else stretch.text
        if stretch.series:
            named += f", of {quoted_list(stretch.series)}"
        if rows.any():
            notes.append(Message("stretch_left_out", count=rows.sum(), stretch=named))
        else:
            warnings.append(Message("stretch_empty", stretch=named))
    table = read[kept].reset_index(drop=True)
    held = set(table["series"])
    if emptied := [
        s.name for s in study.series if s.name not in held and not (s.optional and held)
    ]:
        fault = Message("stretch_leaves_nothing", series=emptied)
        raise InputError(fault.within("at_key", file=study.origin, key="data.leave_out"))
    return table, notes, warnings


def _without_absent(design: Design) -> Design:
    """Drop each series that has no observations, with its questions and its own parameters."""
    study, held = design.study, set(design.table["series"])
    absent = [series for series in design.series if series.name not in held]
    if not absent:
        return design
    series = tuple(each for each in design.series if each.name in held)
    lost = {each.name + when for each in absent for when in (NOW, END)} - design.parameters.keys()
    questions = {
        k: each for k, each in design.questions.items() if not names_in(*each.sides) & lost
    }

    def used_by(some: Sequence[Series]) -> set[str]:
        trees = (tree for each in some for tree in (each.expression, each.delay, *each.arguments))
        return names_in(*(tree for tree in trees if isinstance(tree, sp.Expr)))

    tables = [study.fixed, design.derived, study.steady or {}]
    tables += [*(x.fixed for x in study.conditions.values()), *(x.changes for x in study.scenarios)]
    idle = used_by(absent) - used_by(series) - study.model.parameters.keys()
    idle -= names_in(*(tree for table in tables for tree in table.values()))
    idle -= names_in(*(side for question in questions.values() for side in question.sides))
    idle -= {name for scenario in study.scenarios for name in scenario.changes}
    return replace(
        design,
        series=series,
        questions=questions,
        estimates=tuple(each for each in design.estimates if each.name not in idle),
        parameters={name: tree for name, tree in design.parameters.items() if name not in idle},
    )
