"""Bring a study and its data together, and write them down so that a run can be repeated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import tomli_w

from fitting.errors import InputError
from fitting.loaders import DataSettings, Observations, load_observations, tidy_csv, without_picking
from fitting.study.definition import Study
from fitting.study.timeline import Timeline, lay_out, on_calendar

DataSource: TypeAlias = str | PathLike[str] | pd.DataFrame
Data: TypeAlias = DataSource | Sequence[DataSource] | None

STUDY, MODEL, OBSERVATIONS = "study.toml", "model.toml", "observations.csv"


@dataclass(frozen=True)
class Inputs:
    """All that a fit reads, checked."""

    study: Study
    observations: Observations
    timeline: Timeline

    def files(self) -> dict[str, str]:
        """The text of a study, a model and a data file that give the same fit again."""
        data = {
            "file": OBSERVATIONS,
            "simulated": self.observations.simulated,
            "time_unit": self.study.time_unit,
        }
        document = self.study.document | {
            "observe": without_picking(self.study.document["observe"])
        }
        return {
            STUDY: tomli_w.dumps({**document, "model": MODEL, "data": data}),
            MODEL: self.study.model.text,
            OBSERVATIONS: tidy_csv(self.observations, exact=True),
        }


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
    """Check the study's times against these observations."""
    study = on_calendar(study, observations)
    starts = observations.table["start"]
    if study.time_unit != "year" and starts.between(1900, 2100).all():
        doubt = (
            f"The times look like years but are read as {study.time_unit}s. "
            'If they are years, set time_unit = "year" under [data].'
        )
        observations = replace(observations, warnings=(*observations.warnings, doubt))
    return Inputs(study, observations, lay_out(study, observations))
