"""Bring a study and its data together, and write them down so that a run can be repeated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy as sp
import tomli_w

from fitting.design.disruptions import disruptions
from fitting.design.levels import with_levels
from fitting.design.measurements import Measurements, read_measurements
from fitting.design.rehearsal import rehearse
from fitting.design.season import with_seasons
from fitting.design.timeline import Timeline, lay_out, on_calendar
from fitting.errors import InputError, shorten
from fitting.files.toml_files import Faults
from fitting.loaders import (
    DataFile,
    DataSettings,
    Upload,
    table_csv,
    without_picking,
)
from fitting.model.algebra import names_in
from fitting.study.conditions import END, NOW, with_conditions, with_keys
from fitting.study.definition import Series, Stretch, Study, keyed
from fitting.study.input_series import Curve, curve_of
from fitting.study.leave_out import inside
from fitting.study.scenarios import check_changes
from fitting.wording import counted, quoted_list

DataSource: TypeAlias = str | PathLike[str] | pd.DataFrame | Upload
Data: TypeAlias = DataSource | Sequence[DataSource] | None

STUDY, MODEL, OBSERVATIONS = "study.toml", "model.toml", "observations.csv"


@dataclass(frozen=True)
class Inputs:
    """All that a fit reads, checked."""

    study: Study  # fitted to these data: its levels, seasons and "now" are worked out
    observations: Measurements  # all that was read
    timeline: Timeline
    table: pd.DataFrame  # the observations to fit; each `series` has its condition in its name

    @cached_property
    def span(self) -> float:
        """The model's time at the last observation, or 1 if all are at the start."""
        return float(self.timeline.model_time(self.table["end"].max())) or 1.0

    @property
    def left_out(self) -> list[tuple[Stretch, pd.DataFrame]]:
        """Each stretch of `leave_out`, with the observations in it."""
        read = with_keys(self.observations.table)
        return [(stretch, read[inside(read, stretch)]) for stretch in self.study.leave_out]

    @cached_property
    def curves(self) -> dict[str, dict[str, Curve]]:
        """Each input under each condition, or under "" if there are none."""
        study, timeline, read = self.study, self.timeline, self.observations
        faults = Faults(study.origin)
        curves: dict[str, dict[str, Curve]] = {}
        for condition in study.conditions or [""]:
            seen, rows = (
                t[t["condition"] == condition] if condition else t
                for t in (read.table, read.inputs)
            )
            times = timeline.start, seen["end"].max(), timeline.edges[-1]
            own = curves[condition] = {}
            for each in study.inputs:
                with faults.at(keyed(f"inputs.{each.name}", condition)):
                    own[each.name] = curve_of(
                        study, each, rows[rows["series"] == each.series], *times
                    )
        faults.raise_any()
        return curves

    def rehearse(self) -> None:
        """Raises `InputError` for events without end, or a steady state that is never reached."""
        start = np.array(self.timeline.start)
        first = {
            c: {k: float(x.at(start)[0]) for k, x in own.items()} for c, own in self.curves.items()
        }
        span, horizon = self.timeline.model_time(
            np.array([self.timeline.data_end, self.timeline.edges[-1]])
        )
        rehearse(self.study, first, span or 1.0, horizon)

    def files(self) -> dict[str, str]:
        """The text of a study, a model and a data file that give the same fit again."""
        document = tidy_document(self.study, OBSERVATIONS, self.observations.simulated)
        return {
            STUDY: tomli_w.dumps(document | {"model": MODEL}),
            MODEL: self.study.model.text,
            OBSERVATIONS: table_csv(self.observations.tidy(exact=True)),
        }


def tidy_document(study: Study, file: str, simulated: bool, **more: str) -> dict[str, Any]:
    """The study for a tidy copy of its observations, with `more` under `[data]`."""
    data = {"file": file, "simulated": simulated, "time_unit": study.time_unit, **more}
    if study.leave_out:
        data["leave_out"] = study.document["data"]["leave_out"]
    if study.condition_column:
        data["condition"] = "condition"
    document = study.document | {
        "observe": without_picking(study.document["observe"]),
        "data": data,
    }
    if inputs := document.get("inputs"):  # which are among the tidy observations
        document["inputs"] = {
            n: {k: v for k, v in x.items() if k not in ("file", "where")} for n, x in inputs.items()
        }
    return document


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


def read_inputs(study: Study, data: Data = None) -> Inputs:
    sources, settings = data_sources(study, data)
    inputs = join(study, read_measurements(study, sources, settings))
    inputs.rehearse()
    return inputs


def join(study: Study, observations: Measurements) -> Inputs:
    """Check a study, as it was read from its file, against these observations."""
    study = on_calendar(study, observations)
    timeline = lay_out(study, observations)
    table, notes, warnings = _leave_out(study, observations.table)
    if study.time_unit != "year" and table["start"].between(1900, 2100).all():
        warnings.append(
            f"The times look like years but are read as {study.time_unit}s. "
            'If they are years, set time_unit = "year" under [data].'
        )
    scenarios = tuple(
        replace(each, begin=timeline.data_end) if math.isnan(each.begin) else each
        for each in study.scenarios
    )
    study = _without_absent(replace(study, scenarios=scenarios), set(table["series"]))
    study = with_levels(with_seasons(study, table), table)
    if study.condition_column:
        study, table = with_conditions(study, table), with_keys(table)
    check_changes(study)
    observations = replace(
        observations,
        notes=tuple(dict.fromkeys([*observations.notes, *notes])),
        warnings=tuple(
            dict.fromkeys([*observations.warnings, *warnings, *disruptions(study, table)])
        ),
    )
    inputs = Inputs(study, observations, timeline, table)
    _ = inputs.curves  # which checks them
    return inputs


def _leave_out(study: Study, read: pd.DataFrame) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The observations to fit, with notes and warnings about the others."""
    kept, notes, warnings = np.ones(len(read), dtype=bool), [], []
    for stretch in study.leave_out:
        rows = inside(read, stretch)
        kept &= ~rows
        named = f"{stretch.text} ({shorten(stretch.why)})" if stretch.why else stretch.text
        if rows.any():
            notes.append(f"{counted(rows.sum(), 'observation')} left out of the fit: {named}")
        else:
            warnings.append(f"`leave_out` names {named}, but no observation lies there.")
    table = read[kept].reset_index(drop=True)
    held = set(table["series"])
    if emptied := [
        s.name for s in study.series if s.name not in held and not (s.optional and held)
    ]:
        raise InputError(
            f"{study.origin}: data.leave_out: leaves no observation of {quoted_list(emptied)}; "
            "shorten it"
        )
    return table, notes, warnings


def _without_absent(study: Study, held: set[str]) -> Study:
    """Drop each series that has no observations, with its questions and its own parameters."""
    absent = [series for series in study.series if series.name not in held]
    if not absent:
        return study
    series = tuple(each for each in study.series if each.name in held)
    lost = {each.name + when for each in absent for when in (NOW, END)} - study.parameters.keys()
    questions = {
        text: pairs
        for text, pairs in study.questions.items()
        if not names_in(*(side for pair in pairs for side in pair[:2])) & lost
    }

    def used_by(some: Sequence[Series]) -> set[str]:
        trees = (tree for each in some for tree in (each.expression, each.delay, *each.arguments))
        return names_in(*(tree for tree in trees if isinstance(tree, sp.Expr)))

    idle = used_by(absent) - used_by(series) - study.model.parameters.keys()
    idle -= names_in(
        *study.fixed.values(),
        *study.derived.values(),
        *(tree for own in (*study.overrides.values(), study.steady or {}) for tree in own.values()),
        *(side for pairs in questions.values() for pair in pairs for side in pair[:2]),
        *(tree for scenario in study.scenarios for tree in scenario.changes.values()),
    )
    idle -= {name for scenario in study.scenarios for name in scenario.changes}
    return replace(
        study,
        series=series,
        questions=questions,
        estimates=tuple(each for each in study.estimates if each.name not in idle),
        parameters={name: tree for name, tree in study.parameters.items() if name not in idle},
    )
