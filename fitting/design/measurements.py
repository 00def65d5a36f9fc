"""Read all that a study measures: its series, under each condition, and its inputs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

from fitting.design.census import Census, Censuses, read_censuses
from fitting.errors import InputError, shorten
from fitting.loaders import (
    DataFile,
    DataSettings,
    GroupName,
    Observations,
    Picking,
    Wanted,
    load_groups,
    load_observations,
    tidy_table,
)
from fitting.loaders.load import RefusedRows
from fitting.loaders.request import CONVENTIONS
from fitting.messages import Message
from fitting.study.definition import Input, Study

Sources = Sequence[DataFile]


@dataclass(frozen=True)
class Measurements(Observations):
    """`table` holds the series, and `inputs` the inputs. With conditions, each has that column."""

    inputs: pd.DataFrame = field(default_factory=pd.DataFrame)
    converted: bool = False  # whether dates became years, though the study counts in another unit
    censuses: dict[str, Census] = field(default_factory=dict)  # of the population, by condition

    def tidy(self, exact: bool = False, inputs: bool = True) -> pd.DataFrame:
        """As text, which the loaders read again."""
        table = pd.concat([self.table, self.inputs]) if inputs and len(self.inputs) else self.table
        text = tidy_table(replace(self, table=table), exact)
        if self.converted and exact:  # the study alone would take the years for its own unit
            text.insert(len(text.columns) - self.simulated, "time_unit", self.unit)
        return text.assign(condition=list(table["condition"])) if "condition" in table else text


def read_measurements(study: Study, sources: Sources, settings: DataSettings) -> Measurements:
    """Of a study without groups."""
    if study.condition_column is None:
        found = read_apart(study, sources, settings.model_copy(update={"group": None}))[""]
        if isinstance(found, InputError):
            raise found
        return found
    settings = settings.by_condition(study.condition_column)
    # A condition may lack a series. If all do, the usual reading says what is wrong.
    lenient = replace(study, series=tuple(replace(each, optional=True) for each in study.series))
    apart = read_apart(lenient, sources, settings)
    parts = {name: each for name, each in apart.items() if isinstance(each, Measurements)}
    held = {name for part in parts.values() for name in part.table["series"]}
    if any(not each.optional and each.name not in held for each in study.series):
        apart = read_apart(study, sources, settings)
    if faults := [
        fault.at(f"condition '{shorten(name)}'")
        for name, each in apart.items()
        if isinstance(each, InputError)
        for fault in each.faults
    ]:
        raise InputError(*faults)

    def stacked(kind: str) -> pd.DataFrame:
        tables = [getattr(part, kind).assign(condition=name) for name, part in parts.items()]
        return pd.concat(tables).sort_values("series", kind="stable", ignore_index=True)

    def told(kind: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for part in parts.values() for text in getattr(part, kind)))

    tables = {"table": stacked("table"), "inputs": stacked("inputs")}
    censuses = {name: each for name, part in parts.items() for each in part.censuses.values()}
    first = replace(next(iter(parts.values())), censuses=censuses)
    return replace(first, notes=told("notes"), warnings=told("warnings"), **tables)


def read_apart(
    study: Study, sources: Sources, settings: DataSettings
) -> dict[str, Measurements | InputError]:
    """For each value of the column `settings.group`, or for "" if there is none."""
    files = [_own_file(each, each.file, settings) for each in study.inputs if each.file]
    inside = [each for each in study.inputs if not each.file]
    found: dict[str, Measurements | InputError] = {}
    for name, main in _load(sources, [s.wanted for s in study.series], inside, settings).items():
        lacking = InputError(Message("input_lacks_group"))
        parts = [main, *(each.get("") or each.get(name.casefold(), lacking) for each in files)]
        read = [each for each in parts if isinstance(each, Observations)]
        faults = [fault for each in parts if isinstance(each, InputError) for fault in each.faults]
        if isinstance(main, RefusedRows):
            found[name] = RefusedRows(*faults, first=main.first)
        else:
            found[name] = InputError(*faults) if faults else _joined(study, read[0], read[1:])
    if study.people is None:
        return found
    censuses = read_censuses(study.people, sources, settings)
    return {name: _with_census(each, name, censuses, settings) for name, each in found.items()}


def _with_census(
    read: Measurements | InputError, name: str, censuses: Censuses, settings: DataSettings
) -> Measurements | InputError:
    if isinstance(read, InputError):
        return read
    labels = name.labels if isinstance(name, GroupName) else ()
    try:
        census = censuses.of(dict(zip(settings.group_columns, labels, strict=True)), read.unit)
    except InputError as error:
        return error.with_traceback(None)
    return replace(
        read,
        censuses={"": census},
        notes=(*read.notes, *census.read.notes),
        warnings=(*read.warnings, *census.read.warnings),
        sources=tuple(dict.fromkeys([*read.sources, *census.read.sources])),
    )


def _own_file(
    given: Input, file: DataFile, settings: DataSettings
) -> dict[str, Observations | InputError]:
    """For each group or condition, if it has that column too, and else for all of them, as ""."""
    conventions = DataSettings(**{key: getattr(settings, key) for key in CONVENTIONS})
    if settings.group:
        with suppress(InputError):
            apart = _load(
                [file], [], [given], conventions.model_copy(update={"group": settings.group})
            )
            return {name.casefold(): each for name, each in apart.items()}
    return _load([file], [], [given], conventions)


def _load(
    sources: Sources, wanted: list[Wanted], inputs: list[Input], settings: DataSettings
) -> dict[str, Observations | InputError]:
    def load(periods: bool) -> dict[str, Observations | InputError]:
        every = wanted + [
            Wanted(
                i.series,
                (i.column,),
                "mean" if periods and i.between == "constant" else "point",
                picking=Picking(where=i.where),
            )
            for i in inputs
        ]
        if settings.group:
            return dict(load_groups(sources, every, settings).items())
        return {"": load_observations(sources, every, settings)}

    # A constant holds from the start of its period, if its times can be read as periods.
    if any(each.between == "constant" for each in inputs):
        with suppress(InputError):
            found = load(True)
            if not any(isinstance(each, InputError) for each in found.values()):
                return found
    return load(False)


def _joined(study: Study, main: Observations, others: list[Observations]) -> Measurements:
    if unlike := [each for each in others if each.unit != main.unit]:
        file, unit = unlike[0].sources[0].name, unlike[0].unit
        raise InputError(Message("input_in_other_unit", file=file, unit=unit, data_unit=main.unit))
    every = [main, *others]
    table = pd.concat([each.table for each in every], ignore_index=True)
    is_input = table["series"].isin([each.series for each in study.inputs])
    return Measurements(
        table=table[~is_input].reset_index(drop=True),
        unit=main.unit,
        converted=main.unit != study.time_unit,
        simulated=any(each.simulated for each in every),
        notes=tuple(text for each in every for text in each.notes),
        warnings=tuple(text for each in every for text in each.warnings),
        sources=tuple(dict.fromkeys(source for each in every for source in each.sources)),
        inputs=table[is_input].reset_index(drop=True),
    )
