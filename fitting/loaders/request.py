"""What a study asks of a data file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from fitting.messages import Message
from fitting.units import TimeUnit


def _as_texts(given: object) -> list[str]:
    values = given if isinstance(given, list) else [given]
    if not values or not all(isinstance(value, str | int | float) for value in values):
        raise ValueError('should be a value or a list of values, such as ["Male", "Female"]')
    return [str(value) for value in values]


def _as_headings(given: object) -> object:
    headings = given if isinstance(given, list) else [given]
    if given is not None and not (headings and all(isinstance(each, str) for each in headings)):
        raise ValueError('should be a heading or a list of them, such as ["province", "clinic"]')
    return given


INPUT = "input "  # begins the name of a series that drives the model
# The settings of the data file that also hold for the file of an input or a population.
CONVENTIONS = ("time_unit", "weeks", "decimal", "dash", "missing", "date_order", "year_starts")

Where = dict[str, Annotated[list[str], BeforeValidator(_as_texts)]]  # heading -> values to keep


@dataclass(frozen=True)
class Upload:
    """A file that is held in memory, so that its rows never reach the disk."""

    name: str
    content: bytes = field(repr=False)


DataFile: TypeAlias = Path | Upload | pd.DataFrame


class Picking(BaseModel):
    """The keys of an `[observe.NAME]` table that say how a file holds the series."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    where: Where = {}
    cumulative: bool | None = None  # None if the study does not say
    lower: str | None = None  # the headings of a 95% interval
    upper: str | None = None


def without_picking(observe: dict[str, Any]) -> dict[str, Any]:
    """A study's `[observe]` tables, for its tidy observations: those are picked already."""
    return {
        name: {key: value for key, value in table.items() if key not in Picking.model_fields}
        for name, table in observe.items()
    }


@dataclass(frozen=True)
class Wanted:
    """One series to look for."""

    name: str
    aliases: tuple[str, ...] = ()
    over: Literal["point", "mean", "total"] = "point"
    values: Literal["real", "positive", "count", "people"] = "real"  # people need not be whole
    needs: Literal["se", "n"] | None = None  # a column that each observation must have
    optional: bool = False  # a file may lack it, if it holds another series
    picking: Picking = field(default=Picking(), compare=False)
    repeated: bool = False  # one number of people may stand beside each of several counts

    @property
    def is_count(self) -> bool:
        return self.values == "count" or self.needs == "n"

    @property
    def is_additive(self) -> bool:
        """Whether its values for two clinics may add up to that for both."""
        return self.is_count or self.over == "total" or self.values == "people"

    def contradictions(self) -> Iterator[Message]:
        """Faults of the keys that cannot hold together."""
        picking = self.picking
        if bool(picking.lower) != bool(picking.upper):
            yield Message("one_limit_alone", series=self.name)
        elif picking.lower and self.needs != "se":
            yield Message("limits_without_se", series=self.name)
        if picking.cumulative and (self.over != "total" or self.needs):
            yield Message("cumulative_not_total", series=self.name)


class DataSettings(BaseModel):
    """A study's `[data]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)
    group_key: ClassVar[str] = "group"  # under which the study gives `group`

    file: str | None = None
    simulated: bool = False
    time_unit: TimeUnit | None = None  # a loaded study has filled in the model's
    group: Annotated[str | list[str] | None, BeforeValidator(_as_headings)] = None
    where: Where = {}
    weeks: Literal["iso", "mmwr"] | None = None  # None is ISO

    # The rest settle what a file leaves open. A refusal names the one that it needs.
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dash: Literal["zero", "missing"] | None = None  # what a cell of "-" means
    missing: list[str] = []  # further texts that mean "not observed"
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_span: Literal["day", "week", "month", "quarter", "year"] | None = None
    year_starts: int | None = Field(default=None, ge=1, le=12)  # the month, for 2016/17
    allow_gaps: bool = False  # years may lie decades apart
    layout: Literal["table", "register"] | None = None
    time_column: str | None = None
    series_column: str | None = None
    value_column: str | None = None
    columns: dict[str, str] = {}  # series -> its exact heading or label
    sum_over: list[str] = []  # columns that split a count, beyond clinic, sex and age

    @property
    def group_columns(self) -> tuple[str, ...]:
        """The headings whose labels make a group, outermost first; none without groups."""
        if isinstance(self.group, list):
            return tuple(self.group)
        return (self.group,) if self.group else ()

    def by_condition(self, column: str) -> "DataSettings":
        """For reading conditions apart, as groups are read."""
        return _ByCondition.model_validate(dict(self) | {"group": column})


class _ByCondition(DataSettings):
    group_key = "condition"
