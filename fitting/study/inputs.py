"""Bring a study and its data together, and write them down so that a run can be repeated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import tomli_w

from fitting.errors import InputError, shorten
from fitting.loaders import DataSettings, Observations, load_observations, tidy_csv, without_picking
from fitting.model.algebra import names_in
from fitting.study.definition import Series, Stretch, Study
from fitting.study.disruptions import disruptions
from fitting.study.file import END, NOW
from fitting.study.leave_out import inside
from fitting.study.levels import with_levels
from fitting.study.season import with_seasons
from fitting.study.timeline import Timeline, lay_out, on_calendar
from fitting.wording import counted, quoted_list

DataSource: TypeAlias = str | PathLike[str] | pd.DataFrame
Data: TypeAlias = DataSource | Sequence[DataSource] | None

STUDY, MODEL, OBSERVATIONS = "study.toml", "model.toml", "observations.csv"


@dataclass(frozen=True)
class Inputs:
    """All that a fit reads, checked."""

    study: Study  # fitted to these data: its levels, seasons and "now" are worked out
    observations: Observations  # all that was read
    timeline: Timeline
    table: pd.DataFrame  # the observations to fit

    @property
    def left_out(self) -> list[tuple[Stretch, pd.DataFrame]]:
        """Each stretch of `leave_out`, with the observations in it."""
        read = self.observations.table
        return [(stretch, read[inside(read, stretch)]) for stretch in self.study.leave_out]

    def files(self) -> dict[str, str]:
        """The text of a study, a model and a data file that give the same fit again."""
        document = tidy_document(self.study, OBSERVATIONS, self.observations.simulated)
        return {
            STUDY: tomli_w.dumps(document | {"model": MODEL}),
            MODEL: self.study.model.text,
            OBSERVATIONS: tidy_csv(self.observations, exact=True),
        }


def tidy_document(study: Study, file: str, simulated: bool, **more: str) -> dict[str, Any]:
    """The study for a tidy copy of its observations, with `more` under `[data]`."""
    data = {"file": file, "simulated": simulated, "time_unit": study.time_unit, **more}
    if study.leave_out:
        data["leave_out"] = study.document["data"]["leave_out"]
    return study.document | {"observe": without_picking(study.document["observe"]), "data": data}


def data_sources(study: Study, data: Data) -> tuple[list[Path | pd.DataFrame], DataSettings]:
    """What to read, and how. Data in place of the study's own are real unless they say not."""
    given = [data] if isinstance(data, str | PathLike | pd.DataFrame) else list(data or [])
    if given:
        sources = [each if isinstance(each, pd.DataFrame) else Path(each) for each in given]
        return sources, study.data.model_copy(update={"simulated": False})
    if study.data_file is None:
        raise InputError(f"{study.origin}: data.file: is missing; name a file, or pass --data")
    return [study.data_file], study.data


def read_inputs(study: Study, data: Data = None) -> Inputs:
    sources, settings = data_sources(study, data)
    return join(study, load_observations(sources, [s.wanted for s in study.series], settings))


def join(study: Study, observations: Observations) -> Inputs:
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
    observations = replace(
        observations,
        notes=tuple(dict.fromkeys([*observations.notes, *notes])),
        warnings=tuple(
            dict.fromkeys([*observations.warnings, *warnings, *disruptions(study, table)])
        ),
    )
    return Inputs(study, observations, timeline, table)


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
        trees = (tree for each in some for tree in (each.expression, *each.arguments))
        return names_in(*(tree for tree in trees if not isinstance(tree, str)))

    idle = used_by(absent) - used_by(series) - study.model.parameters.keys()
    idle -= names_in(
        *study.fixed.values(),
        *study.derived.values(),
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
