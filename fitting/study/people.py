"""`[population]`: where to find the number of people that the counts arise in."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic import Field

from fitting.files.toml_files import Faults, Table
from fitting.loaders.request import DataFile, Upload, Where
from fitting.study.definition import PeopleSource, Study

PeopleFile: TypeAlias = str | PathLike[str] | pd.DataFrame | Upload
READING = {"sheet", "encoding", "time_column", "sum_over"}  # keys that are as under [data]


class PopulationTable(Table):
    file: str | None = None
    column: str = Field(default="population", min_length=1)
    where: Where = {}
    per: float = Field(default=100_000, gt=0, allow_inf_nan=False)
    sheet: str | None = None
    encoding: str | None = None
    time_column: str | None = None
    sum_over: list[str] = []


def read_population_table(raw: Any, folder: Path, faults: Faults) -> PeopleSource | None:
    if raw is None or not (table := faults.validate(PopulationTable, raw, "population")):
        return None
    file = None if table.file is None else folder / table.file
    reading = table.model_dump(include=READING, exclude_unset=True)
    return PeopleSource(file, table.column, table.where, table.per, reading)


def as_data_file(file: PeopleFile) -> DataFile:
    return Path(file) if isinstance(file, str | PathLike) else file


def with_population(study: Study, file: PeopleFile | None) -> Study:
    """The study with this file in its `[population]`, which it need not have had."""
    if file is None:
        return study
    written = study.document.get("population", {})
    source = study.people or read_population_table(written, Path(), Faults(study.origin))
    assert source
    people = replace(source, file=as_data_file(file), replaced=bool(source.where))
    return replace(study, people=people, document=study.document | {"population": written})
